"""Slope limiters, for transport and for conservation laws."""

from collections.abc import Callable

import numpy as np

from quincunx._types import Floats

#: The size of the slope, from the smaller and the larger of the differences on either side.
_SIZES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "minmod": lambda small, large: small,
    "van-leer": lambda small, large: 2 * small * (large / (small + large + np.finfo(float).tiny)),
    "mc": lambda small, large: np.minimum(2 * small, (small + large) / 2),
    "superbee": lambda small, large: np.minimum(2 * small, large),
}


def limited_slope(limiter: str, left: Floats, right: Floats) -> Floats:
    """The slope at a point, from the differences on either side. It is zero where they differ in sign."""
    size = _SIZES[limiter](np.minimum(abs(left), abs(right)), np.maximum(abs(left), abs(right)))
    return np.asarray((np.sign(left) + np.sign(right)) / 2 * size)
