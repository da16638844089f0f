"""Shallow water against exact solutions."""

import numpy as np
import pytest
from exact_flows import G, bed_for, bowl, bump, bump_with_jump, centres, dam_break, jump, sloshing
from support import orders

from quincunx import conservation
from quincunx.conservation import ShallowWater

DRY = {"depth": 0, "discharge": 0}
CRITICAL = (4 / G) ** (1 / 3)  # the depth, for a discharge of 2


def final(law, x, t_end, **options):
    found = conservation.solve(law, x, t_end, t_eval=[t_end], **options)
    return found["depth"][0], found["discharge"][0]


@pytest.mark.parametrize(("downstream", "t_end"), [(0.2, 0.12), (0, 0.07)], ids=["Stoker", "Ritter"])
def test_a_dam_break(backend, downstream, t_end):
    x = centres(-0.5, 0.5, 300)
    start = jump(ShallowWater.fields, x, (1, 0), (downstream, 0))
    found = conservation.solve(ShallowWater(), x, t_end, initial=start, backend=backend)
    assert abs(found["depth"][-1] - dam_break(1, downstream, x / t_end)[0]).mean() < 1.5e-3
    assert found["depth"].min() >= 0
    assert found["depth"].sum(axis=1) == pytest.approx(start["depth"].sum(), rel=1e-13)


def test_a_flow_over_a_bump_jumps_at_the_right_place():
    x = centres(0, 25, 250)
    start = {"depth": 0.33 - bump(x), "discharge": 0}
    depth, discharge = final(ShallowWater(bump), x, 400, initial=start, left={"discharge": 0.18}, right={"depth": 0.33})
    exact, place = bump_with_jump(x, 0.18, 0.33)
    assert abs(depth - exact).mean() < 3e-4
    assert x[np.diff(depth).argmax()] + 0.05 == pytest.approx(place, abs=0.1)
    assert discharge[abs(x - place) > 0.5] == pytest.approx(0.18, rel=1e-2)


def test_water_sloshes_in_thackers_bowl():
    x = centres(-2, 2, 400)
    t_end = 5 * 2 * np.pi / np.sqrt(G)
    times = np.linspace(0, t_end, 41)
    found = conservation.solve(ShallowWater(bowl), x, t_end, initial=sloshing(x, 0), t_eval=times)
    assert abs(found["depth"] - sloshing(x, times[:, None])["depth"]).mean(axis=1).max() < 1e-3
    assert found["depth"].min() >= 0
    assert found["depth"].sum(axis=1) == pytest.approx(found["depth"][0].sum(), rel=1e-13)


@pytest.mark.parametrize(
    ("shape", "manning", "left", "right"),
    [
        (lambda s: 1 + 0.5 * np.exp(-16 * s**2), 0.033, False, True),
        (lambda s: 1 - 0.2 * np.exp(-36 * s**2), 0.04, True, False),
        (lambda s: 1 - np.tanh(3 * s) / 3, 0.0218, False, False),
    ],
    ids=["subcritical", "supercritical", "transcritical"],
)
def test_macdonalds_channels_fill_from_dry_and_are_second_order_near_critical_flow(shape, manning, left, right):
    def exact(x):
        return CRITICAL * shape(x / 1000 - 0.5)

    ends = {
        "left": {"discharge": 2} | ({"depth": exact(0)} if left else {}),
        "right": {"depth": exact(1000)} if right else "outflow",
    }
    errors = []
    for n in (100, 200, 400):
        x = centres(0, 1000, n)
        depth, _ = final(ShallowWater(bed_for(exact, x, 2, manning), manning), x, 2000, initial=DRY, **ends)
        errors.append(abs(depth - exact(x)).mean())
    assert errors[0] < 1e-4
    assert orders(errors).min() > 1.9


def test_friction_is_second_order_in_time_and_never_turns_the_flow():
    def discharge(n, manning):
        ring = {"left": "periodic", "right": "periodic"}
        return final(ShallowWater(0, manning), centres(0, 100, n), 50, initial={"depth": 1, "discharge": 1}, **ring)[1]

    errors = [abs(discharge(n, 0.05)[0] - 1 / (1 + G * 0.05**2 * 50)) for n in (20, 40, 80)]
    assert orders(errors) == pytest.approx(2, abs=0.1)
    assert 0 < discharge(20, 30)[0] < 1e-4


@pytest.mark.parametrize("end", ["wall", "periodic", "outflow", {"discharge": 0}], ids=str)
def test_a_lake_with_islands_stays_at_rest(backend, end):
    for seed in range(12 if backend == "fast" else 1):
        rng = np.random.default_rng(seed)
        bed = 300 + rng.random(40)
        depth = np.maximum(300.7 - bed, 0)
        start = {"depth": depth, "discharge": 0}
        law = ShallowWater(bed, 0.03 * (seed % 2))
        lake = conservation.Simulation(law, range(40), initial=start, left=end, right=end, backend=backend)
        lake.step(2000 if backend == "fast" else 20)
        assert abs(lake.view() - [depth, 0 * depth]).max() < 1e-11


