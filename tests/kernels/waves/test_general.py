"""The compiled general kernel against its NumPy twin, on seeded random problems."""

import numpy as np
import pytest
from support import assert_agree
from trials import LONG_TRIALS, combinations

from quincunx import SolverError, waves

KINDS = ["linear", "quasilinear", "stiff", "channel", "rough channel", "gas"]


def random_problem(kind, reaches, seed):
    rng = np.random.default_rng([KINDS.index(kind), reaches, seed])
    p, q, k = rng.uniform(0.5, 1.5, 3)

    def ripple(x):
        return 0.1 * np.sin(5 * k * x + p)

    def a(x, t, u, v):
        return [[v + ripple(x), 1, p * u, 0.1], [q + ripple(t), 0, v, 1]]

    medium = {
        "linear": waves.System(
            1, lambda x: [[p + ripple(x), 1, 0, 0], [0, 0, -2, q]], lambda x, t, u, v: (v, u * (x > 0.4))
        ),
        "quasilinear": waves.QuasilinearSystem(1, a),
        "stiff": waves.QuasilinearSystem(1, a, lambda x, t, u, v: (ripple(x - t), 300 * v * abs(v))),
        "channel": waves.Channel(1, bed=ripple, gravity=p),
        "rough channel": waves.Channel(1, 1 + q, ripple, lambda x: 0.5 + ripple(x), p),
        "gas": waves.Gas(1, p, q, 1.3, lambda x: 1 + ripple(x)),
    }[kind]

    def end(outward):
        return [
            waves.Linear(1, -outward * 0.8, lambda t: 1 + ripple(t)),
            waves.Absorbing(),
            waves.Orifice(0.1 * p, 0.5) if kind != "linear" else waves.Absorbing(),
            waves.Equation(lambda t, u, v: outward * v - u**2 + 1),
        ][rng.integers(4)]

    left, right = (waves.Periodic(),) * 2 if seed == 0 else (end(-1), end(1))
    start = rng.uniform([0.9, -0.1], [1.1, 0.1], (reaches // 2 + 1, 2)).T
    return {"medium": medium, "initial": start, "left": left, "right": right, "reaches": reaches}


@pytest.mark.parametrize(("kind", "reaches"), combinations(KINDS, [2, 4, 6, 8, 10, 12, 14, 16, 18, 30, 66], one_in=3))
def test_the_twins_agree(kind, reaches):
    for seed in range(2):
        runs = [waves.Simulation(backend=each, **random_problem(kind, reaches, seed)) for each in ("fast", "reference")]
        for run in runs:
            run.step(4)
        fast, reference = (run._marcher.kernel for run in runs)
        # A Jacobian by differences has only half the digits, which a stiff source passes on to the result.
        tolerance = 1e-8 if kind == "stiff" else 1e-11
        assert_agree(fast.clock, reference.clock, tolerance)
        assert_agree(fast.row[0], reference.row[0], tolerance)
        assert_agree(fast.row[1], reference.row[1], tolerance)
        assert_agree(fast.markers, reference.markers, tolerance)


@pytest.mark.parametrize("seed", range(6 if LONG_TRIALS else 3))
def test_the_twins_stop_alike(seed):
    rng = np.random.default_rng(seed)
    size = rng.uniform(0.2, 0.5)
    phase = rng.uniform(0, 6)
    start = (lambda x: 1 + size * np.sin(2 * np.pi * x + phase), 0)
    ends = [
        (waves.Periodic(),) * 2,
        (waves.Fixed(v=0), waves.Orifice(0.02)),
        (waves.Absorbing(), waves.Fixed(v=lambda t: t)),
    ]
    errors = []
    for backend in ("fast", "reference"):
        left, right = ends[seed % 3]
        with pytest.raises(SolverError, match=r"shock|supercritical") as caught:
            waves.solve(
                waves.Channel(1, gravity=1), 9, initial=start, left=left, right=right, reaches=60, backend=backend
            )
        errors.append(caught.value)
    assert str(errors[0]) == str(errors[1])
    assert_agree(errors[0].partial.u, errors[1].partial.u)
