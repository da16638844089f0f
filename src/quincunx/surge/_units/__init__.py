"""Reading quantities in any unit, and writing results in a system of units."""
