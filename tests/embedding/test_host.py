"""A host program that drives a simulation: steps, views, values set between steps, copies, threads and forks."""

import copy
import ctypes
import itertools
import math
import multiprocessing
import pickle
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from simulations import SIMULATIONS, after, carried, oscillator, present, rod, state
from support import SCHEMES

from quincunx import Dirichlet, InputError, Neumann, Robin, SolverError, heat, ode, transport
from quincunx._reference.stepper import Stepper


@pytest.mark.parametrize("name", SIMULATIONS)
def test_pieces_and_copies_give_the_bits_of_one_long_run(backend, name):
    whole = after(SIMULATIONS[name](backend=backend), 16)
    run = SIMULATIONS[name](backend=backend)
    copiers = itertools.cycle([copy.deepcopy, lambda run: pickle.loads(pickle.dumps(run)), copy.copy])
    for steps, copier in zip((0, 1, 1, 2, 7, 1, 4), copiers, strict=False):
        original = after(run, steps)
        run = copier(original)
        original.step()
    assert state(run) == state(whole)


@pytest.mark.parametrize("name", SIMULATIONS)
def test_a_view_follows_the_run_while_earlier_readings_stay(backend, name):
    run = SIMULATIONS[name](backend=backend)
    view = run.view()
    first = present(run)
    kept = first.copy()
    for steps in (0, 1, 1, 1, 6):
        run.step(steps)
        assert view.tobytes() == state(run)[1]
    assert state(run) == state(after(SIMULATIONS[name](backend=backend), 9))
    assert np.array_equal(first, kept)
    assert np.shares_memory(view, run.view())
    assert (view.shape, view.dtype, view.flags.writeable) == (first.shape, first.dtype, False)


@pytest.mark.parametrize("n", [12, 301])
def test_a_view_never_turns_infinite_in_silence(backend, n):
    run = rod(n, "explicit", dt=1e3, allow_unstable=True, backend=backend)
    run.view()
    with pytest.raises(SolverError, match="no longer finite"):
        run.step(100)


@pytest.mark.parametrize(
    "name",
    [
        "upwind-12",
        "upwind-301",
        "leapfrog-12",
        "mc-12",
        "heat-implicit-12",
        "heat-damped-301",
        "waves-pipe",
        "waves-jump",
        "waves-channel",
        "waves-ring",
    ],
)
def test_a_step_allocates_nothing(name):
    run = after(SIMULATIONS[name](), 300)
    run.view()
    tracemalloc.start()
    run.step()
    run.step()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak == 0


@pytest.mark.parametrize("n", [12, 301])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("speed", [1, -1])
def test_an_inflow_set_before_each_step_is_that_function_of_time(backend, scheme, n, speed):
    timed, run = (carried(n, scheme, speed, inflow=inflow, backend=backend) for inflow in (math.cos, 0))
    for k in range(1, 7):
        run.set(inflow=math.cos(k * run.dt))
        run.step()
    assert state(run) == state(after(timed, 6))


@pytest.mark.parametrize("n", [12, 301])
@pytest.mark.parametrize(
    "options",
    [{"scheme": "explicit"}, {"damped_start": True}, {"source": np.hypot}, {"left": Robin(np.exp, -1, 0)}],
    ids=str,
)
def test_ends_set_at_the_start_are_those_given_at_the_start(backend, n, options):
    left = options.get("left", Robin(2, -4, 0))
    given = rod(n, backend=backend, **options | {"left": Robin(left.a, left.b, 3), "right": Neumann(-2)})
    run = rod(n, backend=backend, **options | {"left": left, "right": Neumann(0)})
    run.set(left=3, right=-2)
    assert state(after(copy.deepcopy(run), 5)) == state(after(run, 5)) == state(after(given, 5))


def test_a_rod_settles_on_the_line_between_the_ends_last_set(backend):
    run = rod(11, "implicit", left=Dirichlet([[0, 0], [1, 2]]), right=Dirichlet(0), dt=10, backend=backend)
    for value in (5, -1):
        run.set(right=value)
        assert after(run, 10).u == pytest.approx(2 + (value - 2) * run.x, abs=1e-12)


def test_a_refused_value_changes_neither_end():
    run = rod(12)
    timed = rod(12, left=Dirichlet(np.cos))
    for values, message in (({"left": 5, "right": np.nan}, "right value must be finite"), ({"left": [1, 2]}, "single")):
        with pytest.raises(InputError, match=message):
            run.set(**values)
    assert state(after(run, 3)) == state(after(rod(12), 3))
    with pytest.raises(InputError, match=r"left value .* was given a number"):
        timed.set(left=1)
    with pytest.raises(InputError, match="periodic"):
        carried(12, periodic=True).set(inflow=1)


