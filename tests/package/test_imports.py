"""What an import loads. bench/importing.py measures how long that takes."""

import subprocess
import sys

import pytest

SOLVERS = {
    "analysis",
    "bvp",
    "cli",
    "conservation",
    "differences",
    "heat",
    "ode",
    "plot",
    "poisson",
    "surge",
    "transport",
    "waves",
}
#: Parts of the standard library and of NumPy that each take several milliseconds, and that few runs need.
SLOW = {"asyncio", "concurrent", "multiprocessing", "logging", "numpy.ma", "numpy.polynomial", "numpy.random"}


@pytest.mark.parametrize(("module", "solvers"), [("quincunx", set()), ("quincunx.waves", {"waves"})])
def test_an_import_loads_no_other_solver_no_kernel_and_no_package_but_numpy(module, solvers):
    code = f"import sys, numpy; before = set(sys.modules); import {module}; print(*set(sys.modules) - before)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert {name.partition(".")[0] for name in loaded} - sys.stdlib_module_names <= {"quincunx", "numpy"}
    parts = {name.split(".")[1] for name in loaded if name.startswith("quincunx.")}
    assert parts & {*SOLVERS, "_core", "_reference"} == solvers
    assert not loaded & SLOW
