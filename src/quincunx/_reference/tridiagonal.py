"""Tridiagonal systems: Thomas elimination where it is safe, and partial pivoting where it is not."""

import numpy as np

from quincunx._types import Flags, Floats

MOST_GROWTH = 8.0  # of a pivot over its diagonal entry
LEAST_PIVOT = 1e-9
SINGULAR = 2e14  # the norm of the scaled inverse from which no digit is left


@np.errstate(all="ignore")
def thomas(lower: Floats, diagonal: Floats, upper: Floats, rhs: Floats, x: Floats) -> Flags:
    """Solve each row of a batch into x, without pivoting, and tell which of the answers can be trusted.

    Each argument must be contiguous along its last axis.
    """
    pivot, x[:] = np.array(diagonal), rhs
    for i in range(1, x.shape[1]):
        multiplier = lower[:, i - 1] / pivot[:, i - 1]
        pivot[:, i] -= multiplier * upper[:, i - 1]
        x[:, i] -= multiplier * x[:, i - 1]
    x[:, -1] /= pivot[:, -1]
    for i in reversed(range(x.shape[1] - 1)):
        x[:, i] = (x[:, i] - upper[:, i] * x[:, i + 1]) / pivot[:, i]

    growth = abs(pivot / diagonal)
    modest = abs(x * diagonal).sum(axis=1) - SINGULAR / 100 * abs(rhs).sum(axis=1) <= 0
    return np.asarray(((growth > LEAST_PIVOT) & (growth < MOST_GROWTH)).all(axis=1) & modest)


class Factors:
    """The LU factors of one matrix, which is cyclic if `lower` and `upper` are as long as the diagonal.

    In the order 0, n - 1, 1, n - 2 ... a cyclic matrix has five diagonals, so both kinds are bands. Row i of
    the band holds columns i - 2 .. i + 4, which leaves room for the fill of partial pivoting.
    """

    @np.errstate(all="ignore")
    def __init__(self, lower: Floats, diagonal: Floats, upper: Floats) -> None:
        n, i = len(diagonal), np.arange(len(diagonal))
        if len(lower) == n:
            self._place = np.where(2 * i < n, 2 * i, 2 * (n - i) - 1)
        else:
            self._place, lower, upper = i, np.append(0, lower), np.append(upper, 0)

        # Rows and then columns are scaled to a largest entry of 1, so that pivots are compared fairly.
        entries = np.array([lower, diagonal, upper])
        self._row_size, self._column_size = abs(entries).max(axis=0), np.zeros(n)
        side, row = np.nonzero(entries)
        column, values = (row + side - 1) % n, entries[side, row] / self._row_size[row]
        np.maximum.at(self._column_size, column, abs(values))
        self._band = np.zeros((n + 2, 7))
        row, offset = self._place[row], self._place[column] - self._place[row]
        np.add.at(self._band, (row, 2 + offset), values / self._column_size[column])

        self._swaps = [self._eliminate_column(k) for k in range(n)]
        #: Whether the matrix is singular to working precision.
        self.singular = not self._inverse_norm() < SINGULAR

    @np.errstate(all="ignore")
    def solve(self, x: Floats) -> None:
        """Replace each row of x, a right-hand side, by its solution."""
        ordered = np.empty(x.shape[::-1])
        ordered[self._place] = (x / self._row_size).T
        x[:] = self._substitute(ordered)[self._place].T / self._column_size

    def _eliminate_column(self, k: int) -> int:
        rows = [self._band[k + below, 2 - below : 7 - below] for below in range(3)]  # each from column k on
        best = int(np.argmax([abs(row[0]) for row in rows]))
        rows[0][:], rows[best][:] = rows[best].copy(), rows[0].copy()
        for row in rows[1:]:
            row[0] /= rows[0][0]
            row[1:] -= row[0] * rows[0][1:]
        return best

    def _substitute(self, rhs: Floats) -> Floats:
        band, x = self._band, np.pad(rhs, ((0, 4), (0, 0)))
        for k, best in enumerate(self._swaps):
            if best:
                x[[k, k + best]] = x[[k + best, k]]
            x[k + 1] -= band[k + 1, 1] * x[k]
            x[k + 2] -= band[k + 2, 0] * x[k]
        for k in reversed(range(len(rhs))):
            x[k] = (x[k] - band[k, 3:] @ x[k + 1 : k + 5]) / band[k, 2]
        return x[:-4]

    def _inverse_norm(self) -> float:
        """An estimate, by two steps of inverse iteration from a vector with no pattern."""
        once = self._substitute(np.random.default_rng(0).uniform(0.5, 1, (len(self._place), 1)))
        twice = self._substitute(once / abs(once).max())
        return float(abs(np.array([once, twice])).max())
