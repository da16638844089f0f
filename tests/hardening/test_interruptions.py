"""A simulation that is interrupted goes on as if it had not been."""

import contextlib
import inspect
import itertools
import signal
import sys
from functools import partial

import numpy as np
import pytest
from oddities import some
from simulations import carried, rod, tide, van_der_pol
from support import WATER, pipe

from quincunx import Dirichlet, Robin, conservation, ode, surge, waves

STEPS = 5


def oscillator(wrap, method, **options):
    def jac(t, y, mu):
        return [[0, 1], [-2 * mu * y[0] * y[1] - 1, mu * (1 - y[0] ** 2)]]

    return ode.Simulation(wrap(van_der_pol), 0, [2, 0], method, args=(3,), jac=wrap(jac), **options)


def wave(medium, right, wrap, **options):
    left = waves.Fixed(u=wrap(lambda t: 1 + t / 100))
    return waves.Simulation(medium, initial=(1, 0), left=left, right=right, reaches=6, **options)


def network(wrap, **options):
    tank = surge.Device("D", "J", wrap(lambda t, head, y: (head - y) / 100), wrap(lambda t, head, y: head - y), 50.0)
    case = surge.Case(
        nodes=[surge.Reservoir("R", 50), surge.Junction("J"), surge.Outlet("V", flow=0.1)],
        links=[pipe("P", "R", "J", 200), pipe("Q", "J", "V", 100)],
        devices=[tank],
        events=[surge.Event(node="V", opening=wrap(lambda t: 1 / (1 + 5 * t)))],
        duration=1,
        time_step=0.1,
    )
    return surge.Simulation(case, **options)


#: Each takes a wrapper for every function of its problem.
MAKERS = {
    "leapfrog": lambda w, **more: carried(12, "leapfrog", w(tide), source=w(tide), inflow=w(np.sin), **more),
    "inflow": lambda w, **more: carried(301, inflow=w(np.sin), **more),
    "heat": lambda w, **more: rod(12, right=Robin(w(np.exp), 1, w(np.sin)), source=w(tide), damped_start=True, **more),
    "heat-end": lambda w, **more: rod(301, left=Dirichlet(w(np.cos)), damped_start=True, **more),
    **{method: partial(oscillator, method=method) for method in ("rk45", "dop853", "radau")},
    **{method: partial(oscillator, method=method, dt=0.05) for method in ("rk4", "ab3", "am2", "bdf3")},
    "equation": lambda w, **more: wave(
        waves.Line(1, 1, 1, drag=1), waves.Equation(w(lambda t, u, v: u**3 - v - 2)), w, **more
    ),
    "dynamic": lambda w, **more: wave(
        waves.Line(1, 1, 1), waves.Dynamic(w(lambda t, u, v, y: u - y), w(lambda t, u, v, y: v), 0.5), w, **more
    ),
    "source": lambda w, **more: wave(
        waves.System(1, [[1, 0, 0, 1], [0, 1, 1, 0]], w(lambda x, t, u, v: (v, u**3))), waves.Absorbing(), w, **more
    ),
    "quasilinear": lambda w, **more: wave(waves.QuasilinearSystem(1, w(WATER.a)), waves.Absorbing(), w, **more),
    "surge": network,
    "conservation-inflow": lambda w, **more: conservation.Simulation(
        conservation.Burgers(), range(6), initial=1, left={"u": w(np.exp)}, **more
    ),
    "conservation-law": lambda w, **more: conservation.Simulation(
        conservation.Law(w(np.sin), w(np.cos), w(lambda x, t, u: t - u)), range(6), initial=np.sin, **more
    ),
}


class Fault(Exception):
    pass


def reading(run):
    if isinstance(run, surge.Simulation):
        return np.array([run.t, *run.head.values(), *run.flow.values()])
    return np.append(run.t, run.y if isinstance(run, ode.Simulation) else run.u)


def assert_goes_on(run, expected, label):
    for _ in range(STEPS + 1):
        if run.t < expected[0]:
            run.step()
    assert np.array_equal(reading(run), expected), label


@pytest.mark.parametrize("error", [Fault, KeyboardInterrupt])
@pytest.mark.parametrize("name", MAKERS)
def test_an_exception_from_any_call_of_a_function_is_passed_on_and_harms_nothing(backend, name, error):
    calls = 0
    failing = range(0)

    def wrap(function):
        def wrapped(*arguments):
            nonlocal calls
            calls += 1
            if calls - 1 in failing:
                raise error
            return function(*arguments)

        return wrapped

    whole = MAKERS[name](wrap, backend=backend)
    calls = 0
    whole.step(STEPS)
    assert calls
    for first in some(name, range(calls), 3):
        run = MAKERS[name](wrap, backend=backend)
        calls = 0
        failing = range(first, 10**9)
        with pytest.raises(error):
            run.step(STEPS)
        failing = range(0)
        assert_goes_on(run, reading(whole), f"call {first}")


@contextlib.contextmanager
def ctrl_c(moment):
    """Python looks for signals as one of its functions starts, and as a compiled one returns. Count those moments."""
    counter = itertools.count()

    def watch(frame, event, argument):
        ours = "quincunx" in frame.f_globals["__name__"]
        starts = event == "call" and not frame.f_code.co_flags & inspect.CO_GENERATOR  # which may only be closing
        if ours and (starts or event == "c_return") and next(counter) == moment:
            signal.raise_signal(signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.setprofile(watch)
    try:
        yield counter
    finally:
        sys.setprofile(None)
        left = signal.signal(signal.SIGINT, handler)
    assert left is signal.default_int_handler


@pytest.mark.parametrize("name", MAKERS)
def test_ctrl_c_at_any_moment_harms_nothing(name, backend):
    make = partial(MAKERS[name], lambda function: function, backend=backend)
    make().step(STEPS)  # this loads modules
    whole = make()
    with ctrl_c(None) as counter:
        whole.step(STEPS)
    moments = range(next(counter))
    assert moments
    for moment in some(name, moments, 8):
        run = make()
        with contextlib.suppress(KeyboardInterrupt):
            with ctrl_c(moment) as counter:
                run.step(STEPS)
            # The count of moments follows the clock, so a run may end before this one comes.
            assert next(counter) <= moment, f"the Ctrl-C at moment {moment} was swallowed"
        assert_goes_on(run, reading(whole), f"moment {moment}")
