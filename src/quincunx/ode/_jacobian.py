"""Users' Jacobians in the form that Newton's method takes, and a check of the bands that they declare."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quincunx._errors import InputError, SolverError, warn
from quincunx._inputs.checks import whole_number
from quincunx._inputs.limits import require_memory
from quincunx._inputs.signatures import check_ufunc, explain_arguments
from quincunx._kernel_data.ode import Bands, Jacobian
from quincunx._types import Floats, Indices
from quincunx.ode._right_side import numbers

_NEGLIGIBLE = 1e-5  # of a row of Newton's matrix
_ROUNDING = 1e-14  # of the terms of fun
_MAX_SUSPECTS = 3  # rows


def jacobian(jac: Any, sparsity: Any, lband: Any, uband: Any, args: list[Any], t0: float, y0: Any) -> Jacobian:
    """From the arguments of `solve`."""
    n = len(y0)
    declared = None
    if lband is not None or uband is not None:
        declared = (
            0 if lband is None else whole_number("lband", lband, 0),
            0 if uband is None else whole_number("uband", uband, 0),
        )
    if jac is not None:
        return _UserJacobian(jac, declared, args, t0, y0).jacobian()
    source = "lband and uband"
    if declared is None and sparsity is not None:
        source = "jac_sparsity"
        declared = _spread(*_entries(source, sparsity, n, True, None)[:2])
    bands = _storage(declared or (n - 1, n - 1), y0)
    _require_room(bands, y0)
    check = None if bands is None else BandCheck(source, bands, y0.dtype == complex)
    return Jacobian(bands=bands, first_bands=bands, check=check)


class _UserJacobian:
    """A `jac`. Each value of it is stored in bands that hold all its entries, whatever earlier ones needed."""

    def __init__(self, jac: Any, declared: Bands | None, args: list[Any], t0: float, y0: Any) -> None:
        check_ufunc("jac", jac, "t, y", len(args))
        self._jac = jac
        self._declared = declared
        self._args = args
        self._t0 = t0
        self._y0 = y0
        self._warned = False
        self._least = declared or (len(y0) - 1, len(y0) - 1)  # the narrowest bands that are ever stored
        self._bands = _storage(self._least, y0)

    def jacobian(self) -> Jacobian:
        first_bands = self._bands
        if self._declared is None and hasattr(first := self._value(self._t0, self._y0.copy()), "tocoo"):
            rows, columns, values = _entries("jac", first, len(self._y0), True, None)
            first_bands = _storage(_spread(rows, columns), self._y0)
            self._least = (0, 0)
            self._bands = _storage(_spread(rows[values != 0], columns[values != 0]), self._y0)
        _require_room(self._bands, self._y0)
        return Jacobian(
            bands=self._bands, first_bands=first_bands, evaluate=self._evaluate, constant=not callable(self._jac)
        )

    def _value(self, t: float, y: Any) -> Any:
        if not callable(self._jac):
            return self._jac
        try:
            return self._jac(t, y, *self._args)
        except TypeError as error:
            explain_arguments(error, "jac", self._jac, "t, y", len(self._args))
            raise

    def _evaluate(self, t: float, y: Floats) -> tuple[Floats, Bands | None]:
        given = self._value(t, y.view(self._y0.dtype))
        plain = type(given) is np.ndarray and given.shape == (len(y), len(y)) and given.dtype == float
        if plain and self._declared is None and self._bands is None:
            out = given.T.copy()
            bands = None
        else:
            out, bands = self._stored(t, given, len(y))
        if not np.isfinite(out).all():
            raise (InputError if t == self._t0 else SolverError)(f"jac is not finite at t = {t:.9g}")
        return out, bands

    def _stored(self, t: float, given: Any, size: int) -> tuple[Floats, Bands | None]:
        is_complex = self._y0.dtype == complex
        rows, columns, values = _entries("jac", given, len(self._y0), is_complex, self._declared)
        if not (kept := values != 0).all():
            rows = rows[kept]
            columns = columns[kept]
            values = values[kept]
        lower, upper = _spread(rows, columns)
        needed = max(lower, self._least[0]), max(upper, self._least[1])
        bands = _storage(needed, self._y0)
        if bands != self._bands:
            self._allow(t, needed, bands)
        if is_complex:  # each entry becomes the 2 x 2 block that multiplies a real and an imaginary part
            rows = np.add.outer([0, 0, 1, 1], 2 * rows).ravel()
            columns = np.add.outer([0, 1, 0, 1], 2 * columns).ravel()
            values = np.concatenate((values.real, -values.imag, values.imag, values.real))
        height = sum(bands) + 1 if bands else size
        places = rows - columns + bands[1] if bands else rows
        out = np.bincount(columns * height + places, values, size * height).astype(float, copy=False)
        return out.reshape(size, height), bands

    def _allow(self, t: float, needed: Bands, bands: Bands | None) -> None:
        """Check bands that differ from those at the start."""
        reach = f"at t = {t:.9g}, jac has entries up to {needed[0]} below its diagonal and {needed[1]} above"
        try:
            _require_room(bands, self._y0)
        except InputError as error:
            raise (InputError if t == self._t0 else SolverError)(f"{reach}, so {error}") from None
        if self._declared is not None and not self._warned:
            self._warned = True
            warn(
                f"{reach}, beyond lband = {self._declared[0]} and uband = {self._declared[1]}. They are all used, "
                "in wider bands. Correct lband and uband, or leave them out"
            )


def _spread(rows: Indices, columns: Indices) -> Bands:
    below = rows - columns
    return int(below.max(initial=0)), -int(below.min(initial=0))


def _storage(spread: Bands, y0: Any) -> Bands | None:
    """The bands in which to store entries of this spread, or None if a dense matrix is no larger."""
    is_complex = y0.dtype == complex
    lower, upper = (min(each, len(y0) - 1) * (1 + is_complex) + is_complex for each in spread)
    return (lower, upper) if 2 * lower + upper + 1 < y0.nbytes // 8 else None


def _require_room(bands: Bands | None, y0: Any) -> None:
    size = y0.nbytes // 8
    height = sum(bands) + 1 if bands else size
    remedy = "Declare its bands with lband and uband, and order the unknowns so that they are narrow"
    require_memory(64.0 * size * height, f"the Jacobian of {len(y0)} unknowns", remedy)


def _entries(name: str, matrix: Any, n: int, allow_complex: bool, bands: Bands | None) -> tuple[Any, Any, Any]:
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


class BandCheck:
    """A `quincunx._kernel_data.ode.Check`. `source` names the arguments that declared the bands.

    One call of fun, with every component moved by a different amount, finds the rows that the Jacobian predicts badly.
    Curvature does that too. So a row is blamed only if it changes when nothing within its bands has moved.
    """

    def __init__(self, source: str, bands: Bands, is_complex: bool) -> None:
        self._source = source
        self._bands = bands
        self._parts = 1 + is_complex
        self._done = 0

    def __call__(
        self, fun: Callable[[float, Floats], Floats], t: float, h: float, point: Floats, jacobian: Floats
    ) -> float:
        y, slope, nudges = point
        lower, upper = self._bands
        with np.errstate(all="ignore"):
            moved = y + nudges * (0.3 + 0.7 * np.sin(np.arange(len(y)) ** 2.0) ** 2)
            move = moved - y
            sizes = abs(jacobian)
            row_size = self._times(sizes, move) + move / abs(h)
            allowed = _NEGLIGIBLE * row_size + _ROUNDING * (abs(slope) + self._times(sizes, abs(y)))
            excess = abs(fun(t, moved) - slope - self._times(jacobian, move)) / allowed
        suspects = np.flatnonzero(excess > 1)
        for row in suspects[np.argsort(-excess[suspects])[:_MAX_SUSPECTS]].tolist():
            within = slice(max(row - lower, 0), row + upper + 1)
            beyond = moved.copy()
            beyond[within] = y[within]
            if abs(fun(t, beyond)[row] - slope[row]) > allowed[row]:
                warn(
                    f"at t = {t:.9g}, component {row // self._parts} of fun depends on a part of y that is outside "
                    f"the bands given by {self._source}. The Jacobian lacks that entry, so the result may be wrong "
                    f"by far more than the tolerance. Widen {self._source}, or give a sparse jac"
                )
                return np.inf
        self._done += 1
        return min(1 + self._done // 4, 8)

    def _times(self, jacobian: Floats, vector: Floats) -> Floats:
        """The product of a banded matrix and a vector."""
        n, height = jacobian.shape
        product = np.zeros(n + height - 1)
        for band in range(height):
            product[band : band + n] += jacobian[:, band] * vector
        return product[self._bands[1] :][:n]
