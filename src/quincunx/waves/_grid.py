"""The grid of equal transit times."""

import math

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.checks import whole_number
from quincunx._inputs.limits import require_memory
from quincunx._types import Floats
from quincunx.waves._line import Line
from quincunx.waves._quasilinear import Nonlinear
from quincunx.waves._system import System, UnequalSpeedsError, inside
from quincunx.waves._transit import Transit

Medium = Line | System | Nonlinear


def is_uniform(medium: Medium) -> bool:
    """Are the relations the same in every reach?"""
    return medium._constant() if isinstance(medium, Line) else isinstance(medium, System) and not callable(medium.a)


class Grid:
    """Nodes placed so that a wave takes the same time to cross every reach.

    Only the points whose row and column add to an even number are computed. So results come every
    ``2 * dt``, at the nodes ``x[::2]``.

    Where the two speeds differ, or depend on the solution, the nodes are evenly spaced instead. Then ``dt`` is the
    time of the first row, and ``transit_time`` is ``reaches * dt``. If they depend on the solution, only the grid
    of a `Simulation` or a `Solution` has them.

    Parameters
    ----------
    medium : Line, System, QuasilinearSystem, Channel or Gas
    reaches : int
        Even.

    Attributes
    ----------
    reaches : int
    transit_time : float
        From end to end.
    dt : float
        Across one reach.

    Examples
    --------
    >>> grid = Grid(Line(1.0, inertia=1.0, capacity=lambda x: (1 + x) ** -4), reaches=4)
    >>> round(grid.transit_time, 12), round(grid.dt, 12)
    (0.5, 0.125)
    >>> grid.x.round(4)
    array([0.    , 0.1429, 0.3333, 0.6   , 1.    ])
    """

    def __init__(self, medium: Medium, reaches: int) -> None:
        if not isinstance(medium, Medium):
            raise InputError(f"medium must be a waves.Line, System, QuasilinearSystem, Channel or Gas, not {medium!r}")
        self.reaches = whole_number("reaches", reaches, 2)
        if self.reaches % 2:
            raise InputError(
                f"reaches must be even, so that both ends lie on the same rows: use {self.reaches + 1}, "
                f"not {self.reaches}"
            )
        lean = is_uniform(medium) and getattr(medium, "b", None) is None
        require_memory(
            min(self.reaches, 1e300) * (32 if lean else 400), f"reaches = {self.reaches}", "Use fewer reaches"
        )

        self._length = medium.length
        self._nodes: Floats | None = None  # when they are not evenly spaced
        self._break_times: Floats
        self._general = isinstance(medium, Nonlinear)
        if isinstance(medium, Line | System):
            try:
                self._set_transit_time(self._place_nodes(medium))
            except UnequalSpeedsError:
                assert isinstance(medium, System)
                self._general = True
                self._set_transit_time(medium.length * float(abs(medium.directions(inside(self.x))).min()))
        if self._general:
            require_memory(self.reaches * 500.0, f"reaches = {self.reaches}", "Use fewer reaches")

    def _place_nodes(self, medium: Line | System) -> float:
        """Returns the transit time."""
        breaks = np.array(getattr(medium, "breaks", ()))
        if is_uniform(medium) or (isinstance(medium, Line) and medium._constant("inertia", "capacity")):
            slowness = float(medium._slowness(np.zeros(1))[0])
            self._break_times = slowness * breaks
            return slowness * medium.length
        edges = np.concatenate(([0], breaks, [medium.length]))
        transit = Transit(medium._slowness, edges, panels=min(max(64, self.reaches // 32), 2**16))
        self._break_times = transit.time_to(breaks)
        self._nodes = transit.position(np.linspace(0, transit.total, self.reaches + 1))
        self._nodes[0] = 0
        self._nodes[-1] = medium.length
        return transit.total

    def _set_transit_time(self, time: float) -> None:
        self.transit_time = time
        self.dt = time / self.reaches
        if not 1e-290 < self.dt < math.inf:
            raise InputError(f"the medium's transit time, {self.transit_time:g}, is out of range. Check its units")

    def __repr__(self) -> str:
        if not hasattr(self, "dt"):
            return f"<Grid: {self.reaches} even reaches>"
        return f"<Grid: {self.reaches} reaches, transit time {self.transit_time:.6g}, dt {self.dt:.6g}>"

    @property
    def x(self) -> Floats:
        """The nodes, shape (reaches + 1,)."""
        return self._every(1)

    def _every(self, stride: int) -> Floats:
        if self._nodes is None:
            return np.linspace(0, self._length, self.reaches // stride + 1)
        return self._nodes[::stride].copy()
