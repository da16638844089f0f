"""Users' right-hand sides, in the forms that the integrators call."""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from quincunx._errors import InputError
from quincunx._inputs.checks import real_or_complex
from quincunx._types import Floats

_FunctionPointer: Any = ctypes.CFUNCTYPE(None).__base__
_SIGNATURE = "int fun(double t, double *y, double *dydt, void *data)"


def numbers(name: str, given: Any, allow_complex: bool) -> Any:
    """An array of float64, or of complex128 if it is complex and may be."""
    array = real_or_complex(name, given)
    if array.dtype.kind == "c" and not allow_complex:
        raise InputError(f"{name} is complex, but the state is real: make y0 complex")
    return array


def converter(count: int, is_complex: bool) -> Callable[[Any], Floats]:
    def convert(result: Any) -> Floats:
        values = numbers("the result of fun", result, is_complex)
        if values.size != count or (values.ndim and max(values.shape) != count):
            raise InputError(f"fun must return {count} values, one for each in y0, but returned shape {values.shape}")
        return np.array(values, complex if is_complex else float, order="C").reshape(count).view(float)

    return convert


def compiled(fun: Any) -> tuple[int, int]:
    """The address of a compiled function and of its data, or zeros for a Python one."""
    scipy = sys.modules.get("scipy")
    if scipy is not None and isinstance(fun, scipy.LowLevelCallable):
        if fun.signature.replace("const", "").replace(" ", "") != "int(double,double*,double*,void*)":
            raise InputError(f"a compiled fun must be {_SIGNATURE}, not {fun.signature}")
        capsule = tuple.__getitem__(fun, 0)
        api = ctypes.pythonapi
        pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", api))
        context = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(("PyCapsule_GetContext", api))
        return pointer(capsule, fun.signature.encode()), context(capsule) or 0
    pointer = fun.ctypes if hasattr(fun, "address") and hasattr(fun, "ctypes") else fun  # numba's cfunc
    if not isinstance(pointer, _FunctionPointer):
        if not callable(fun):
            raise InputError(f"fun must be a function of (t, y), not {fun!r}")
        return 0, 0
    doubles = (ctypes.POINTER(ctypes.c_double), ctypes.c_void_p)
    types = list(pointer.argtypes or ())
    right = len(types) == 4 and types[0] is ctypes.c_double and types[1] in doubles and types[2] in doubles
    right = right and (types[3] is ctypes.c_void_p or issubclass(types[3], ctypes._Pointer))
    address = ctypes.cast(pointer, ctypes.c_void_p).value
    if not (address and right and pointer.restype in (ctypes.c_int, ctypes.c_int64)):
        raise InputError(f"a compiled fun must be {_SIGNATURE}: declare its argtypes and restype so")
    return address, 0
