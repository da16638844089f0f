"""Markers that ride the characteristics and tell when they cross.

On a grid they never quite do: interpolation smears a front to a few cells, and it travels on at the wrong speed.
So each cell holds a marker of each family, with the *squeeze* of the characteristics about it: minus the logarithm
of the time between neighbours. That grows at the rate c_t / c, so a medium or a flow that only varies along the line
adds nothing. It becomes infinite at a shock.

A front that the grid resolves may be squeezed for ever, as in a forced wave, so it counts only up to RESOLVED.
Beyond that it counts where interpolation rivals the steepening, and at CROSSED the run stops. A front only a cell or
two wide is taken to have been squeezed to JUMP already. One that is FAINT beside the largest wave on the line is
let be: a jump that spreads into a fan leaves such a ripple, which is the scheme's own.
"""

import numpy as np

from quincunx._general import PROJECTOR, SPEEDS, STATE, Fault, waves_of
from quincunx._reference.media import FaultError
from quincunx._types import Flags, Floats

RESOLVED, JUMP, CROSSED = 2.2, 2.5, 3.1
ROUGH, FAINT = 5.0, 0.012


def follow(markers: Floats, old: Floats, new: Floats, ratio: float, ring: bool) -> Floats:
    """The markers [direction, cell, (place in cells, squeeze)] a step later. `ratio` is dt / dx."""
    cells = markers.shape[1]
    moved = np.full_like(markers, -1)
    before, after = old[SPEEDS], new[SPEEDS]
    gain, travel = 2 * (after - before) / (after + before), ratio * (after + before) / 2
    faint = FAINT * np.ptp(np.pad(gain, ((0, 0), (1, 0))).cumsum(axis=1), axis=1).max()
    for direction, end in enumerate((cells, 0)):
        place, squeeze = _ride(markers[direction], gain[direction], travel[direction], after[direction], faint)

        # One that leaves comes round the ring, or comes back with the echo of its wave.
        out, family = (place < 0) | (place > cells), np.full(cells, direction)
        if ring:
            place[out] += cells - 2 * end
        else:
            family[out], speeds = 1 - direction, after[:, end]
            place[out] = end + (place[out] - end) * speeds[1 - direction] / speeds[direction]
            squeeze[out] *= _echo(old[:, end], new[:, end], direction)
        place = np.clip(place, 0, cells)

        # A cell keeps the most squeezed of those that land in it.
        slot = family * cells + np.minimum(place.astype(int), cells - 1)
        order = np.argsort(-squeeze, kind="stable")
        best = order[np.unique(slot[order], return_index=True)[1]]
        best = best[squeeze[best] > moved.reshape(-1, 2)[slot[best], 1]]
        moved.reshape(-1, 2)[slot[best]] = np.column_stack((place, squeeze))[best]

    # A cell left empty gets a new one, as little squeezed as either neighbour.
    beside = np.pad(np.maximum(moved[..., 1], 0), ((0, 0), (1, 1)))
    fresh = np.stack(np.broadcast_arrays(np.arange(cells) + 0.5, np.minimum(beside[:, :-2], beside[:, 2:])), axis=-1)
    return np.where(moved[..., 1:] < 0, fresh, moved)


def _ride(markers: Floats, gain: Floats, travel: Floats, speed: Floats, faint: float) -> tuple[Floats, Floats]:
    """The midpoint rule, given what a marker at each point would gain in squeeze and travel in cells."""
    (place, squeeze), cells, points = markers.T, len(markers), np.arange(len(gain))
    middle = np.clip(place + np.interp(place, points, travel) / 2, 0, cells)
    more, node, cell = np.interp(middle, points, gain), (middle + 0.5).astype(int), np.minimum(middle, cells - 1)

    squeeze = np.where(_spikes(gain)[node], np.maximum(squeeze, JUMP), squeeze)
    roughness = np.pad(np.diff(gain, 2), 1, "edge") if cells > 1 else np.zeros(2)
    rough = (more > 0) & (roughness[node] ** 2 > ROUGH * more**3)
    crossed = rough & (squeeze + more > CROSSED) & (np.diff(speed)[cell.astype(int)] < 0) & (more > faint)
    if crossed.any():
        raise FaultError(Fault.SHOCK, int(node[crossed.argmax()]))
    most = np.where(rough, CROSSED, np.maximum(squeeze, RESOLVED))
    return place + np.interp(middle, points, travel), np.clip(squeeze + more, 0, most)


def _spikes(gain: Floats) -> Flags:
    """Where it stands far above the points two and three away."""
    padded = np.pad(abs(gain), 3, constant_values=np.inf)
    return np.asarray(0.2 * gain > np.max([padded[k : k + len(gain)] for k in (0, 1, 5, 6)], axis=0))


def _echo(old: Floats, new: Floats, leaving: int) -> float:
    """The size of the wave that entered at an end during the step, against the one that left. At most 1."""
    waves = waves_of(new[PROJECTOR])[[leaving, 1 - leaving]]
    left, entered = abs(waves @ (new[STATE] - old[STATE]))
    out, back = waves.prod(axis=1)
    if out and back:
        entered *= np.sqrt(abs(out / back))
    return float(entered / left) if entered < left else 1.0
