"""A charge goes off above the ground. Its blast wave reflects, and the two shocks merge into a Mach stem."""

import matplotlib.pyplot as plt
import numpy as np

from quincunx import conservation

x = np.arange(-30, 30, 0.25) + 0.125
y = np.arange(0, 40, 0.25) + 0.125


def pressure(x, y):
    """In Pa: a hundred atmospheres within 2 m of a line 7 m up, with an edge as wide as a cell."""
    return 101_325 * (1 + 99 * np.clip((2 - np.hypot(x, y - 7)) / 0.25 + 0.5, 0, 1))


air = {"density": 1.2, "velocity": (0, 0), "pressure": pressure}
times = [0.006, 0.016, 0.03]
blast = conservation.solve(conservation.Euler(), x, times[-1], y=y, initial=air, bottom="wall", t_eval=times)
blast.plot("pressure", t=times).set_size_inches(15, 3.2)
plt.show()
