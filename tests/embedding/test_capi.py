"""The C-level interface, from an extension that is built apart from the package."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import assert_agree

from quincunx import tridiagonal

SETUP = """
import quincunx
from Cython.Build import cythonize
from setuptools import setup

setup(ext_modules=cythonize("outside.pyx", include_path=[quincunx.get_include()], language_level=3))
"""


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outside")
    shutil.copy(Path(__file__).with_name("outside.pyx"), folder)
    done = subprocess.run([sys.executable, "-c", SETUP, "build_ext", "-i"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (built,) = (file for file in folder.glob("outside.*") if file.suffix in (".so", ".pyd"))
    spec = importlib.util.spec_from_file_location("outside", built)
    spec.loader.exec_module(outside := importlib.util.module_from_spec(spec))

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
        (lower, upper), (diagonal, rhs) = rng.uniform(-1, 1, (2, n - 1)), rng.uniform(-1, 1, (2, n))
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
