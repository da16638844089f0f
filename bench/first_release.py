"""Release 0.1 as a contender: it is built from the history once, and runs in a process of its own."""

import multiprocessing
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

COMMIT = "3c01fa8"
ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "build" / "first-release"


def _use_it() -> None:
    sys.path.insert(0, str(FOLDER))
    import quincunx

    assert quincunx.__version__.startswith("0.1"), quincunx.__file__


@cache
def _worker() -> ProcessPoolExecutor:
    if not FOLDER.exists():
        source = f"git+{ROOT.as_uri()}@{COMMIT}"
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", FOLDER, source], check=True)
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _use_it)


def released(work: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """A call of `work` with that release. Its answer should be small, as the time includes sending it back."""
    return lambda: _worker().submit(work, *arguments).result()
