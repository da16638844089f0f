"""Sampling, memory, progress and interruption, which every solver shares."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import stopped_by_ctrl_c

from quincunx import InputError, QuincunxError, plot, waves


def travelling(reaches, t_end=1.0, **options):
    """u = v = sin(3 (x - t)), which the grid carries exactly."""
    left = waves.Fixed(u=lambda t: np.sin(-3 * t))
    initial = (lambda x: np.sin(3 * x),) * 2
    line = waves.Line(1, 1, 1)
    return waves.solve(line, t_end, initial=initial, left=left, right=waves.Linear(1, -1), reaches=reaches, **options)


@pytest.mark.parametrize(("t_end", "last"), [(0.3, 0.3), (0.1 + 0.2, 0.3), (0.31, 0.4), (1e-30, 0.1)])
def test_the_run_ends_on_the_first_full_row_at_or_past_the_end(t_end, last):
    assert_allclose(travelling(20, t_end).t, np.arange(round(10 * last) + 1) / 10)


def test_samples_on_the_grid_are_its_own_values(backend):
    whole = travelling(20, backend=backend)
    some = travelling(20, t_eval=[0, 0.3, 0.3, 0.7], x_eval=[1, 0.2, 0.2, 0], backend=backend)
    assert_array_equal(some.v, whole.v[np.ix_([0, 3, 3, 7], [10, 2, 2, 0])])
    assert_array_equal(some.x, [1, 0.2, 0.2, 0])


@pytest.mark.parametrize(("reaches", "t_end"), [(400, 60), (20_000, 0.01), (70_000, 1e-3), (120_000, 1e-3)])
@pytest.mark.parametrize("times", [None, 1, 60])
@pytest.mark.parametrize("places", [None, 1, 300])
def test_any_sampling_survives_the_blocks_and_the_stage(reaches, t_end, times, places):
    rng = np.random.default_rng(reaches)
    t_eval = times and np.sort([*rng.uniform(0, t_end, times), *rng.integers(0, 12, times) * 2 / reaches, t_end])
    found = travelling(reaches, t_end, t_eval=t_eval, x_eval=places and rng.uniform(0, 1, places))
    assert len(found.t) == (2 * times + 1 if times else round(t_end * reaches / 2) + 1)
    assert abs(found.u - np.sin(3 * (found.x - found.t[:, None]))).max() < (1e-5 if reaches == 400 else 1e-9)


def test_a_square_wave_sampled_off_the_grid_does_not_overshoot():
    samples = {"t_eval": np.linspace(0, 6, 701), "x_eval": np.linspace(0, 1, 97)}
    ends = {"left": waves.Fixed(u=0), "right": waves.Fixed(v=0)}
    assert abs(waves.solve(waves.Line(1, 1, 1), 6, initial=(0, 1), reaches=40, **ends, **samples).u).max() == 1


@pytest.mark.parametrize("losses", [{}, {"drag": 1}, {"resistance": 1, "leakage": 1}])
@pytest.mark.parametrize("x_eval", [[0.3], None])
def test_working_memory_is_32_bytes_a_reach_whatever_the_steps(losses, x_eval):
    reaches = 200_000
    peaks = []
    for steps in (10.5, 10.5, 500.5):  # the first run loads modules
        t_end = 2 * steps / reaches
        ends = {"left": waves.Fixed(u=np.sin), "right": waves.Absorbing(), "t_eval": [t_end], "x_eval": x_eval}
        tracemalloc.start()
        found = waves.solve(waves.Line(1, 1, 1, **losses), t_end, initial=(np.sin, np.cos), reaches=reaches, **ends)
        peaks.append(tracemalloc.get_traced_memory()[1] - found.x.nbytes - 2 * found.u.nbytes)
        tracemalloc.stop()
    assert peaks[2] <= 32 * reaches
    assert peaks[2] <= 1.01 * peaks[1]


def test_ctrl_c_stops_a_run_that_would_take_hours_and_leaves_it_usable():
    ends = {"left": waves.Fixed(u=1), "right": waves.Absorbing()}
    run = waves.Simulation(waves.Line(1, 1, 1, drag=1), reaches=20_000, **ends)
    with stopped_by_ctrl_c():
        run.step(10**9)
    run.step()
    assert run.u[0] == 1


def test_progress_is_shown_only_when_asked_for(capsys):
    travelling(20)
    assert capsys.readouterr().err == ""
    travelling(20, progress=True)
    assert "step" in capsys.readouterr().err


def test_to_xarray():
    found = travelling(20)
    assert_array_equal(found.to_xarray().v.sel(x=0.5), found.v[:, 5])


def test_plots_draw_the_samples(pyplot):
    found = travelling(20)
    assert_array_equal(plot.history(found, 0.52, field="v").lines[0].get_ydata(), found.v[:, 5])
    assert_array_equal(plot.profile(found, [0.2]).lines[0].get_ydata(), found.u[2])
    assert_array_equal(plot.plane(found).collections[0].get_array(), found.u)
    assert [ax.get_xlabel() for ax in found.plot().axes[:3]] == ["t", "x", "x"]
    assert [ax.get_xlabel() for ax in travelling(20, x_eval=1).plot().axes] == ["t"]
    with pytest.raises(InputError, match="no field 'w'"):
        found.plot("w")


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(QuincunxError, match=r'pip install "quincunx\[xarray\]"'):
        travelling(4).to_xarray()


def test_importing_loads_no_extra_and_no_scipy():
    code = "import sys; from quincunx import waves, surge, plot, cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "quincunx.surge" in loaded
    assert not {"scipy", "matplotlib", "tqdm", "pint", "xarray"} & set(loaded)
