"""Ends and speeds that would give another answer than the one asked for."""

import numpy as np
import pytest
from exact_flows import G, centres

from quincunx import conservation
from quincunx.conservation import Euler, Law, ShallowWater

X = centres(0, 1, 40)
POOL = {"depth": 1, "discharge": 0}
AIR = {"density": 1.4, "velocity": 0, "pressure": 1}
MOST = 8 / 27 * np.sqrt(G)  # Ritter's discharge at the dam


@pytest.mark.parametrize(("side", "sign"), [("left", -1), ("right", 1)])
def test_a_withdrawal_warns_once_and_only_if_it_is_not_met(backend, side, sign):
    def drawn(discharge):
        ends = {side: {"discharge": discharge}}
        return 1 - conservation.solve(ShallowWater(), X, 0.2, initial=POOL, backend=backend, **ends)["depth"][-1].mean()

    assert drawn(sign * 0.8 * MOST) == pytest.approx(0.2 * 0.8 * MOST, rel=1e-12)
    drawn(sign * 0.97 * MOST)  # any warning is an error
    for discharge in (sign * 1.1 * MOST, [[0, 0], [0.1, sign * 3], [0.2, 0]]):
        with pytest.warns(UserWarning, match=f"{side} end, by t = .* withdrawal .* is not met") as caught:
            drawn(discharge)
        assert len(caught) == 1


def test_a_withdrawal_that_is_set_later_warns():
    pool = conservation.Simulation(ShallowWater(), X, initial=POOL, right={"discharge": 0})
    pool.step(20)
    pool.set(right={"discharge": 2})
    with pytest.warns(UserWarning, match="withdrawal of 2 m2/s"):
        pool.step(20)


@pytest.mark.parametrize(
    ("side", "speed", "words"), [("left", 3, "enters at Mach"), ("right", 3, "not met"), ("top", -3, "enters at Mach")]
)
def test_a_lone_supersonic_velocity_warns(side, speed, words):
    plane = {"y": X, "initial": AIR | {"velocity": (0, 0)}, "top": {"velocity": (0, speed)}}
    options = plane if side == "top" else {"initial": AIR, side: {"velocity": speed}}
    with pytest.warns(UserWarning, match=f"{side} end, .* {words}"):
        conservation.solve(Euler(), X, 0.1, **options)


@pytest.mark.parametrize("given", [{"velocity": 1.25}, {"pressure": 4.5}], ids=str)
def test_a_nearly_sonic_inflow_given_in_part_converges_without_a_warning(given):
    errors = []
    for n in (100, 400, 1600):
        x = centres(0, 1, n)
        found = conservation.solve(Euler(), x, 0.3, initial=AIR, left=given, t_eval=[0.3])
        errors.append(abs(found["pressure"][0] - np.where(x < 0.6, 4.5, 1)).mean())  # a shock at Mach 2
    assert errors[0] > 2 * errors[1] > 4 * errors[2]


def test_no_step_passes_over_a_pulse_in_a_table():
    pulse = {"discharge": [[2000, 0], [2001, 5], [2002, 0]]}
    dry = {"depth": 0, "discharge": 0}
    law = ShallowWater(0, 0.03)
    found = conservation.solve(law, centres(0, 100, 20), 5000, initial=dry, left=pulse, right="wall", t_eval=[5000])
    assert 5 * found["depth"].sum() == pytest.approx(5, rel=1e-9)


def test_a_flow_that_enters_by_open_ends_piles_up_evenly(backend):
    squeeze = conservation.Advection(lambda x: 0.5 - x)
    assert conservation.solve(squeeze, X, 1, initial=1, backend=backend).u[-1] == pytest.approx(np.e, rel=1e-3)


def test_a_max_speed_of_zero_warns_only_if_the_flux_has_waves():
    def flux(u):
        return u[1], u[1] ** 2 / np.maximum(u[0], 1e-9) + G / 2 * u[0] ** 2

    no_celerity = Law(flux, lambda u: abs(u[1]), fields=("h", "q"))
    conservation.Simulation(no_celerity, X, initial={"h": 0, "q": 0})
    with pytest.warns(UserWarning, match="max_speed gives 0 where the flux has a wave of speed 3.13"):
        conservation.Simulation(no_celerity, X, initial={"h": np.where(X < 0.3, 1, 0), "q": 0})
