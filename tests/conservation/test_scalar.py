"""Burgers' equation, advection and users' laws against exact solutions."""

import numpy as np
import pytest
from exact_flows import G, centres, dam_break, jump, scalar_riemann
from support import orders

from quincunx import SolverError, conservation
from quincunx.conservation import Advection, Burgers, Law

RING = {"left": "periodic", "right": "periodic"}
OWN_BURGERS = Law(lambda u: u**2 / 2, abs)
OIL = Law(lambda u: u**2 / (u**2 + (1 - u) ** 2 / 2), lambda u: u * (1 - u) / (u**2 + (1 - u) ** 2 / 2) ** 2)
QUARTIC = Law(lambda u: (u**2 - 1) * (u**2 - 4) / 4, lambda u: abs(u**3 - 2.5 * u))


@pytest.mark.parametrize("law", [Burgers(), OWN_BURGERS], ids=["built in", "own"])
@pytest.mark.parametrize(("left", "right"), [(-1, 1), (1, -0.5)], ids=["sonic fan", "shock"])
def test_burgers_riemann_problems(backend, law, left, right):
    x = centres(-1, 1, 200)
    found = conservation.solve(law, x, 0.6, initial=np.where(x < 0, left, right), backend=backend)
    assert abs(found.u[-1] - scalar_riemann(OWN_BURGERS.flux, left, right, x / 0.6)).mean() < 5e-3


@pytest.mark.parametrize(("law", "left", "right", "t_end"), [(OIL, 1, 0, 0.4), (QUARTIC, -3, 3, 0.04)])
def test_a_flux_that_is_not_convex_converges_to_the_entropy_solution(law, left, right, t_end):
    errors = []
    for n in (150, 600):
        x = centres(-1, 1, n)
        found = conservation.solve(law, x, t_end, initial=np.where(x < 0, left, right), t_eval=[t_end])
        errors.append(abs(found.u[0] - scalar_riemann(law.flux, left, right, x / t_end)).mean())
    assert errors[1] < errors[0] / 3.5


@pytest.mark.parametrize("law", [Burgers(), Advection(-0.7), OWN_BURGERS, QUARTIC])
@pytest.mark.parametrize("courant", [0.4, 1])
def test_rough_data_get_no_new_extrema_and_keep_their_total(law, courant):
    start = np.random.default_rng(1).uniform(-2, 2, 53)
    u = conservation.solve(law, range(53), 12, initial=start, courant=courant, **RING).u
    near = np.array([np.roll(u[:-1], shift, axis=1) for shift in (-1, 0, 1)])
    assert (u[1:] <= near.max(axis=0) + 1e-15).all()
    assert (u[1:] >= near.min(axis=0) - 1e-15).all()
    assert u.sum(axis=1) == pytest.approx(start.sum(), abs=1e-12)


def smooth_burgers(x, t):
    u = 0 * x
    for _ in range(60):
        u = 0.5 + np.sin(x - u * t)
    return u


def squeezed(x, t):
    """A profile that the speed -x / 2 draws together."""
    return np.exp(t / 2) * np.exp(-((x * np.exp(t / 2)) ** 2) * 2)


def driven(x, t):
    return 2 + np.sin(x - t)


SMOOTH = {
    "Burgers": (Burgers(), smooth_burgers, RING),
    "own Burgers": (OWN_BURGERS, smooth_burgers, RING),
    "varying speed": (Advection(lambda x: -x / 2), squeezed, {}),
    "inflow": (Advection(1), driven, {"left": {"u": lambda t: driven(-np.pi, t)}}),
    "source": (Law(OWN_BURGERS.flux, abs, lambda x, t, u: (u - 1) * np.cos(x - t)), driven, RING),
}


@pytest.mark.parametrize("name", SMOOTH)
def test_smooth_flow_is_second_order(name):
    law, exact, ends = SMOOTH[name]
    errors = []
    for n in (400, 800, 1600):
        x = centres(-np.pi, np.pi, n)
        found = conservation.solve(law, x, 0.5, initial=exact(x, 0), t_eval=[0.5], **ends)
        errors.append(abs(found.u[0] - exact(x, 0.5)).mean())
    assert orders(errors).mean() > 1.9


def test_a_flow_that_parts_and_meets_walls_keeps_its_load_positive():
    x = centres(-1, 1, 60)
    start = np.random.default_rng(2).random(60) ** 8
    u = conservation.solve(Advection(np.sign(np.sin(7 * x)) + x), x, 1, initial=start, left="wall", right="wall").u
    assert u.min() >= 0
    assert u.sum(axis=1) == pytest.approx(start.sum(), rel=1e-13)


def test_a_law_of_two_fields_breaks_a_dam(backend):
    water = Law(
        lambda u: (u[1], u[1] ** 2 / u[0] + G / 2 * u[0] ** 2),
        lambda u: abs(u[1] / u[0]) + np.sqrt(G * u[0]),
        fields=("h", "q"),
    )
    x = centres(-0.5, 0.5, 200)
    found = conservation.solve(water, x, 0.1, initial=jump(water.fields, x, (1, 0), (0.01, 0)), backend=backend)
    assert abs(found["h"][-1] - dam_break(1, 0.01, x / 0.1)[0]).mean() < 3e-3


def test_a_stiff_source_shortens_the_step():
    relaxing = Law(lambda u: u, lambda u: 1, lambda x, t, u: 100 * (2 - u))
    found = conservation.solve(relaxing, range(4), 1, initial=1)
    assert found.u[:, 0] == pytest.approx(2 - np.exp(-100 * found.t), abs=5e-3)


def test_a_blow_up_stops_the_run_with_what_came_before():
    exploding = Law(lambda u: u, lambda u: 1, lambda x, t, u: u**2)
    with pytest.raises(SolverError, match=r"t = 1\.0.*blow up") as caught:
        conservation.solve(exploding, range(4), 2, initial=1, t_eval=[0.5, 2])
    assert caught.value.partial.u == pytest.approx(np.full((1, 4), 2), rel=5e-3)
