"""What every kind of element is built from, and what it is told at each stage of a study."""