@pytest.mark.parametrize(
    ("method", "dt"), [("RK45", None), ("Radau", None), ("rk45", 0.01), ("ab4", 0.01), ("bdf4", 0.01)]
)
def test_a_method_forgets_its_past_when_the_host_changes_the_problem(backend, method, dt):
    gain = np.ones(1)
    run = ode.Simulation(
        lambda t, y, k, gain: -k * gain * y, 0, [1], method, dt=dt, rtol=1e-9, args=(1, gain), backend=backend
    )
    view = after(run, 8).view()
    for rate, change in (
        (-2, lambda: run.set(args=(-2, gain))),
        (1, lambda: (gain.fill(-0.5), run.set())),
        (1, lambda: run.set(y=[7])),
    ):
        change()
        t = run.t
        y = view[0]
        assert after(run, 6).y[0] == pytest.approx(y * math.exp(-rate * (run.t - t)), rel=3e-7)
        assert state(after(copy.deepcopy(run), 3)) == state(after(run, 3))
    assert y == 7


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": [1]}, r"shape \(2,\)"),
        ({"y": [1, np.inf]}, "y must be finite"),
        ({"y": [1, 1j]}, "y is complex"),
        ({"args": 3}, "tuple of 1"),
        ({"y": [0, 0], "args": ("stiff",)}, "only to finite numbers"),
    ],
)
def test_a_refused_change_leaves_an_ode_as_it_was(change, message):
    run = after(oscillator("radau"), 3)
    with pytest.raises(InputError, match=message):
        run.set(**change)
    assert state(after(run, 3)) == state(after(oscillator("radau"), 6))


def test_a_copy_is_of_the_problem_as_it_was_given():
    x = np.linspace(0, 1, 12)
    speed = np.ones(12)
    run = transport.Simulation(speed, x, initial=lambda x: x**2)
    x *= 2
    speed[:] = 0.1
    assert state(after(pickle.loads(pickle.dumps(run)), 4)) == state(after(run, 4))


def test_a_subclass_keeps_its_own_attributes_in_a_copy():
    class Wall(heat.Simulation):
        def __init__(self, name):
            self.name = name
            super().__init__(1, range(5), initial=1, left=Dirichlet(0), right=Dirichlet(0), dt=1)
            self._log = [1]

    twin = copy.deepcopy(after(Wall("north"), 2))
    assert (type(twin), twin.name, twin._log, twin.t) == (Wall, "north", [1], 2)


def test_a_compiled_function_is_shared_by_a_copy():
    row = ctypes.POINTER(ctypes.c_double)

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, row, row, ctypes.c_void_p)
    def decay(t, y, out, data):
        out[0] = -y[0]
        return 0

    run = after(ode.Simulation(decay, 0, [1], "euler", dt=0.5), 1)
    assert after(copy.deepcopy(run), 2).y == 0.125


@pytest.mark.parametrize("name", ["heat-damped-12", "heat-varying", "leapfrog-12"])
@pytest.mark.parametrize("call", range(5))
def test_ctrl_c_as_a_kernel_returns_leaves_a_state_to_go_on_from(monkeypatch, name, call):
    make = partial(SIMULATIONS[name], backend="reference")
    advance = Stepper.advance
    calls = itertools.count()

    def interrupted(self, *arguments):
        advance(self, *arguments)
        if next(calls) == call:
            raise KeyboardInterrupt

    run = make()
    monkeypatch.setattr(Stepper, "advance", interrupted)
    with pytest.raises(KeyboardInterrupt):
        any(run.step() for _ in range(6))
    left = 9 - round(run.t / run.dt)
    assert state(after(copy.deepcopy(run), left)) == state(after(run, left)) == state(after(make(), 9))


def outcome(name):
    run = SIMULATIONS[name]()
    for _ in range(10):
        run.step(4)
    return state(run)


def test_simulations_in_threads_do_not_disturb_each_other():
    alone = {name: outcome(name) for name in SIMULATIONS}
    names = [*SIMULATIONS] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(outcome, names)) == [alone[name] for name in names]


@pytest.mark.parametrize("make", [carried, rod])
def test_another_thread_runs_while_a_kernel_does(make):
    """With switching all but off, the main thread can get its turn only if the kernel gives up the GIL."""
    run = make(100_000)
    seen = threading.Event()
    interval = sys.getswitchinterval()
    worker = threading.Thread(target=lambda: any(run.step() or seen.is_set() for _ in range(20_000)))
    sys.setswitchinterval(100)
    try:
        worker.start()
        seen.set()
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert run.t < 20_000 * run.dt


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_a_forked_child_goes_on_as_its_parent_does():
    runs = [after(make(), 5) for make in SIMULATIONS.values()]
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send([state(after(run, 9)) for run in runs]), daemon=True)
    child.start()
    assert receiver.poll(60)
    assert receiver.recv() == [state(after(run, 9)) for run in runs]
    child.join()
