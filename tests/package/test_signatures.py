"""A function of too few or too many arguments is told what it is called with."""

import functools
import math
import re

import numpy as np
import pytest

from quincunx import Dirichlet, InputError, analysis, bvp, conservation, heat, ode, poisson, surge, transport, waves

X = np.linspace(0, 1, 9)
A = [[1, 0, 0, 1], [0, 1, 1, 0]]


def line(medium=None, right=None, **options):
    ends = {"left": waves.Fixed(u=1), "right": right or waves.Fixed(v=0)}
    return waves.solve(medium or waves.Line(1, 1, 1), 1, reaches=8, **ends, **options)


def rod(diffusivity=1, **changes):
    return heat.solve(diffusivity, X, 1, **{"initial": 0, "left": Dirichlet(), "right": Dirichlet(), "dt": 1} | changes)


def decay(fun=lambda t, y, *args: -y, method="Radau", **options):
    return ode.solve(fun, (0, 1), [1.0, 2.0], method, **options)


def main(**parts):
    nodes = [surge.Reservoir("R", head=50), surge.Junction("J", demand=0.01)]
    pipe = surge.Pipe("P", "R", "J", length=100, diameter=0.3, wave_speed=1000, friction_factor=0.02)
    return surge.solve(surge.Case(nodes=nodes, links=[pipe], duration=0.2, **parts))


CALLS = [
    ("x, t", lambda f: transport.solve(f, X, 1, initial=0)),
    ("x", lambda f: transport.Simulation(1, X, initial=f)),
    ("t", lambda f: transport.solve(1, X, 1, initial=0, inflow=f)),
    ("x, y, u", lambda f: transport.trace(f, 1, 0, start=(X, 0, 0), s_eval=[1])),
    ("x", lambda f: conservation.solve(conservation.Advection(f), X, 1, initial=0)),
    ("u", lambda f: conservation.solve(conservation.Law(abs, f), X, 1, initial=0)),
    ("x, t, u", lambda f: conservation.solve(conservation.Law(abs, abs, f), X, 1, initial=0)),
    ("x", rod),
    ("x, t", lambda f: rod(source=f)),
    ("t", lambda f: rod(left=Dirichlet(f))),
    ("x", lambda f: bvp.solve(f, 0, 0, X, left=Dirichlet(), right=Dirichlet())),
    ("x, y", lambda f: poisson.solve(f, X, X, boundary=0)),
    ("x", lambda f: line(waves.Line(1, f, 1))),
    ("x", lambda f: line(initial=(f, 0))),
    ("x", lambda f: line(waves.System(1, f))),
    ("x", lambda f: line(waves.Channel(1, bed=f))),
    ("x, t, u, v", lambda f: line(waves.System(1, A, f))),
    ("x, t, u, v", lambda f: line(waves.QuasilinearSystem(1, f))),
    ("x, t, u, v", lambda f: line(waves.QuasilinearSystem(1, A, f))),
    ("t", lambda f: line(right=waves.Orifice(f))),
    ("t, u, v", lambda f: line(right=waves.Equation(f))),
    ("t, u, v, y", lambda f: line(right=waves.Dynamic(f, lambda t, u, v, y: v, 0))),
    ("t, u, v, y", lambda f: line(right=waves.Dynamic(lambda t, u, v, y: u - y, f, 0))),
    ("t, y", decay),
    ("t, y", lambda f: decay(f, "ab2", dt=0.1, backend="reference", vectorized=True)),
    ("t, y, args[0]", lambda f: ode.Simulation(f, 0, [1], args=(2,))),
    ("t, y", lambda f: decay(jac=f)),
    ("t, y", lambda f: decay(jac=f, lband=0)),
    ("t, y", lambda f: decay(events=f)),
    ("t, y, y'", lambda f: decay(ode.first_order(f, 2))),
    ("size", lambda f: analysis.convergence(f, [4, 2, 1])),
    ("size", lambda f: analysis.convergence(abs, [4, 2, 1], exact=f)),
    ("t", lambda f: main(events=[surge.Event(node="J", demand=f)])),
    ("t, head, y", lambda f: main(devices=[surge.Device("D", "J", flow=f)])),
    ("t, head, y", lambda f: main(devices=[surge.Device("D", "J", flow=lambda t, h, y: 0, rate=f, initial=0)])),
]


@pytest.mark.parametrize(("arguments", "call"), CALLS)
def test_every_function_is_explained_and_its_own_error_is_not_masked(arguments, call):
    for function in (lambda: 1, lambda a, b, c, d, e: 1):
        with pytest.raises(InputError, match=re.escape(f"is called with ({arguments}), but the function given takes")):
            call(function)
    with pytest.raises(TypeError, match="missing 1 required positional argument"):
        call(lambda *given: (lambda needed: 1)())


def passing_on(function, *supplied):
    return functools.wraps(function)(lambda *given: function(*given, *supplied))


class Model:
    def rate(self, y):
        return -y


@pytest.mark.parametrize(
    "function",
    [
        np.sin,
        math.sin,
        Model().rate,
        functools.partial(lambda t, y: y, 0),
        passing_on(lambda y: y),
        lambda t, y, *, k: y,
    ],
)
def test_other_kinds_of_function(function):
    with pytest.raises(InputError, match=r"fun is called with \(t, y\)"):
        decay(function)
    with pytest.raises(InputError, match=r"f is called with \(x, y\)"):
        poisson.solve(function, X, X, boundary=0)


def test_a_decorator_may_supply_arguments():
    assert decay(passing_on(lambda t, y, k: -k * y, 2)).y[0, -1] == pytest.approx(np.exp(-2), rel=1e-5)
    with pytest.raises(TypeError, match="bad operand"):
        decay(passing_on(lambda t, y, k: -k * y, None))
