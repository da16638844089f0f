"""A module for each law, whose class `Scheme` takes one step of a line."""
