"""Reading an EPANET file, by way of its own engine."""
