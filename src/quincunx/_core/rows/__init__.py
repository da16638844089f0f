"""The kernels of transport and heat schemes."""
