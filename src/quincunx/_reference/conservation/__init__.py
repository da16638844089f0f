"""The twin of the kernel of conservation laws."""
