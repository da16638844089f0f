"""The NumPy twins of the kernels of waves on one line."""
