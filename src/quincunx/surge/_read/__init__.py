"""Reading case files, schedules and networks."""
