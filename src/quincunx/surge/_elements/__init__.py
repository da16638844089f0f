"""The parts of a network, a file for each kind."""
