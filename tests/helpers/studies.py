"""A frictionless pipe whose surges are known exactly, for the tests of verdicts, scenarios and sizing."""

from dataclasses import replace

import numpy as np
from support import G, pipe

from quincunx import surge

WEIGHT = 1000 * G
HEAD = 150.0
VELOCITY = 1.0
FLOW = VELOCITY * np.pi / 16
JOUKOWSKY = 1000 * VELOCITY / G

STOPPED = f"""
[simulation]
duration = 20
time_step = 0.05

[limits]
max_pressure = {WEIGHT * (HEAD + JOUKOWSKY / 2)}

[[reservoir]]
id = "R"
head = {HEAD}
elevation = 0

[[junction]]
id = "V"
demand = {FLOW}

[[pipe]]
id = "P"
from = "R"
to = "V"
length = 1000
diameter = 0.5
wave_speed = 1000
friction_factor = 0

[[event]]
node = "V"
demand = [[0, {FLOW}], [5, 0]]
"""


def stopped(closing_time=1.0, highest=None, lowest=None, **changes):
    """The flow falls linearly to nothing. The limits are given as heads.

    The head at the far end rises by `JOUKOWSKY` if that takes up to 2 s, and else by Michaud's 2 L V / (g T).
    """
    case = surge.Case(
        nodes=[surge.Reservoir("R", HEAD, elevation=0), surge.Junction("V", demand=FLOW)],
        links=[pipe("P", "R", "V", friction_factor=0)],
        events=[surge.Event(node="V", demand=[[0, FLOW], [closing_time, 0]])],
        duration=20,
        time_step=0.05,
        limits=surge.Limits(max_pressure=highest and WEIGHT * highest, min_pressure=lowest and WEIGHT * lowest),
    )
    return replace(case, **changes)
