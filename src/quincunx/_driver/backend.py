"""The choice between a kernel and its NumPy twin."""

import importlib
from functools import cache
from types import ModuleType

from quincunx._errors import InputError

_PACKAGES = {"fast": "quincunx._core", "reference": "quincunx._reference"}


def kernel(backend: str, name: str) -> ModuleType:
    """The module `name` of a back end. There is no falling back from one to the other."""
    if not isinstance(backend, str) or backend not in _PACKAGES:
        raise InputError(f"backend must be 'fast' or 'reference', not {backend!r}")
    return _module(backend, name)


@cache
def _module(backend: str, name: str) -> ModuleType:
    return importlib.import_module(f"{_PACKAGES[backend]}.{name}")
