"""What is particular to driving and restarting a wave simulation."""

import copy

import numpy as np
import pytest
from simulations import MEDIA, PULSE, TANK, WAVES, after, line, state
from support import CHANNEL

from quincunx import InputError, waves

ENDS = {
    "u": lambda value: waves.Fixed(u=value),
    "c": lambda value: waves.Linear(1, -2, value),
    "coefficient": waves.Orifice,
}


@pytest.mark.parametrize("end", ENDS)
@pytest.mark.parametrize("name", ["pipe", "jump", "source"])
def test_a_value_set_before_each_step_is_that_function_of_time(backend, name, end):
    timed, run = (line(MEDIA[name], right=ENDS[end](value), backend=backend) for value in (lambda t: 1 + t, 1))
    for k in range(1, 7):
        run.set(right=1 + k * run.time_step)
        run.step()
    assert state(run) == state(after(timed, 6))


def test_a_host_drives_the_general_kernel_to_second_order(backend):
    def celerity(t):
        return 1 + 0.02 * np.sin(2 * np.maximum(t, 0)) ** 4

    errors = []
    for reaches in (40, 80, 160):
        ends = {"left": waves.Fixed(u=1), "right": waves.Absorbing()}
        run = waves.Simulation(CHANNEL, initial=(1, 0), reaches=reaches, backend=backend, **ends)
        while run.t < 1:
            run.set(left=celerity(run.t + run.time_step) ** 2)
            run.step()
        c = np.ones_like(run.x)
        for _ in range(40):  # a simple wave: each celerity travels from the end at 3c - 2
            c = celerity(run.t - run.x / (3 * c - 2))
        errors.append(abs(run.u - c**2).mean())
    assert min(np.log2(np.divide(errors[:-1], errors[1:]))) > 1.8


@pytest.mark.parametrize("name", ["pipe", "source", "channel"])
def test_values_set_and_not_yet_reached_are_copied_and_saved(tmp_path, backend, name):
    run = after(line(MEDIA[name], backend=backend), 3)
    fresh = line(MEDIA[name], backend=backend)
    run.set(left=1.01, right=0.03)
    run.save(tmp_path / "run")
    fresh.restore(tmp_path / "run")
    assert state(after(copy.deepcopy(run), 4)) == state(after(fresh, 4)) == state(after(run, 4))
    assert run.u[0] == 1.01


def test_a_refused_value_changes_neither_end():
    run = line(MEDIA["pipe"])
    with pytest.raises(InputError, match="right value must be non-negative"):
        run.set(left=5, right=-1)
    with pytest.raises(InputError, match="left value must be finite"):
        run.set(left=np.inf, right=1)
    assert state(after(run, 3)) == state(after(line(MEDIA["pipe"]), 3))
    for name in ("jump-tank", "pipe-equation", "ring"):
        for side in ("left", "right"):
            with pytest.raises(InputError, match=f"{side} value can be set only"):
                WAVES[f"waves-{name}"]().set(**{side: 1})


def test_a_copy_keeps_the_series_of_a_wave_that_has_left():
    for drag in np.geomspace(1e-4, 0.1, 12):
        run = after(line(waves.Line(1, 1, 1, drag=drag), **PULSE), 30)
        assert state(after(copy.deepcopy(run), 50)) == state(after(run, 50))


def test_another_initial_state_leaves_no_trace_in_an_absorbing_or_dynamic_end(tmp_path, backend):
    run = after(line(MEDIA["jump"], backend=backend, **TANK), 5)
    other = line(MEDIA["jump"], initial=(3, 1), backend=backend, **TANK)
    run.save(tmp_path / "run")
    other.restore(tmp_path / "run")
    assert np.array_equal(other.y["right"], run.y["right"])
    assert state(after(other, 20)) == state(after(run, 20))
