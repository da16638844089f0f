"""The kernels on the grid of equal transit times against their NumPy twins, on seeded random problems."""

import numpy as np
import pytest
from support import assert_agree
from trials import LONG_TRIALS, combinations

from quincunx import waves

SMALL = [2, 4, 6, 8, 10, 12, 14, 16, 18, 26, 34]
LONG = [2398, 2400, 2402, 4354, 7000]  # either side of the first blocked line, and of a second tile


def wavy(rng, size=1.0):
    k = rng.uniform(1, 9)
    phase = rng.uniform(0, 6)
    return lambda x: size * (1 + 0.4 * np.sin(k * x + phase))


def random_medium(rng, kind, reaches):
    a, b, c = rng.uniform(0.5, 2, 3)
    if kind.startswith("drag"):  # e is about drag / reaches, which picks the series or the root
        return waves.Line(1, a, b, drag=float(kind[5:]) * reaches)
    if kind == "jumps":
        breaks = [0.37] if reaches < 12 else [0.011, 0.37, 0.62, 0.995]
        layer = rng.uniform(0.7, 1.4, 5)
        graded = wavy(rng)
        return waves.Line(1, lambda x: graded(x) * layer[np.searchsorted(breaks, x)], b, drag=c, breaks=breaks)
    turn = wavy(rng, 0.2)
    return {
        "lossless": lambda: waves.Line(1, a, b),
        "lossy": lambda: waves.Line(1, a, b, c, 1 / c),
        "lossy with drag": lambda: waves.Line(1, a, b, c, 1 / c, 3),
        "graded": lambda: waves.Line(1, wavy(rng), wavy(rng)),
        "graded lossy": lambda: waves.Line(1, wavy(rng), b, wavy(rng), wavy(rng)),
        "graded with drag": lambda: waves.Line(1, a, wavy(rng), c, 0.2, wavy(rng, 5)),
        "system": lambda: waves.System(1, lambda x: [[1, turn(x), 0, a], [0, b, 1, -turn(x)]]),
        "source": lambda: waves.System(
            1, lambda x: [[1, turn(x), 0, a], [0, b, 1, -turn(x)]], lambda x, t, u, v: (c * v**3, np.sin(u + x - t))
        ),
    }[kind]()


KINDS = ["lossless", "drag 1e-5", "drag 3e-4", "drag 1", "lossy", "lossy with drag", "graded", "graded lossy"]
KINDS += ["graded with drag", "jumps", "system", "source"]


def random_problem(seed, kind, reaches):
    rng = np.random.default_rng([seed, reaches, KINDS.index(kind)])

    def end(outward):
        signal = wavy(rng)
        return [
            waves.Fixed(u=signal),
            waves.Fixed(v=0.3),
            waves.Linear(1, -outward * 0.7, signal),
            waves.Orifice(signal, 0.2),
            waves.Absorbing(),
            waves.Equation(lambda t, u, v: outward * v - u**3 - np.sin(t)),
        ][rng.integers(6 if reaches < 100 else 5)]

    left, right = (waves.Periodic(),) * 2 if seed == 0 else (end(-1), end(1))
    initial = rng.uniform(-1, 1, (2, reaches // 2 + 1))
    return random_medium(rng, kind, reaches), {"initial": initial, "left": left, "right": right, "reaches": reaches}


def compare(medium, steps, arguments):
    t_end = 2 * steps * waves.Grid(medium, arguments["reaches"]).dt
    fast, reference = (waves.solve(medium, t_end, **arguments, backend=name) for name in ("fast", "reference"))
    assert_agree(fast.u, reference.u)
    assert_agree(fast.v, reference.v)


@pytest.mark.parametrize(("kind", "reaches"), combinations(KINDS, SMALL, one_in=3))
def test_short_lines_agree(kind, reaches):
    for seed in range(3):
        medium, arguments = random_problem(seed, kind, reaches)
        compare(medium, 12, arguments)


@pytest.mark.parametrize(("kind", "reaches"), combinations(KINDS[:-1], LONG, one_in=2))
def test_blocked_lines_agree(kind, reaches):
    medium, arguments = random_problem(LONG.index(reaches), kind, reaches)
    compare(medium, 70, arguments)


@pytest.mark.parametrize("kind", KINDS if LONG_TRIALS else ["lossless", "drag 1", "graded lossy", "jumps", "system"])
def test_agreement_lasts_after_the_buffers_have_slid_back(kind):
    medium, arguments = random_problem(1, kind, 20)
    compare(medium, 700, arguments)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("reaches", [2, 30, 4400])
def test_stepping_in_pieces_gives_the_same_bits(kind, reaches):
    medium, arguments = random_problem(2, kind, reaches)
    whole = waves.Simulation(medium, **arguments)
    pieces = waves.Simulation(medium, **arguments)
    counts = [1, 0, 2, 63, 65, 7] if kind == "source" else [1, 0, 2, 63, 65, 7, 300]
    whole.step(sum(counts))
    for count in counts:
        pieces.step(count)
    assert pieces.t == whole.t
    np.testing.assert_array_equal([pieces.u, pieces.v], [whole.u, whole.v])


def test_a_wave_that_outgrows_the_series_in_mid_block_is_exact_and_repeatable():
    arguments = {"left": waves.Fixed(u=lambda t: 1e7 * t**3), "right": waves.Absorbing(), "reaches": 3000}
    line = waves.Line(1, 1, 1, drag=0.1)
    compare(line, 150, arguments)
    whole, single = (waves.Simulation(line, initial=(np.cos, 0.1), **arguments) for _ in range(2))
    whole.step(150)
    for _ in range(150):
        single.step()
    np.testing.assert_array_equal(single.u, whole.u)
