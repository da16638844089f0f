"""The C-level interface, from an extension that is built apart from the package."""

import importlib.util
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from simulations import MEDIA, WAVES, after, line, present, state
from support import assert_agree

from quincunx import InputError, SolverError, tridiagonal, waves

SETUP = """
import quincunx
from Cython.Build import cythonize
from setuptools import setup

setup(ext_modules=cythonize("outside.pyx", include_path=[quincunx.get_include()], language_level=3))
"""


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outside")
    shutil.copy(Path(__file__).with_name("outside.pyx"), folder)
    command = [sys.executable, "-c", SETUP, "build_ext", "-i"]
    environment = os.environ | {"CFLAGS": "-O0"}  # optimising is most of the build
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (built,) = (file for file in folder.glob("outside.*") if file.suffix in (".so", ".pyd"))
    spec = importlib.util.spec_from_file_location("outside", built)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture
def solve(outside):
    def solve(*system, in_place=False):
        *bands, rhs = (np.array(each, float) for each in system)
        x = rhs if in_place else np.empty_like(rhs)
        return outside.solve(len(x), *(each.ctypes.data for each in (*bands, rhs, x))), x

    return solve


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize("kind", ["dominant", "general", "zero pivot"])
def test_it_gives_the_bits_of_the_python_call(solve, kind, in_place):
    rng = np.random.default_rng(0)
    for n in (*range(1 + (kind == "zero pivot"), 20), 200):
        (lower, upper) = rng.uniform(-1, 1, (2, n - 1))
        (diagonal, rhs) = rng.uniform(-1, 1, (2, n))
        diagonal += 3 * (kind == "dominant")
        diagonal[0] *= kind != "zero pivot"
        status, x = solve(lower, diagonal, upper, rhs, in_place=in_place)
        assert status == "solved"
        assert np.array_equal(x, tridiagonal.solve(lower, diagonal, upper, rhs))
        assert_agree(x, np.linalg.solve(np.diag(lower, -1) + np.diag(diagonal) + np.diag(upper, 1), rhs), 1e-10)


@pytest.mark.parametrize(
    ("system", "status"),
    [
        (([-1, -1], [1, 2, 1], [-1, -1], [1, 0, 0]), "singular"),
        (([], [0], [], [1]), "singular"),
        (([np.nan], [2, 2], [1], [1, 1]), "not finite"),
        (([1], [2, np.inf], [1], [1, 1]), "not finite"),
        (([1], [2, 2], [1], [1, np.inf]), "not finite"),
        (([], [1e-200], [], [1e200]), "not finite"),
        (([], [], [], []), "bad size"),
    ],
)
def test_a_system_with_no_answer_gets_its_status(solve, system, status):
    assert solve(*system)[0] == status


@pytest.mark.parametrize("name", ["pipe", "jump", "channel", "blocked", "one-cell"])
def test_a_controller_in_c_gives_the_bits_of_one_in_python(outside, name):
    run = WAVES[f"waves-{name}"]()
    twin = WAVES[f"waves-{name}"]()
    wave = outside.Wave(run)
    view = run.view()
    found = present(run)
    assert wave.control(30, found.ctypes.data) == "solved"
    for _ in range(30):
        twin.set(left=1 + twin.v[-1] / 8)
        twin.step()
    assert (run.t, found.tobytes()) == (run.t, view.tobytes()) == state(twin)
    assert wave.step(70) == "solved"
    assert wave.times() == (after(twin, 70).t, twin.time_step)
    assert state(after(run, 2)) == state(after(twin, 2))


@pytest.mark.parametrize("name", ["jump", "channel"])
def test_waves_advance_while_another_thread_keeps_the_gil(outside, name):
    run = line(MEDIA[name])
    interval = sys.getswitchinterval()
    wave = outside.Wave(run)
    found = run.view().copy()
    worker = threading.Thread(target=wave.control, args=(20, found.ctypes.data, True))
    sys.setswitchinterval(100)  # so `start` returns only once the worker has given up the GIL in `control`
    try:
        worker.start()
        assert outside.hog(20)
    finally:
        sys.setswitchinterval(interval)
    worker.join()
    assert run.t > 0


@pytest.mark.parametrize("name", ["pipe", "channel"])
def test_a_failed_step_is_explained_in_python_and_the_handle_outlives_a_restore(outside, tmp_path, name):
    run = line(MEDIA[name], left=waves.Linear(1e-300, 0, 1e-300))
    wave = outside.Wave(run)
    run.save(tmp_path / "start")
    assert (wave.set(0, 1e100), wave.step(5)) == ("solved", "stopped")
    with pytest.raises(SolverError, match="no finite solution exists at the left end"):
        run.step()
    run.restore(tmp_path / "start")
    assert wave.step(5) == "solved"
    assert state(run) == state(after(line(MEDIA[name], left=waves.Linear(1e-300, 0, 1e-300)), 5))


def test_values_and_counts_that_cannot_serve_change_nothing(outside):
    run, twin = (line(MEDIA["pipe"], left=waves.Absorbing()) for _ in range(2))
    wave = outside.Wave(run)
    assert {wave.set(*each) for each in ((0, 1), (1, -1), (1, np.nan), (2, 1), (-1, 1))} == {"bad value"}
    assert wave.step(-1) == "bad size"
    assert state(after(run, 3)) == state(after(twin, 3))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (object, "must be a waves.Simulation"),
        (lambda: line(MEDIA["pipe"], backend="reference"), "backend"),
        (WAVES["waves-source"], "its medium"),
        (WAVES["waves-quasilinear"], "its medium"),
        (WAVES["waves-jump-tank"], "its right end"),
        (WAVES["waves-pipe-equation"], "its left end"),
    ],
)
def test_a_simulation_that_needs_python_has_no_handle(outside, make, message):
    with pytest.raises(InputError, match=message):
        outside.Wave(make())
