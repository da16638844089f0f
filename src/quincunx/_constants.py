"""Physical constants that several solvers share."""

GRAVITY = 9.80665  # m/s2
