"""The kernels of waves on one line."""
