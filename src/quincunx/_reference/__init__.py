"""Plain NumPy twins of the kernels, written to be read and to check them against."""