@pytest.mark.parametrize("courant", [0.9, 1])
def test_a_ripple_does_not_grow_in_ponds_of_a_few_cells(courant):
    rng = np.random.default_rng(0)
    x = np.arange(300)
    bed = np.sin(x * (0.2 + x / 1000))
    for level in (-0.5, 0, 0.5):
        start = {"depth": np.maximum(level - bed, 0) * (1 + 1e-9 * rng.normal(size=300)), "discharge": 0}
        ponds = conservation.Simulation(ShallowWater(bed), x, initial=start, courant=courant)
        ponds.step(10_000)
        assert abs(ponds["discharge"]).max() < 1e-8


@pytest.mark.parametrize("seed", range(12))
def test_water_thrown_over_rough_ground_gains_no_energy_and_no_wild_speed(seed):
    rng = np.random.default_rng(seed)
    x = centres(0, 10, 70)
    bed = rng.random(70) if seed % 2 else (1 + np.sin(rng.uniform(0.5, 3) * x))
    start = {"depth": rng.random(70) * (x < 3), "discharge": 0}
    found = conservation.solve(ShallowWater(bed), x, 20, initial=start, left="wall", right="wall")
    depth = found["depth"]
    velocity = found["discharge"] / np.maximum(depth, 1e-300)
    energy = (depth * (G * (depth / 2 + bed) + velocity**2 / 2)).sum(axis=1)
    assert depth.min() >= 0
    assert energy.max() <= energy[0]
    assert abs(velocity).max() < 2 * np.sqrt(G) + np.sqrt(2 * G * np.ptp(bed))


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_hydrograph_onto_a_dry_bed_brings_all_its_water(side):
    peak = 2 if side == "left" else -2
    ends = {"left": "wall", "right": "wall", side: {"discharge": [[10, 0], [30, peak], [60, 0]]}}
    depth, _ = final(ShallowWater(0, 0.03), centres(0, 100, 100), 100, initial=DRY, **ends)
    assert depth.sum() == pytest.approx(50, rel=1e-4)


@pytest.mark.parametrize("slope", [1e-3, 5e-2], ids=["mild", "steep"])
def test_a_channel_returns_to_its_normal_depth_after_a_flood(slope):
    x = centres(0, 1000, 100)
    normal = (0.03 / np.sqrt(slope)) ** 0.6
    flood = {"discharge": [[0, 1], [100, 4], [200, 1]]}
    depth, _ = final(ShallowWater(-slope * x, 0.03), x, 8000, initial={"depth": normal, "discharge": 1}, left=flood)
    assert depth[20:] == pytest.approx(normal, rel=1e-4)


@pytest.mark.parametrize("left", [{"discharge": 5}, {"depth": 0.5}, {"depth": 0.5, "discharge": 5}], ids=str)
def test_a_supercritical_stream_passes_a_low_tailwater_unchanged(left):
    start = {"depth": 0.5, "discharge": 5}
    depth, discharge = final(ShallowWater(), centres(0, 10, 30), 5, initial=start, left=left, right={"depth": 1})
    assert depth == pytest.approx(0.5, rel=1e-12)
    assert discharge == pytest.approx(5, rel=1e-12)


def test_a_high_tailwater_drives_a_jump_upstream_and_drowns_the_inlet():
    jet = {"depth": 0.5, "discharge": 2}
    x = centres(0, 100, 200)
    law = ShallowWater()
    behind = 2 * (4 - np.sqrt(G / 2 * (1 / 2 + 1 / 0.5)) * 1.5)
    depth, _ = final(law, x, 15, initial=jet, left=jet, right={"depth": 2})
    assert abs(depth - np.where(x < 100 + 15 * (behind - 2) / 1.5, 0.5, 2)).mean() < 1e-2
    drowned = conservation.solve(law, x, 5, initial={"depth": 3, "discharge": 0}, left=jet, right="wall", t_eval=[5])
    assert drowned["depth"].sum() / 2 == pytest.approx(310, rel=1e-13)


@pytest.mark.parametrize("right", [{"depth": 0}, {"depth": 0.2}, {"discharge": 9}], ids=str)
@pytest.mark.filterwarnings("ignore:.*a withdrawal of 9 m2/s is not met")
def test_an_outlet_that_asks_for_too_much_is_a_free_overfall(right):
    x = centres(-1, 0, 200)
    depth, _ = final(ShallowWater(), x, 0.25, initial={"depth": 1, "discharge": 0}, right=right)
    assert abs(depth - dam_break(1, 0, x / 0.25)[0]).mean() < 1.5e-3
