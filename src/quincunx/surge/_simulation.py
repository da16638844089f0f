"""Running a case."""

import math
from collections.abc import Iterable

import numpy as np

from quincunx._backend import kernel
from quincunx._limits import require_memory, steps_to_reach
from quincunx._marching import Marcher, Stepped
from quincunx._recorder import Recorder
from quincunx._types import Backend, Floats, Indices
from quincunx.surge._case import Case
from quincunx.surge._model import Model
from quincunx.surge._result import Result

_REMEDY = "Keep less of it: under [output], give a longer interval (the t_eval of a case) or fewer nodes and links"


class Simulation(Stepped):
    """A case that the caller advances, from its steady state and for as long as wanted.

    Parameters
    ----------
    case : Case
    backend : {"fast", "reference"}
    """

    def __init__(self, case: Case, *, backend: Backend = "fast") -> None:
        self._model = model = Model(case)
        self._sweep = kernel(backend, "sweep").Sweep(model.lines, model.nodes, *model.initial_state(), extremes=True)
        self._marcher = Marcher(self._sweep, model.time_step, int(model.first_point[-1]), model.nodes.signals)

    @property
    def time_step(self) -> float:
        """The case's time step, or the one chosen for it."""
        return self._model.time_step

    @property
    def head(self) -> dict[str, float]:
        """The present head at each node."""
        network, at_ends = self._model.network, self._at_ends()[0].tolist()
        return {name: at_ends[network.ends[k][0]] for name, k in network.node_index.items()}

    @property
    def flow(self) -> dict[str, float]:
        """The present flow in each link, at its `from` end."""
        return dict(zip(self._model.network.link_index, self._at_ends()[1, ::2].tolist(), strict=True))

    def _at_ends(self) -> Floats:
        return self._marcher.read(self._model.end_points.ravel(), fields=2)


def solve(case: Case, *, backend: Backend = "fast", progress: bool = False) -> Result:
    """Run a case from its steady state to the first step at or past its duration.

    Parameters
    ----------
    case : Case
    backend : {"fast", "reference"}
    progress : bool
        Show a bar.

    Returns
    -------
    Result

    Raises
    ------
    InputError
    SolverError
        With the steps before the failure in ``partial``.

    Examples
    --------
    >>> from quincunx.surge import Event, Outlet, Pipe, Reservoir
    >>> case = Case(
    ...     nodes=[Reservoir("R", head=150), Outlet("V", flow=0.2)],
    ...     links=[Pipe("P", "R", "V", length=1000, diameter=0.5, wave_speed=1000, friction_factor=0)],
    ...     events=[Event(node="V", opening=[[0, 1], [0.5, 0]])],
    ...     duration=5,
    ... )
    >>> print(f"{solve(case).head['V'].max():.2f} m")
    253.87 m
    """
    run = Simulation(case, backend=backend)
    model, network, output = run._model, run._model.network, case.output
    steps = steps_to_reach("duration", case.duration, model.time_step, int(model.first_point[-1]))

    nodes = network.node_index if output.nodes is None else output.nodes
    links = network.link_index if output.links is None else output.links
    node_points = model.node_points[[network.node_index[name] for name in nodes]]
    link_points = model.end_points[[network.link_index[name] for name in links]]
    points = np.array(sorted({0, *node_points.tolist(), *link_points.ravel().tolist()}), np.intp)
    t_eval = _output_times(output.interval, model.time_step, steps)
    recorder = Recorder(
        model.time_step, steps, t_eval, points, None, width=len(points), fields=2, backend=backend, remedy=_REMEDY
    )

    def result(t: Floats, fields: Floats) -> Result:
        head, flow = fields

        def histories(names: Iterable[str], values: Floats, at: Indices) -> dict[str, Floats]:
            return {name: values[:, k] for name, k in zip(names, np.searchsorted(points, at), strict=True)}

        flows = (histories(links, flow, link_points[:, side]) for side in (0, 1))
        return Result(model, run._sweep.extremes(), t, histories(nodes, head, node_points), *flows)

    return run._marcher.record(steps, recorder, progress, result)


def _output_times(interval: float | None, time_step: float, steps: int) -> Floats | None:
    """Every `interval`, or every step if the steps are no closer than that."""
    if interval is None or interval <= time_step:
        return None
    count = math.floor(steps * time_step / interval * (1 + 1e-12)) + 1
    require_memory(120.0 * count, f"a result of {count} times", _REMEDY)
    return np.arange(count) * interval
