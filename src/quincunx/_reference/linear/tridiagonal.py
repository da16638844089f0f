"""Tridiagonal systems: Thomas elimination where it is safe, and partial pivoting where it is not.

Row i is  a[i - 1] x[i - 1] + b[i] x[i] + c[i] x[i + 1] = d[i].  Thomas's method is Gaussian elimination, with

    pivot[i] = b[i] - a[i - 1] c[i - 1] / pivot[i - 1].
"""

from collections.abc import Callable

import numpy as np

from quincunx._types import Flags, Floats

MAX_GROWTH = 8.0  # of a pivot over its diagonal entry
MIN_PIVOT = 1e-9
SINGULAR = 2e14  # the norm of the scaled inverse from which no digit is left


def _pivots(lower: Floats, diagonal: Floats, upper: Floats) -> tuple[Floats, Flags]:
    """Thomas's pivots for a batch, and which systems they are safe for."""
    pivot = np.array(diagonal)
    for i in range(1, pivot.shape[-1]):
        pivot[..., i] -= lower[..., i - 1] * (upper[..., i - 1] / pivot[..., i - 1])
    growth = abs(pivot / diagonal)
    return pivot, np.asarray(((growth > MIN_PIVOT) & (growth < MAX_GROWTH)).all(axis=-1))


def _substitute(lower: Floats, upper: Floats, scaled: Floats) -> Floats:
    """Forward and back, where each row has been divided by its pivot."""
    x = np.array(scaled)
    for i in range(1, x.shape[-1]):
        x[..., i] -= lower[..., i - 1] * x[..., i - 1]
    for i in reversed(range(x.shape[-1] - 1)):
        x[..., i] -= upper[..., i] * x[..., i + 1]
    return x


def _is_singular(solve: Callable[[Floats], Floats], n: int) -> bool:
    """By two steps of inverse iteration, from a vector with no pattern."""
    once = solve(np.random.default_rng(0).uniform(0.5, 1, n))
    return not abs(np.array([once, solve(once / abs(once).max())])).max() < SINGULAR


@np.errstate(all="ignore")
def thomas(lower: Floats, diagonal: Floats, upper: Floats, rhs: Floats, x: Floats) -> Flags:
    """Solve each row of a batch into x, without pivoting, and tell which of the answers can be trusted.

    Each argument must be contiguous along its last axis.
    """
    pivot, safe = _pivots(lower, diagonal, upper)
    x[:] = _substitute(lower / pivot[:, 1:], upper / pivot[:, :-1], rhs / pivot)
    modest = abs(x).sum(axis=1) * abs(diagonal).mean(axis=1) - SINGULAR / 100 * abs(rhs).sum(axis=1) <= 0
    return np.asarray(safe & modest)


class Factors:
    """The factors of one matrix, which is cyclic if `lower` and `upper` are as long as the diagonal.

    ``singular`` tells whether it is so to working precision.
    """

    @np.errstate(all="ignore")
    def __init__(self, lower: Floats, diagonal: Floats, upper: Floats) -> None:
        self._solve: Callable[[Floats], Floats]
        if len(lower) < len(diagonal):
            pivot, safe = _pivots(lower, diagonal, upper)
            below = lower / pivot[1:]
            above = upper / pivot[:-1]
            # Growth along a lopsided matrix is no sign of singularity, so judge the similar one that is balanced.
            balanced = [np.copysign(np.sqrt(abs(below * above)), each) for each in (below, above)]
            if safe and not _is_singular(
                lambda x: _substitute(balanced[0], balanced[1], x * diagonal / pivot), len(pivot)
            ):
                self._solve = lambda x: _substitute(below, above, x / pivot)
                self.singular = False
                return
        band = _Band(lower, diagonal, upper)
        self._solve = band.solve
        self.singular = _is_singular(band.substitute, len(diagonal))

    @np.errstate(all="ignore")
    def solve(self, x: Floats) -> None:
        """Replace each row of x, a right-hand side, by its solution."""
        for row in x:
            row[:] = self._solve(row)


class _Band:
    """LU factors with partial pivoting.

    In the order 0, n - 1, 1, n - 2 ... a cyclic matrix has five diagonals, so both kinds are bands. Row i of
    the band holds columns i - 2 .. i + 4, which leaves room for the fill of partial pivoting.
    """

    def __init__(self, lower: Floats, diagonal: Floats, upper: Floats) -> None:
        n = len(diagonal)
        i = np.arange(len(diagonal))
        if len(lower) == n:
            self._place = np.where(2 * i < n, 2 * i, 2 * (n - i) - 1)
        else:
            self._place = i
            lower = np.append(0, lower)
            upper = np.append(upper, 0)

        # Rows and then columns are scaled to a largest entry of 1, so that pivots are compared fairly.
        entries = np.array([lower, diagonal, upper])
        self._row_size = abs(entries).max(axis=0)
        self._column_size = np.zeros(n)
        side, row = np.nonzero(entries)
        column = (row + side - 1) % n
        values = entries[side, row] / self._row_size[row]
        np.maximum.at(self._column_size, column, abs(values))
        self._band = np.zeros((n + 2, 7))
        row, offset = self._place[row], self._place[column] - self._place[row]
        np.add.at(self._band, (row, 2 + offset), values / self._column_size[column])

        self._swaps = [self._eliminate_column(k) for k in range(n)]

    def solve(self, rhs: Floats) -> Floats:
        ordered = np.empty_like(rhs)
        ordered[self._place] = rhs / self._row_size
        return np.asarray(self.substitute(ordered)[self._place] / self._column_size)

    def _eliminate_column(self, k: int) -> int:
        rows = [self._band[k + below, 2 - below : 7 - below] for below in range(3)]  # each from column k on
        best = int(np.argmax([abs(row[0]) for row in rows]))
        rows[0][:], rows[best][:] = rows[best].copy(), rows[0].copy()
        for row in rows[1:]:
            row[0] /= rows[0][0]
            row[1:] -= row[0] * rows[0][1:]
        return best

    def substitute(self, rhs: Floats) -> Floats:
        band = self._band
        x = np.pad(rhs, (0, 4))
        for k, best in enumerate(self._swaps):
            if best:
                x[[k, k + best]] = x[[k + best, k]]
            x[k + 1] -= band[k + 1, 1] * x[k]
            x[k + 2] -= band[k + 2, 0] * x[k]
        for k in reversed(range(len(rhs))):
            x[k] = (x[k] - band[k, 3:] @ x[k + 1 : k + 5]) / band[k, 2]
        return x[:-4]
