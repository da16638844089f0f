"""Whether a channel's grid can follow the curve by which the water returns to its normal depth.

Under Manning's law that curve decays over ``0.3 depth (1 - Froude^2) / friction slope``. A grid that is coarser than
that undershoots the depth beside the curve and loses flow, and the dip can reach the critical depth.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quincunx._types import Floats

_NEAR = 3  # points on either side; their median leaves out the dip
_TOO_LONG = 1.5  # decay lengths in a reach


@dataclass(frozen=True)
class Coarseness:
    advice: str
    is_backwater: bool  # deeper water lies near, on a slope too mild to make the flow critical


@np.errstate(all="ignore")
def coarseness(
    x: Floats, bed: Floats, manning: Floats, constants: Sequence[float], state: Floats, column: int
) -> Coarseness | None:
    """None if the grid is fine enough near a column. `state` is the level and the flow at the even columns."""
    gravity, width, walls = constants
    first = max(column // 2 - _NEAR, 0)
    level, flow = state[:, first : column // 2 + _NEAR + 1]
    near = slice(2 * first, 2 * (first + len(level)) - 1)
    depths = level - bed[near][::2]
    depth = np.median(depths)
    velocity = np.median(abs(flow)) / (width * depth)
    radius = width * depth / (width + walls * depth)
    drag = np.median(manning[near]) ** 2 / radius ** (4 / 3)  # the friction slope, over the velocity squared
    length = 0.3 * depth * max(1 - velocity**2 / (gravity * depth), 0.2) / (drag * velocity**2)
    if not 1e-9 * x[1] < length < x[1] / _TOO_LONG:
        return None
    advice = (
        f"friction bends the water surface within about {length:.2g} m there, and a reach is {x[1]:.3g} m long. "
        f"Use reaches={2 * math.ceil(x[-1] / length / 2)} or more"
    )
    is_mild = abs(np.diff(bed[near])).max() / x[1] < drag * gravity * depth
    return Coarseness(advice, bool(is_mild and depths.max() > 1.1 * depth))
