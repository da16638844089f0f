"""Pickles, copies and checkpoints of a `Simulation`."""
