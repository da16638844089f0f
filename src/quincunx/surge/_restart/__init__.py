"""What a surge checkpoint holds, and how it is matched to a case."""
