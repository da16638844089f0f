"""The kernel of conservation laws."""
