"""Darcy's friction factor from a wall's roughness."""

import numpy as np

from quincunx._types import Floats

LAMINAR, _TURBULENT = 2000.0, 4000.0


def darcy_factor(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """64 / Re in laminar flow, Colebrook's equation in turbulent flow, and a straight line between."""
    turbulent = np.maximum(reynolds, _TURBULENT)
    inverse_root = np.full_like(turbulent, 7.0)
    for _ in range(24):  # each pass divides the error by five or more
        inverse_root = -2 * np.log10(relative_roughness / 3.7 + 2.51 * inverse_root / turbulent)
    weight = np.clip((reynolds - LAMINAR) / (_TURBULENT - LAMINAR), 0, 1)
    return np.asarray((1 - weight) * 64 / np.clip(reynolds, 1e-6, LAMINAR) + weight / inverse_root**2)
