"""A pumped main after a power failure, with and without an air vessel."""

from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from quincunx import surge

protected = surge.load(Path(__file__).with_name("pumped-main.toml"))
_, (above, below) = plt.subplots(2, figsize=(9, 7), layout="constrained")

for name, case in (("no vessel", replace(protected, devices=[])), ("air vessel", protected)):
    result = surge.solve(case)
    envelopes = list(result.envelope.values())
    starts = np.cumsum([0, *(each.x[-1] for each in envelopes)])
    x = np.concatenate([start + each.x for start, each in zip(starts, envelopes, strict=False)])
    lowest, highest, ground = np.hstack([(each.lowest, each.highest, each.elevation) for each in envelopes])

    print(f"With {name}, the pressure head stays within {min(lowest - ground):.1f}..{max(highest - ground):.1f} m")
    above.plot(result.t, result.head["Station"], label=name, linewidth=1)
    below.fill_between(x, lowest, highest, alpha=0.4, label=name)

below.plot(x, ground, "k", label="pipe")
above.set(xlabel="time (s)", ylabel="head at the station (m)")
below.set(xlabel="distance (m)", ylabel="lowest to highest head (m)")
below.legend()
plt.show()
