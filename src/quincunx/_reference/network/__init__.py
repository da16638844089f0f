"""The NumPy twins of the kernels of pipe networks."""
