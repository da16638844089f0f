"""The kernel of conservation laws against its twin, on rough seeded data that reach every fallback."""

import numpy as np
import pytest
from support import assert_agree

from quincunx import conservation

#: Every remainder in a vector, and either side of the end of a tile.
SIZES = [2, 3, 5, 8, 14, 187, 188, 189, 379]
STEPS = 8


def compare(law, n, **options):
    fast, reference = (
        conservation.Simulation(law, np.arange(n) / 4, backend=backend, **options) for backend in ("fast", "reference")
    )
    fast.step(STEPS)
    reference.step(STEPS)
    assert fast.t == pytest.approx(reference.t, rel=1e-11)
    assert_agree(fast.view(), reference.view())


def ends(rng, kinds, sides=("left", "right")):
    if rng.random() < 0.2:
        return dict.fromkeys(sides, "periodic")
    return {side: kinds[rng.integers(len(kinds))] for side in sides}


@pytest.mark.parametrize("n", SIZES)
def test_scalar_laws(n):
    rng = np.random.default_rng(n)
    kinds = ["outflow", {"u": 0.7}, {"u": np.cos}]
    cubic = {"flux": lambda u: u**3, "max_speed": lambda u: 3 * u**2}
    for law in (
        conservation.Burgers(),
        conservation.Law(**cubic),
        conservation.Law(**cubic, source=lambda x, t, u: t - u),
    ):
        compare(law, n, initial=rng.normal(size=n), **ends(rng, kinds))
    start = np.maximum(rng.normal(size=n), -(n % 2))
    compare(conservation.Advection(rng.normal(size=n)), n, initial=start, **ends(rng, [*kinds, "wall"]))


@pytest.mark.parametrize("n", SIZES[:5])
def test_a_law_of_several_fields(n):
    rng = np.random.default_rng(n)
    law = conservation.Law(
        lambda u: (u[1], u[1] ** 2 / u[0] + u[0], 0),
        lambda u: abs(u[1] / u[0]) + 1 + 0 * np.log(u[0]),
        lambda x, t, u: (0, u[2], np.sin(x) - u[1]),
        fields=("a", "b", "c"),
    )
    start = {"a": rng.uniform(0.1, 1, n), "b": rng.normal(size=n), "c": 0}
    compare(law, n, initial=start, **ends(rng, ["outflow", {"a": 1}, {"b": np.sin, "c": 1}]))


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize(("relief", "manning"), [(0, 0), (0.05, 0.05), (1, 0)])
def test_shallow_water(n, relief, manning):
    rng = np.random.default_rng([n, round(100 * relief)])
    kinds = ["outflow", "wall", {"depth": rng.random()}, {"discharge": np.sin}, {"discharge": rng.normal()}]
    kinds.append({"depth": 0.2, "discharge": rng.normal()})
    depth = rng.uniform(0.2, 1, n) * (rng.random(n) < 0.8)
    law = conservation.ShallowWater(relief * rng.random(n), manning * rng.random(n))
    compare(law, n, initial={"depth": depth, "discharge": 2 * depth * rng.normal(size=n)}, **ends(rng, kinds))


@pytest.mark.parametrize("shape", [*((n,) for n in SIZES), (2, 2), (3, 190), (190, 5), (35, 33)], ids=str)
def test_euler(shape):
    rng = np.random.default_rng(shape)
    is_plane = len(shape) == 2
    velocity = (rng.normal(), np.cos) if is_plane else rng.normal()
    kinds = ["outflow", "wall", {"pressure": 2 * rng.random()}, {"velocity": velocity}]
    kinds += [{"density": 1, "velocity": velocity}, {"density": 2, "velocity": velocity, "pressure": 1}]
    start = {
        "density": 10 ** rng.uniform(-2, 0, shape),
        "velocity": 3 * rng.normal(size=(2, *shape) if is_plane else shape),
        "pressure": 10 ** rng.uniform(-3, 0, shape),
    }
    plane = {"y": np.arange(shape[1]) / 3, **ends(rng, kinds, ("bottom", "top"))} if is_plane else {}
    compare(conservation.Euler(), shape[0], initial=start, **ends(rng, kinds), **plane)
