"""The kernels of time integrators."""
