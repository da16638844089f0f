"""A copper rod at 20 degrees, whose ends are suddenly held at 100."""

import matplotlib.pyplot as plt
import numpy as np

from quincunx import Dirichlet, heat

diffusivity = 1.11e-4
length = 0.5
hot = Dirichlet(100)
rod = heat.solve(
    diffusivity, np.linspace(0, length, 101), 600, initial=20, left=hot, right=hot, dt=5, damped_start=True
)

k = np.arange(1, 20, 2)
series = 100 - 320 / np.pi * np.sum(np.sin(k * np.pi / 2) / k * np.exp(-diffusivity * (k * np.pi / length) ** 2 * 600))
print(f"After ten minutes the middle is at {rod.u[-1, 50]:.3f} degrees; the series gives {series:.3f}")
rod.plot()
plt.show()
