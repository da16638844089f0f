"""A valve shut at once on a 1 km pipe: 20 s, with results every 1 ms."""

import numba
import numpy as np
import rthym_moc
from numpy.typing import NDArray
from timing import race, target

from quincunx import surge, waves

LENGTH = 1000.0
DIAMETER = 0.5
WAVE_SPEED = 1000.0
FACTOR = 0.02
HEAD = 300.0
DURATION = 20.0
SPACING = 1e-3
G = 9.80665
FOOT = 0.3048
INCH = 0.0254
GPM = 6.30901964e-5
AREA = np.pi / 4 * DIAMETER**2
FLOW = 1.0 * AREA
LOSS = FACTOR * LENGTH / DIAMETER * (FLOW / AREA) ** 2 / (2 * G)


def by_waves(spacing: float = SPACING) -> NDArray[np.float64]:
    return waves.solve(
        waves.Line.pipe(LENGTH, DIAMETER, WAVE_SPEED, FACTOR),
        DURATION,
        initial=(lambda x: HEAD - LOSS * x / LENGTH, FLOW),
        left=waves.Fixed(u=HEAD),
        right=waves.Fixed(v=0),
        reaches=2 * round(LENGTH / WAVE_SPEED / spacing),
        x_eval=[LENGTH],
    ).u[:, 0]


def by_surge(reach_length: float | None = None) -> NDArray[np.float64]:
    pipe = surge.Pipe("P", "R", "V", length=LENGTH, diameter=DIAMETER, wave_speed=WAVE_SPEED, friction_factor=FACTOR)
    result = surge.solve(
        surge.Case(
            nodes=[surge.Reservoir("R", HEAD), surge.Outlet("V", flow=FLOW)],
            links=[pipe],
            events=[surge.Event(node="V", opening=[[0, 0]])],
            duration=DURATION,
            time_step=SPACING,
            reach_length=reach_length,
        )
    )
    assert result.envelope["P"].highest[-1] == result.head["V"].max()
    return result.head["V"]


def by_rthym_moc() -> NDArray[np.float64]:
    """It takes a wall and a Hazen-Williams C: these give the same 1000 cells and the same steady loss."""

    def fill(item: object, **values: object) -> object:
        for name, value in values.items():
            setattr(item, name, value)
        return item

    solver = rthym_moc.MOCSolver()
    solver.add_node(fill(rthym_moc.NodeInput(), id="R", type="PressureBoundary", head=HEAD / FOOT, elevation=0.0))
    solver.add_node(fill(rthym_moc.NodeInput(), id="V", type="Junction", head=(HEAD - LOSS) / FOOT, elevation=0.0))
    pipe = fill(rthym_moc.PipeInput(), id="P", from_node="R", to_node="V", flow_gpm=FLOW / GPM)
    fill(pipe, length=LENGTH / FOOT, diameter=DIAMETER / INCH, youngs_modulus=3e7, wall_thickness=WALL)
    fill(pipe, roughness=(10.67 * LENGTH * FLOW**1.852 / (LOSS * DIAMETER**4.871)) ** (1 / 1.852))
    solver.add_pipe(pipe)
    result = solver.run(total_time=DURATION, dt=SPACING, k_bru=0.0)
    return np.concatenate(([HEAD - LOSS], np.asarray(result["node_head"]["V"]) * FOOT))


WALL = 0.1595


@numba.njit(fastmath=True)
def by_classical_loop(spacing: float = SPACING) -> NDArray[np.float64]:
    """The textbook scheme: a rectangular grid, and friction taken at the foot of each characteristic."""
    cells = round(LENGTH / WAVE_SPEED / spacing)
    steps = round(DURATION / spacing)
    z = WAVE_SPEED / (G * AREA)
    r = LOSS / FLOW**2 / cells
    h = HEAD - LOSS * np.arange(cells + 1) / cells
    q = np.full(cells + 1, FLOW)
    new_h = h.copy()
    new_q = q.copy()
    valve = np.full(steps + 1, h[-1])
    for step in range(steps):
        for i in range(cells - 1):
            p = h[i] + q[i] * (z - r * abs(q[i]))
            m = h[i + 2] - q[i + 2] * (z - r * abs(q[i + 2]))
            new_h[i + 1] = 0.5 * (p + m)
            new_q[i + 1] = (p - m) * (0.5 / z)
        new_h[0] = HEAD
        new_q[0] = (HEAD - h[1] + q[1] * (z - r * abs(q[1]))) / z
        new_h[cells] = h[cells - 1] + q[cells - 1] * (z - r * abs(q[cells - 1]))
        new_q[cells] = 0.0
        h, q, new_h, new_q = new_h, new_q, h, q
        valve[step + 1] = h[cells]
    return valve


def between_fronts(history: NDArray[np.float64]) -> NDArray[np.float64]:
    """The head at t = 1, 3, ... 19 s. The fronts pass at even times."""
    per_second = round((len(history) - 1) / DURATION)
    return history[per_second :: 2 * per_second]


def run() -> bool:
    print(f"\n{__doc__}")
    contenders = {"waves.solve": by_waves, "surge.solve": by_surge, "rthym-moc": by_rthym_moc}
    seconds, answers = race({**contenders, "classical loop": by_classical_loop})
    # The truth is the classical scheme's, extrapolated to zero spacing: it owes nothing to quincunx.
    truth = 2 * between_fronts(by_classical_loop(SPACING / 8)) - between_fronts(by_classical_loop(SPACING / 4))
    error = {name: abs(between_fronts(answer) - truth).max() for name, answer in answers.items()}
    for name in seconds:
        ratio = seconds["rthym-moc"] / seconds[name]
        print(f"  {name:<16}{1e3 * seconds[name]:7.2f} ms  {ratio:5.2f} x rthym-moc   error {error[name]:.1e} m")

    from_full_grid = abs(between_fronts(answers["surge.solve"] - by_surge(WAVE_SPEED * SPACING / 2))).max()

    def coarsest(solver, bound):
        counts = (round(10 * 1.1**k) for k in range(70))
        return 1 / next(n for n in counts if abs(between_fronts(solver(1 / n)) - truth).max() <= bound)

    spacing = coarsest(by_waves, error["classical loop"])
    level, _ = race({"ours": lambda: by_waves(spacing)})
    print(f"  at the classical loop's error: spacing {1e3 * spacing:.3g} ms, {1e3 * level['ours']:.2f} ms")
    return all(
        [
            target("waves.solve against rthym-moc", seconds["rthym-moc"] / seconds["waves.solve"], least=4),
            target("surge.solve against rthym-moc", seconds["rthym-moc"] / seconds["surge.solve"], least=15),
            target("surge.solve from its full grid, in m", from_full_grid, most=0.02),
            target("largest difference from the truth, in m", max(error.values()), most=0.5),
        ]
    )
