"""Importing the package in a new interpreter, beside importing NumPy alone."""

import os
import subprocess
import sys
import tempfile

from timing import target

ROUNDS = 15
TIMED = "import time; started = time.perf_counter(); import {}; print(time.perf_counter() - started)"


def run() -> bool:
    print(f"\n{__doc__}")
    best = dict.fromkeys(("numpy", "quincunx.waves"), float("inf"))
    with tempfile.TemporaryDirectory() as folder:  # both get bytecode, as they do from pip
        environment = os.environ | {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
        for name in [*best] * ROUNDS:
            seconds = subprocess.check_output([sys.executable, "-c", TIMED.format(name)], env=environment)
            best[name] = min(best[name], float(seconds))
    numpy, waves = (1e3 * seconds for seconds in best.values())
    return target(f"quincunx.waves {waves:.0f} ms, NumPy {numpy:.0f} ms", waves / numpy, most=2)
