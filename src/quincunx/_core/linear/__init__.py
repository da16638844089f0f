"""The kernels of tridiagonal systems, differences and interpolation."""
