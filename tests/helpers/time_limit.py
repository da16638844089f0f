"""A pytest plugin that ends the hangs which pytest-timeout cannot.

pytest-timeout fails a test from a signal handler. That handler never runs while a kernel spins, and it leaves child
processes and threads behind, for which the test or the interpreter would then wait.
"""

import faulthandler
import multiprocessing
import os
import signal
import sys
import threading

import pytest
from trials import TRIALS

#: Seconds that a test gets to unwind after its limit, before its whole process is ended.
GRACE = 10
STDERR = pytest.StashKey[int]()


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    config.stash[STDERR] = os.dup(sys.__stderr__.fileno())  # pytest captures the original during a test
    if config.option.timeout is None and "PYTEST_TIMEOUT" not in os.environ:
        config.option.timeout = float(config.getini("timeout")) * max(TRIALS, 1)


def end_process_after(seconds, config):
    """The watchdog is a thread in C, which needs no GIL. It prints the stack of every thread."""
    faulthandler.dump_traceback_later(seconds, exit=True, file=config.stash[STDERR])


@pytest.hookimpl(wrapper=True)
def pytest_timeout_set_timer(item, settings):
    started = yield
    if settings.method == "signal" and threading.current_thread() is threading.main_thread():
        fail = signal.getsignal(signal.SIGALRM)

        def kill_children_and_fail(*arguments):
            for child in multiprocessing.active_children():  # subprocess.run kills its own
                child.kill()
            fail(*arguments)

        signal.signal(signal.SIGALRM, kill_children_and_fail)
    end_process_after(settings.timeout + GRACE, item.config)
    return started


def pytest_timeout_cancel_timer():
    faulthandler.cancel_dump_traceback_later()


def pytest_unconfigure(config):
    """Python does not exit while a thread that a failed test has left is running."""
    if any(not thread.daemon for thread in threading.enumerate() if thread is not threading.main_thread()):
        end_process_after(GRACE, config)
