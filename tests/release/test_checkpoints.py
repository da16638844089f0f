"""A checkpoint of release 0.1 is taken up whole, and goes on as it did there."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from release.restarts import FOLDER, SIMULATIONS, values
from scipy.interpolate import CubicSpline

#: How far a run may stray from the course of 0.1, as a share of the largest value of its kind.
#: An adaptive ODE method may take other steps, and is as accurate as its rtol of 1e-6.
TOLERANCE = {"surge": 1e-8, "ode": 1e-5, "transport": 1e-12, "heat": 1e-12, "waves": 1e-10}


def course(name):
    """The times of the checkpoint and of the steps that 0.1 took from it, and the state at each."""
    with np.load(Path(__file__).parent / "0.1" / "courses.npz") as file:
        return file[f"{name}/t"], file[f"{name}/values"]


def restored(name, backend="fast"):
    run = SIMULATIONS[name](backend=backend)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*goes on with", UserWarning)
        run.restore(FOLDER / f"{name}.npz")
    return run


def assert_goes_on_as_it_did(name, run):
    t, then = course(name)
    solver = name.partition("-")[0]
    scale = np.full(then.shape[1], abs(then).max())
    if solver == "surge":
        heads = len(run.head)
        scale[heads:] = abs(then[:, heads:]).max()
        assert run.time_step == pytest.approx(t[1] - t[0])
    assert run.t == pytest.approx(t[0], rel=1e-14)
    assert (abs(values(run) - then[0]) / scale).max() < 1e-14

    way = np.sign(t[1] - t[0])
    spline = CubicSpline(way * t, then)
    while way * run.t < way * t[-3]:
        run.step()
        assert (abs(values(run) - spline(way * run.t)) / scale).max() < TOLERANCE[solver], f"at t = {run.t}"


@pytest.mark.parametrize("name", SIMULATIONS)
def test_a_checkpoint_goes_on_as_it_did(backend, name):
    assert_goes_on_as_it_did(name, restored(name, backend))


@pytest.mark.parametrize("name", SIMULATIONS)
def test_it_can_be_saved_again_and_taken_up_from_there(tmp_path, name):
    restored(name).save(tmp_path / "again")
    run = SIMULATIONS[name]()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*goes on with", UserWarning)
        run.restore(tmp_path / "again")
    assert_goes_on_as_it_did(name, run)
