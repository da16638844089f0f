"""Explaining a user's function that takes too few or too many arguments.

A function is examined only after a call has raised `TypeError`, so a sound one costs nothing. `arguments` is the
text of what it is called with, such as ``"x, t"``, and `extra` counts the ``args`` that follow those.
"""

import inspect
import re
import traceback
from typing import Any

import numpy as np

from quincunx._errors import InputError


def explain_arguments(error: Exception, name: str, function: Any, arguments: str, extra: int = 0) -> None:
    """Raise `InputError` if the call that raised `error` never got into the function, for its arguments."""
    if not isinstance(error, TypeError):
        return
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # a built-in function, which has only its message to go by
        if inspect.isbuiltin(function) and re.search(r"(takes|expected) .*arguments?\b", str(error)):
            raise _mismatch(name, arguments, extra, f"does not take that: {error}") from None
        return
    try:
        signature.bind(*range(_count(arguments, extra)))
    except TypeError:
        code = getattr(inspect.unwrap(function), "__code__", None)  # a decorator may have supplied the rest
        if not any(frame.f_code is code for frame, _ in traceback.walk_tb(error.__traceback__)):
            taken = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            raise _mismatch(name, arguments, extra, f"takes {inspect.Signature(taken)}") from None


def check_ufunc(name: str, function: Any, arguments: str, extra: int = 0) -> None:
    """A NumPy ufunc cannot be left to fail: it would take one argument too many as the place for its result."""
    if isinstance(function, np.ufunc) and function.nin != _count(arguments, extra):
        raise _mismatch(name, arguments, extra, f"is the ufunc {function.__name__}, which takes {function.nin}")


def _count(arguments: str, extra: int) -> int:
    return arguments.count(",") + 1 + extra


def _mismatch(name: str, arguments: str, extra: int, fault: str) -> InputError:
    called = ", ".join([arguments, *(f"args[{k}]" for k in range(extra))])
    return InputError(
        f"{name} is called with ({called}), but the function given {fault}. "
        "Give one that takes exactly those arguments, even if it does not use them all"
    )
