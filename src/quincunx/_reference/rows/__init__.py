"""The NumPy twins of the kernels of transport and heat schemes."""
