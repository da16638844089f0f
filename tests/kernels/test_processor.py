import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from quincunx import transport, waves
from quincunx._core.cpu import AVX2


@pytest.mark.skipif(not AVX2, reason="this run is on the baseline path already")
def test_the_baseline_path_passes_the_kernel_tests():
    def python(*arguments):
        environment = os.environ | {"QUINCUNX_BASELINE": "1"}
        return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)

    assert python("-c", "from quincunx._core.cpu import AVX2; print(AVX2)").stdout.strip() == "False"
    run = python("-m", "pytest", "-q", "-p", "no:cacheprovider", str(Path(__file__).parent))
    assert run.returncode == 0, run.stdout


def test_the_floating_point_mode_is_left_as_it_was():
    waves.solve(waves.Line(1, 1, 1, 1), 1, left=waves.Fixed(u=1), right=waves.Absorbing(), reaches=10)
    assert (np.array([1e-308]) / 100).view(np.int64)[0] > 0
    transport.solve(1, range(300), 9, initial=1)
    assert (np.array([1e-308]) / 100).view(np.int64)[0] > 0
