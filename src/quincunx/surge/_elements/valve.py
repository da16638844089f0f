"""The drag of a valve, which is its loss of head over q|q|."""

import numpy as np

from quincunx._constants import GRAVITY
from quincunx._types import Floats
from quincunx.surge._elements.pipe import Pipe, Valve

GATE = 0.2  # the K of an open gate valve


def valve_drag(link: Pipe | Valve, opening: Floats | float) -> Floats:
    """Infinite when it is shut.

    Scaling the area of a valve that loses next to nothing would do nothing until it slammed. So one whose K is below
    a gate valve's gains what a gate valve would on closing.
    """
    opening = np.asarray(opening, float)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        if isinstance(link, Valve) and link.curve is not None:
            openings, coefficients = np.array(link.curve).T
            coefficient = np.interp(opening, [0, *openings], [0, *coefficients**-0.5]) ** -2.0
        else:
            full = getattr(link, "loss_coefficient", None) or 0.0
            coefficient = np.where(opening < 1, full + max(full, GATE) * (opening**-2.0 - 1), full / opening**2)
        return np.asarray(coefficient / (2 * GRAVITY * (np.pi / 4 * link.diameter**2) ** 2))


def orifice_size(area: float) -> float:
    """The flow through it at a unit of head."""
    return float(area * (2 * GRAVITY) ** 0.5)
