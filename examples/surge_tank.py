"""A turbine trips at the end of a tunnel, and a surge tank takes the flow. A throttle at its foot damps the swing."""

import matplotlib.pyplot as plt
import numpy as np

from quincunx import waves

LENGTH = 2000.0
DIAMETER = 3.0
FRICTION = 0.015
LAKE = 100.0
FLOW = 20.0
TANK_AREA = 50.0
tunnel = waves.Line.pipe(LENGTH, DIAMETER, wave_speed=1100, friction_factor=FRICTION)
loss = tunnel.drag * FLOW**2  # of head, in each metre


def into_tank(t, flow):
    return flow - FLOW * max(0, 1 - t / 8)  # the turbine stops in 8 s


def surge_tank(throttle):
    return waves.Dynamic(
        equation=lambda t, head, flow, level: head - level - throttle * into_tank(t, flow) * abs(into_tank(t, flow)),
        rate=lambda t, head, flow, level: into_tank(t, flow) / TANK_AREA,
        initial=LAKE - loss * LENGTH,
    )


figure, panel = plt.subplots(figsize=(8, 4), layout="constrained")
for name, throttle in (("open", 0), ("throttled", 0.03)):
    ends = {"left": waves.Fixed(u=LAKE), "right": surge_tank(throttle)}
    solution = waves.solve(tunnel, 600, initial=(lambda x: LAKE - loss * x, FLOW), reaches=16, **ends)
    print(f"The {name} tank rises to {np.max(solution.y['right']):.1f} m")
    panel.plot(solution.t, solution.y["right"], label=f"level in the {name} tank")
panel.plot(solution.t, solution.u[:, -1], "k", linewidth=0.6, label="head under the throttle")
panel.set(xlabel="t, s", ylabel="m")
panel.legend()
plt.show()
