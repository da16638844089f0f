"""The NumPy twins of the kernels of tridiagonal systems, differences and interpolation."""
