"""Advance and record: the loops that call a kernel, and keep its results."""
