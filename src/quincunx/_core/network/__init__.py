"""The kernels of pipe networks."""
