"""Users' right-hand sides and Jacobians, in the forms that the engines call."""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from quincunx._checks import real_or_complex, whole_number
from quincunx._errors import InputError, SolverError
from quincunx._initial_value import Jacobian
from quincunx._limits import require_memory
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
        capsule, api = tuple.__getitem__(fun, 0), ctypes.pythonapi
        pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", api))
        context = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(("PyCapsule_GetContext", api))
        return pointer(capsule, fun.signature.encode()), context(capsule) or 0
    pointer = fun.ctypes if hasattr(fun, "address") and hasattr(fun, "ctypes") else fun  # numba's cfunc
    if not isinstance(pointer, _FunctionPointer):
        if not callable(fun):
            raise InputError(f"fun must be a function of (t, y), not {fun!r}")
        return 0, 0
    doubles, types = (ctypes.POINTER(ctypes.c_double), ctypes.c_void_p), list(pointer.argtypes or ())
    right = len(types) == 4 and types[0] is ctypes.c_double and types[1] in doubles and types[2] in doubles
    right = right and (types[3] is ctypes.c_void_p or issubclass(types[3], ctypes._Pointer))
    address = ctypes.cast(pointer, ctypes.c_void_p).value
    if not (address and right and pointer.restype in (ctypes.c_int, ctypes.c_int64)):
        raise InputError(f"a compiled fun must be {_SIGNATURE}: declare its argtypes and restype so")
    return address, 0


def jacobian(jac: Any, sparsity: Any, bands: tuple[Any, Any], args: list[Any], t0: float, y0: Any) -> Jacobian:
    """The bands are those declared, or else those of the sparsity pattern or of a sparse Jacobian at the start."""
    n, is_complex = len(y0), y0.dtype == complex
    packed = any(each is not None for each in bands)
    if packed:
        declared = tuple(
            0 if each is None else whole_number(name, each, 0)
            for name, each in zip(("lband", "uband"), bands, strict=True)
        )
    else:
        pattern = sparsity if jac is None else jac
        if callable(jac):
            pattern = jac(t0, y0.copy(), *args)
        declared = (n - 1, n - 1)
        if hasattr(pattern, "tocoo") or (jac is None and pattern is not None):
            rows, columns, _ = _entries("jac" if jac is not None else "jac_sparsity", pattern, n, True, None)
            declared = int((rows - columns).max(initial=0)), int((columns - rows).max(initial=0))
    lower, upper = (min(each, n - 1) * (1 + is_complex) + is_complex for each in declared)
    size = n * (1 + is_complex)
    banded = 2 * lower + upper + 1 < size
    height = lower + upper + 1 if banded else size
    remedy = "Declare its bands with lband and uband, and order the unknowns so that they are narrow"
    require_memory(64.0 * size * height, f"the Jacobian of {n} unknowns", remedy)

    def evaluate(t: float, y: Floats) -> Floats:
        given = jac(t, y.view(y0.dtype), *args) if callable(jac) else jac
        if (
            type(given) is np.ndarray
            and given.shape == (size, size)
            and given.dtype == float
            and not (packed or banded)
        ):
            out = given.T.copy()
        else:
            rows, columns, values = _entries("jac", given, n, is_complex, declared if packed else None)
            if is_complex:  # each entry becomes the 2 x 2 block that multiplies a real and an imaginary part
                rows, columns = (
                    np.add.outer(each, 2 * at).ravel() for each, at in (([0, 0, 1, 1], rows), ([0, 1, 0, 1], columns))
                )
                values = np.concatenate((values.real, -values.imag, values.imag, values.real))
            out, places = np.zeros((size, height)), rows - columns + upper if banded else rows
            inside = (places >= 0) & (places < height)  # Newton's method can do without an entry that appears later
            np.add.at(out, (columns[inside], places[inside]), values[inside])
        if not np.isfinite(out).all():
            raise (InputError if t == t0 else SolverError)(f"jac is not finite at t = {t:.9g}")
        return out

    return Jacobian(
        (lower, upper) if banded else None, None if jac is None else evaluate, not (jac is None or callable(jac))
    )


def _entries(
    name: str, matrix: Any, n: int, allow_complex: bool, bands: tuple[int, ...] | None
) -> tuple[Any, Any, Any]:
    """The rows, columns and values of a dense or sparse matrix, or of one packed by its `bands`."""
    sparse = hasattr(matrix, "tocoo")
    matrix = matrix.tocoo() if sparse else np.atleast_2d(numbers(name, matrix, allow_complex))
    if not sparse and bands is not None and matrix.shape == (sum(bands) + 1, n):
        band, columns = np.nonzero(matrix)
        rows = band - bands[1] + columns
        inside = (rows >= 0) & (rows < n)
        return rows[inside], columns[inside], matrix[band, columns][inside]
    if matrix.shape != (n, n):
        raise InputError(f"{name} must have shape {(n, n)}, but has shape {matrix.shape}")
    if sparse:
        return matrix.row.astype(np.intp), matrix.col.astype(np.intp), numbers(name, matrix.data, allow_complex)
    rows, columns = np.nonzero(matrix)
    return rows, columns, matrix[rows, columns]
