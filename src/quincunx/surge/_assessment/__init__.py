"""How sure a run's extremes are, and whether they keep within the limits."""
