"""Crank-Nicolson's ringing is reported wherever it comes from, and nothing else is."""

import numpy as np
import pytest

from quincunx import Dirichlet, Neumann, Robin, heat

pytestmark = pytest.mark.filterwarnings("error")

X = np.linspace(0, 1, 81)
SWITCH = [[0, 900], [0.5, 900], [0.5, 300]]
ROD = {"initial": 900, "left": Dirichlet(900), "right": Neumann(0), "dt": 0.05}
AT_THE_START = {
    "wall": {"left": Dirichlet(300)},
    "wall-by-schedule": {"left": Dirichlet([[0, 900], [0, 300]])},
    "bath": {"right": Robin(1, 1e-3, 300)},
    "contact": {"initial": lambda x: np.where(x < 0.4, 900, 300)},
    "hot-spot": {"initial": 900 + 100 * (np.arange(81) == 30)},
    "with-a-source": {"left": Dirichlet(300), "source": lambda x, t: x * t},
}
LATER = {
    "schedule": {"left": Dirichlet(SWITCH)},
    "function": {"left": Dirichlet(lambda t: 900 if t < 0.52 else 300)},
    "bath": {"right": Robin(1, 1e-3, SWITCH)},
    "immersion": {"right": Robin(lambda t: 500 * (t > 0.5), 1, 0)},
    "source": {"source": lambda x, t: 1e4 * (t > 0.5) * (abs(x - 0.05) < 0.02)},
}
SMOOTH = {
    "mode": {"initial": 900 + 50 * np.sin(np.pi * X / 2)},
    "at-rest": {},
    "tide": {"left": Dirichlet(lambda t: 900 + np.sin(3 * t))},
    "ramp": {"left": Dirichlet([[0, 900], [0.3, 900], [0.9, 300]])},
    "heater": {"source": 5},
    "growing-source": {"source": lambda x, t: np.sin(t) * x},
    "flux": {"right": Neumann(3)},
    "slight-mismatch": {"initial": 900.1 + 50 * np.sin(np.pi * X / 2)},
    "short-step": {"left": Dirichlet(300), "dt": 1 / 80**2},
    "implicit": {"left": Dirichlet(300), "scheme": "implicit"},
}


@pytest.mark.parametrize(("t_end", "t_eval"), [(0.05, None), (1, None), (1, [1])])
@pytest.mark.parametrize("name", AT_THE_START)
def test_a_jump_at_the_start_is_reported_and_the_remedy_works(name, t_end, t_eval, backend):
    problem = ROD | AT_THE_START[name] | {"backend": backend}
    with pytest.warns(UserWarning, match="rings .* at t = 0:.* Use damped_start=True") as caught:
        heat.solve(1, X, t_end, t_eval=t_eval, **problem)
    assert [each.filename for each in caught] == [__file__]
    assert heat.solve(1, X, t_end, damped_start=True, **problem).u.min() >= 300 - 1e-9


@pytest.mark.parametrize("t_end", [0.55, 3])
@pytest.mark.parametrize("name", LATER)
def test_a_later_jump_is_reported(name, t_end, backend):
    with pytest.warns(UserWarning, match="rings .* at t = 0.5:.* damped_start acts only at t = 0"):
        heat.solve(1, X, t_end, damped_start=True, backend=backend, **ROD | LATER[name])


@pytest.mark.parametrize("others", [{}, {"right": Neumann(lambda t: 0)}, {"source": lambda x, t: 0}])
def test_a_jump_that_the_host_sets_is_reported(others, backend):
    run = heat.Simulation(1, X, backend=backend, **ROD | others)
    run.step(20)
    run.set(left=300)
    with pytest.warns(UserWarning, match="rings .* at t = 1:"):
        [run.step() for _ in range(5)]


def test_a_jump_is_found_among_many_nodes():
    x = np.linspace(0, 1, 50_001)
    with pytest.warns(UserWarning, match="near x = 0.6543"):
        heat.solve(1, x, 1e-7, initial=np.arange(len(x)) == 32_716, left=Neumann(0), right=Neumann(0), dt=1e-8)


@pytest.mark.parametrize("name", SMOOTH)
def test_a_run_that_does_not_ring_is_quiet(name):
    assert heat.solve(1, X, 1, **ROD | SMOOTH[name]).u.min() >= 300 - 1e-9


def test_a_host_that_follows_a_curve_is_not_warned():
    run = heat.Simulation(1, X, **ROD)
    for k in range(1, 61):
        run.set(left=900 + np.sin(0.15 * k))
        run.step()
    scheduled = heat.solve(1, X, 3, **ROD | SMOOTH["tide"])
    np.testing.assert_allclose(run.u, scheduled.u[-1], rtol=1e-12)
