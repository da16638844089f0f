"""Friction at a pipe's wall: Darcy's factor, how it follows the flow, and how it remembers the flow's changes."""

import numpy as np

from quincunx._constants import GRAVITY
from quincunx._kernel_data.pipes import Friction
from quincunx._types import Floats, Indices
from quincunx.surge._elements.base.branch import USUAL_SPEED
from quincunx.surge._model.network import Network

LAMINAR = 2000.0
_TURBULENT = 4000.0

_KNOTS = 2.0 ** np.arange(-12, 8.1, 0.5)  # of the reference flow; lines between them are within 0.2% of Colebrook's law
_BAND = 2.5  # the ratio of the edges of the band of the spectrum that one memory stands for
_MOST_MEMORIES = 16


def hazen_williams_factor(c: Floats, diameter: Floats, speed: Floats) -> Floats:
    """Darcy's factor for the loss 10.67 L Q^1.852 / (C^1.852 D^4.871)."""
    return np.asarray(133.8 / (c**1.852 * diameter**0.167 * speed**0.148))


def darcy_factor(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """64 / Re in laminar flow, Colebrook's equation in turbulent flow, and a straight line between."""
    turbulent = np.maximum(reynolds, _TURBULENT)
    inverse_root = np.full_like(turbulent, 7.0)
    for _ in range(24):  # each pass divides the error by five or more
        inverse_root = -2 * np.log10(relative_roughness / 3.7 + 2.51 * inverse_root / turbulent)
    weight = np.clip((reynolds - LAMINAR) / (_TURBULENT - LAMINAR), 0, 1)
    return np.asarray((1 - weight) * 64 / np.clip(reynolds, 1e-6, LAMINAR) + weight / inverse_root**2)


class FrictionCurves:
    """Each pipe's factor times its flow, as a broken line against the flow.

    A pipe given by its factor takes the roughness that has that factor at its `reference` flow, or at the usual
    speed if that is too slow. If none has, the nearest curve is scaled to it.
    """

    def __init__(self, network: Network, factor: Floats, reference: Floats) -> None:
        self._network = network
        per_flow = network.diameter / (network.area * network.case.fluid.viscosity)
        given = np.array([pipe.roughness for pipe in network.pipes], float) / network.diameter
        slow = np.isnan(given) & (reference * per_flow < _TURBULENT)
        slow &= factor < 0.8 * darcy_factor(reference * per_flow, 0 * factor)  # so it was not meant for that flow
        reference = np.where(slow, np.maximum(reference, USUAL_SPEED * network.area), reference)
        self._reynolds = reynolds = reference * per_flow
        root = np.sqrt(np.maximum(factor, 1e-4))
        implied = np.where(
            reynolds > _TURBULENT, np.clip(3.7 * (10 ** (-0.5 / root) - 2.51 / (reynolds * root)), 0, 0.25), 0
        )
        roughness = np.where(np.isnan(given), implied, given)

        knots = np.outer(reference, _KNOTS)
        values = darcy_factor(knots * per_flow[:, None], roughness[:, None]) * knots
        values *= (factor / darcy_factor(reynolds, roughness))[:, None]
        self._square = np.maximum(np.diff(values) / np.diff(knots), 0)
        self._linear = values[:, :-1] - self._square * knots[:, :-1]
        self._knots = np.column_stack((0 * reference, knots[:, 1:-1]))

    def factor(self, size: Floats) -> Floats:
        which = np.arange(len(size)), (self._knots[:, 1:] <= size[:, None]).sum(axis=1)
        return np.asarray(self._square[which] + self._linear[which] / np.maximum(size, 1e-30))

    def of_lines(self, pipes: Indices, time_step: float) -> Friction:
        network = self._network
        per_factor = network.loss_per_factor[pipes, None]
        gain: Floats = np.zeros((len(pipes), 1))
        decay = gain
        if network.case.friction == "unsteady" and len(pipes):
            viscous = 4 * network.case.fluid.viscosity / network.diameter[pipes] ** 2
            decay, gain = _memories(self._reynolds[pipes], viscous * time_step)
            gain *= (4 * viscous * network.length[pipes] / (GRAVITY * network.area[pipes]))[:, None]
        square = self._square[pipes] + network.minor_factor[pipes, None]
        return Friction(self._knots[pipes], per_factor * self._linear[pipes], per_factor * square, decay, gain)


def _memories(reynolds: Floats, step: Floats) -> tuple[Floats, Floats]:
    """The decay and the gain of exponentials that sum to the weighting function W, for a step in its time T.

    The wall's extra shear is a convolution of the acceleration with W(T), where T = 4 viscosity t / diameter^2.
    Vardy and Brown's W for a smooth pipe, exp(-B T) / sqrt(4 pi T), is the integral of exp(-(B + s^2) T) / pi over
    s > 0. Zielke's for laminar flow is nearly that with B = 0 and s > 12 / pi. Each band of s becomes one
    exponential of the same height and area, and the last, which runs to infinity, dies within the step.
    """
    laminar = (reynolds < LAMINAR)[:, None]
    exponent = np.log10(15.29 / np.maximum(reynolds, LAMINAR) ** 0.0567)
    root = np.where(laminar, 1e-3, np.sqrt(np.maximum(reynolds, LAMINAR) ** exponent / 12.86)[:, None])  # of B
    lowest = np.where(laminar, 12 / np.pi, root / _BAND)
    needed = np.log(4 / np.sqrt(step) / lowest[:, 0]).max() / np.log(_BAND)
    edges = lowest * _BAND ** np.arange(int(np.clip(np.ceil(needed), 1, _MOST_MEMORIES - 1)) + 1)
    edges[:, :1] *= laminar
    area = -np.diff(np.arctan2(root, edges), append=0) / (np.pi * root)
    fading = np.column_stack((np.diff(edges) / (np.pi * area[:, :-1]) * step[:, None], np.full(len(step), np.inf)))
    return np.exp(-fading), -np.expm1(-fading) * area / step[:, None]
