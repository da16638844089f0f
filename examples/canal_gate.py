"""A gate closes at the end of a canal. Closed slowly, it sends a smooth swell upstream; closed fast, a bore."""

import matplotlib.pyplot as plt
import numpy as np

from quincunx import SolverError, plot, waves

LENGTH = 3000.0
WIDTH = 6.0
DEPTH = 2.0
SLOPE = 3e-4
MANNING = 0.015
canal = waves.Channel(LENGTH, WIDTH, bed=[SLOPE * LENGTH, 0], manning=MANNING)
flow = WIDTH * DEPTH * (WIDTH * DEPTH / (WIDTH + 2 * DEPTH)) ** (2 / 3) * np.sqrt(SLOPE) / MANNING  # uniform
uniform = (lambda x: DEPTH + SLOPE * (LENGTH - x), flow)

figure, panels = plt.subplots(1, 2, figsize=(11, 4), sharey=True, layout="constrained")
for closure, panel in zip((600, 120), panels, strict=True):
    gate = waves.Fixed(v=[[0, flow], [closure, 0]])
    try:
        solution = waves.solve(canal, 900, initial=uniform, left=waves.Absorbing(), right=gate, reaches=1200)
        outcome = f"the gate holds {solution.u[-1, -1]:.2f} m"
    except SolverError as error:
        print(error)
        solution = error.partial
        outcome = f"a bore forms after {error.partial.t[-1]:.0f} s"
    plot.profile(solution, ax=panel)
    panel.set(title=f"Shut in {closure} s: {outcome}", xlabel="x, m", ylabel="water level, m")
plt.show()
