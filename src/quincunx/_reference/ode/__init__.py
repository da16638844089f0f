"""The NumPy twins of the kernels of time integrators."""
