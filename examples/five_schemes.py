"""A parabolic pulse carried at speed 1, by each of the five linear schemes, at a Courant number of 1/2."""

import matplotlib.pyplot as plt
import numpy as np

from quincunx import transport


def pulse(x: np.ndarray) -> np.ndarray:
    return np.maximum((0.5 - x) * (x - 1.5), 0)


x = np.linspace(0, 5, 126)
schemes = ["upwind", "leapfrog", "lax-wendroff", "implicit-upwind", "crank-nicolson"]
_, axes = plt.subplots(1, 5, figsize=(14, 3), sharey=True, layout="constrained")
for ax, scheme in zip(axes, schemes, strict=True):
    solution = transport.solve(1, x, 2, initial=pulse, scheme=scheme, dt=0.02)
    ax.plot(x, pulse(x - 2), "k:", label="exact")
    ax.plot(x, solution.u[-1], label="t = 2")
    ax.set(title=scheme, xlabel="x")
axes[0].legend()
plt.show()
