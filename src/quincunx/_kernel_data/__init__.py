"""Discretise: the plain arrays that a kernel and its twin are given."""
