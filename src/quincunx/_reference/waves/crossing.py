"""Markers that ride the characteristics and tell when they cross.

On a grid they never quite do: interpolation smears a front to a few cells, and it travels on at the wrong speed.
So each cell holds a marker of each family, with the *squeeze* of the characteristics about it: minus the logarithm
of the time between neighbours. That grows at the rate c_t / c, so a medium or a flow that only varies along the line
adds nothing. It becomes infinite at a shock.

A front that the grid resolves may be squeezed for ever, as in a forced wave, so it counts only up to RESOLVED.
Beyond that it counts where interpolation rivals the steepening, and at CROSSED the run stops. A front only a cell or
two wide is taken to have been squeezed to JUMP already.

That alone comes late where the grid smears a front before it breaks: at a corner, in a slow wave, or on few cells.
So a marker also carries the *rate* g at which its own wave closes in. Where the grid is SMOOTH that is measured.
Elsewhere it follows the law of a front, ``g' = g^2 - fading g``, from the last measurement, and never less than
the TRUSTED part of the present one, which overshoots beside a corner. The run stops when g exceeds BREAKING_RATE a
step, and so would be infinite within a step or two, provided that the squeeze has reached CONFIRMING_SQUEEZE.

A front that is FAINT beside the largest wave on the line is let be: a jump that spreads into a fan leaves such a
ripple, which is the scheme's own.
"""

import numpy as np

from quincunx._kernel_data.general import JACOBIAN, PROJECTOR, SPEEDS, STATE, Fault, MediumKind, U, Z, waves_of
from quincunx._reference.waves.media import FaultError
from quincunx._types import Flags, Floats

RESOLVED = 2.2
JUMP = 2.5
CROSSED = 3.1
ROUGH = 5.0
FAINT = 0.03
SMOOTH = 0.02
TRUSTED = 0.8
BREAKING_RATE = 0.6
CONFIRMING_SQUEEZE = 1.0


def follow(markers: Floats, old: Floats, new: Floats, dt: float, dx: float, ring: bool, kind: MediumKind) -> Floats:
    """The markers [direction, cell, (place in cells, squeeze, rate)] a step, 2 dt, later."""
    cells = markers.shape[1]
    moved = np.full((2, cells, 2), -1.0)
    rates = np.zeros((2, cells))
    before, after = old[SPEEDS], new[SPEEDS]
    gain = 2 * (after - before) / (after + before)
    travel = dt / dx * (after + before) / 2
    faint = FAINT * np.ptp(np.pad(gain, ((0, 0), (1, 0))).cumsum(axis=1), axis=1).max()
    for direction, end in enumerate((cells, 0)):
        fading = _fading(new, direction, travel[direction], dt, kind)
        rows = gain[direction], travel[direction], after[direction]
        place, squeeze, rate = _ride(markers[direction] * [1, 1, 2 * dt], *rows, fading, faint, ring)

        # One that leaves comes round the ring, or comes back with the echo of its wave.
        out = (place < 0) | (place > cells)
        family = np.full(cells, direction)
        if ring:
            place[out] += cells - 2 * end
        else:
            family[out] = 1 - direction
            speeds = after[:, end]
            place[out] = end + (place[out] - end) * speeds[1 - direction] / speeds[direction]
            echo = _echo(old[:, end], new[:, end], direction)
            squeeze[out] *= echo
            rate[out] *= echo
        place = np.clip(place, 0, cells)

        # A cell keeps the most squeezed of those that land in it, and the highest rate.
        slot = family * cells + np.minimum(place.astype(int), cells - 1)
        np.maximum.at(rates.ravel(), slot, rate / (2 * dt))
        order = np.argsort(-squeeze, kind="stable")
        best = order[np.unique(slot[order], return_index=True)[1]]
        best = best[squeeze[best] > moved.reshape(-1, 2)[slot[best], 1]]
        moved.reshape(-1, 2)[slot[best]] = np.column_stack((place, squeeze))[best]

    # A cell left empty gets a new one, as little squeezed as either neighbour.
    beside = np.pad(np.maximum(moved[..., 1], 0), ((0, 0), (1, 1)))
    fresh = np.stack(np.broadcast_arrays(np.arange(cells) + 0.5, np.minimum(beside[:, :-2], beside[:, 2:])), axis=-1)
    return np.dstack((np.where(moved[..., 1:] < 0, fresh, moved), rates))


def _ride(
    markers: Floats, gain: Floats, travel: Floats, speed: Floats, fading: Floats, faint: float, ring: bool
) -> tuple[Floats, Floats, Floats]:
    """The midpoint rule, given what a marker at each point would gain in squeeze and travel in cells.

    Here a rate is for one step.
    """
    (place, squeeze, rate) = markers.T
    cells = len(markers)
    points = np.arange(len(gain))
    middle = np.clip(place + np.interp(place, points, travel) / 2, 0, cells)
    more = np.interp(middle, points, gain)
    node = (middle + 0.5).astype(int)
    cell = np.minimum(middle, cells - 1).astype(int)

    squeeze = np.where(_spikes(gain)[node], np.maximum(squeeze, JUMP), squeeze)
    roughness = np.pad(np.diff(gain, 2), 1, "edge") if cells > 1 else np.zeros(2)
    rough = (more > 0) & (roughness[node] ** 2 > ROUGH * more**3)
    crossed = rough & (squeeze + more > CROSSED) & (np.diff(speed)[cell] < 0) & (more > faint)

    # Only the marker's own wave both raises its speed in time and lowers it ahead.
    closing = -np.diff(travel)[cell]
    own = np.maximum(np.minimum(more, closing), 0)
    nearby = np.pad(abs(roughness), 1, "edge")
    smooth = np.max([nearby[node + k] for k in range(3)], axis=0) < SMOOTH * own
    newborn = (squeeze == 0) | ((np.minimum(middle, cells - middle) < 2) & (not ring))
    rate = np.maximum(rate, np.where(newborn, 1, TRUSTED) * own)
    rate = np.where(smooth | (np.maximum(more, closing) <= 0), own, rate)
    crossed |= (rate > BREAKING_RATE) & (squeeze + more > CONFIRMING_SQUEEZE) & (own > faint)
    if crossed.any():
        raise FaultError(Fault.SHOCK, int(node[crossed.argmax()]))
    rate = np.minimum(rate, BREAKING_RATE)
    most = np.where(rough, CROSSED, np.maximum(squeeze, RESOLVED))
    rate /= 1 + np.maximum(fading[cell], 0) - rate
    return place + np.interp(middle, points, travel), np.clip(squeeze + more, 0, most), rate


def _fading(row: Floats, direction: int, travel: Floats, dt: float, kind: MediumKind) -> Floats:
    """The part of its rate that a front loses in each cell in a step: to the source, and by spreading out.

    The rate goes as depth^(-5/4) in a channel, and as area^(-1/2) in a duct.
    """
    (p, q, r) = row[PROJECTOR, :-1]
    (uu, uv, vu, vv) = row[JACOBIAN, :-1]
    forward = p * uu + q * vu + r * uv + (1 - p) * vv
    damping = 2 * dt * (uu + vv - forward if direction else forward)
    rise = np.diff(row[Z]) * travel[:-1]
    if kind == MediumKind.CHANNEL:
        return np.asarray(damping - 1.25 * rise / (row[U] - row[Z])[:-1])
    return np.asarray(damping + 0.5 * rise / row[Z, :-1] if kind == MediumKind.GAS else damping)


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
