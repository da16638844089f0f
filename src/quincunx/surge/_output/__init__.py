"""A result, its summary, its files and its report."""
