"""The suite's own guards: no hang outlasts the time limit, and Ctrl-C works in a background job."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these use the signals and the C library of POSIX")

HANGS = """
import ctypes, multiprocessing, subprocess, sys, threading, time
from concurrent.futures import ProcessPoolExecutor
import time_limit

time_limit.GRACE = 2

def test_command():
    subprocess.run([sys.executable, "-c", "import time; time.sleep(600)"])

def test_pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(time.sleep, 600).result()

def test_thread():
    threading.Thread(target=time.sleep, args=[600]).start()

def test_kernel():
    mutex = ctypes.create_string_buffer(256)
    library = ctypes.PyDLL(None)  # its calls keep the GIL
    library.pthread_mutex_init(mutex, None)
    library.pthread_mutex_lock(mutex)
    library.pthread_mutex_lock(mutex)
"""

CTRL_C = """
import signal, subprocess, sys
import pytest

def test_ctrl_c():
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    child = subprocess.run([sys.executable, "-c", "import signal; signal.raise_signal(signal.SIGINT)"])
    assert child.returncode == -signal.SIGINT
"""


def run_pytest(folder, source, *options):
    """The output ends only when every process that holds the pipe has ended."""
    (folder / "test_inner.py").write_text(source)
    plugins = ["-p", "pytest_timeout", "-p", "conftest"]
    command = [sys.executable, "-m", "pytest", "-s", *plugins, *options]
    environment = os.environ | {"PYTHONPATH": f"{TESTS}:{TESTS / 'helpers'}", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_a_hung_child_fails_its_test_and_a_hung_thread_does_not_hold_up_the_exit(tmp_path):
    done = run_pytest(tmp_path, HANGS, "--timeout=0.5", "-k", "not kernel")
    assert "2 failed, 1 passed" in done.stdout


def test_a_hang_in_compiled_code_ends_the_process_and_names_the_test(tmp_path):
    done = run_pytest(tmp_path, HANGS, "--timeout=0.5", "-k", "kernel")
    assert done.returncode == 1
    assert "in test_kernel" in done.stderr


def test_ctrl_c_reaches_a_test_and_its_children_though_it_was_ignored_at_the_start(tmp_path):
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        done = run_pytest(tmp_path, CTRL_C, "--timeout=60")
    finally:
        signal.signal(signal.SIGINT, handler)
    assert done.returncode == 0, done.stdout
