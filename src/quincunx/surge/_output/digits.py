"""Tables of numbers as text: what ``",%.10g"`` gives for each, several times as fast.

A network's histories hold millions of numbers. Each is put together from look-up tables, in a cell of 32 bytes that
has a slot for every character that it might need. The slots that stay empty are then dropped::

    bytes 0 to 7     the comma, the sign, and the "0.000" of a small number
    bytes 8 to 27    ten digits, each with a slot after it for the point
    bytes 28 to 31   the exponent
"""

from functools import cache
from typing import Any

import numpy as np

from quincunx._types import Floats

_DIGITS = 10
_CELL = 32  # bytes
_WORD = np.dtype("<u8")
_EXPONENTS = range(-99, _DIGITS)  # Python formats the numbers outside it
_LEAST_PLAIN = -4  # exponent of a number that is written without one
_NEAR_TIE = 0.4999  # of the last digit; Python also settles the roundings that are closer than this
_CHUNK = 2**13  # numbers at a time, to stay in the cache


def _words(cells: list[bytes]) -> Any:
    return np.frombuffer(b"".join(each.ljust(_CELL, b"\0") for each in cells), _WORD).reshape(len(cells), -1)


@cache
def _tables() -> tuple[Any, Any, Any, Any]:
    """By four digits: their slots, and the place of the last that is not 0. By form: its characters, and its digits.

    A form is an exponent, with a count of significant digits.
    """
    fours = [b"%04d" % k for k in range(10_000)]
    slots = np.frombuffer(b"".join(fours), np.uint8).astype("<u2").view(_WORD)
    last = np.array([len(each.rstrip(b"0")) or -_DIGITS for each in fours])
    marks = []
    masks = []
    for exponent in _EXPONENTS:
        is_small = _LEAST_PLAIN <= exponent < 0
        whole = 0 if is_small else max(exponent + 1, 1)  # digits before the point
        start = b",\0" + (b"0." + b"0" * (-exponent - 1) if is_small else b"")
        end = b"e-%02d" % -exponent if exponent < _LEAST_PLAIN else b""
        for count in range(_DIGITS + 1):
            point = b"\0" * (2 * whole - 1) + b"." if 0 < whole < count else b""
            marks.append(start.ljust(8, b"\0") + point.ljust(2 * _DIGITS, b"\0") + end)
            masks.append(b"\0" * 8 + b"\xff\0" * max(count, whole))
    return slots, last, _words(marks), _words(masks)


def _cells(values: Floats) -> Any:
    slots, last, marks, masks = _tables()
    size = abs(values)
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(np.where(size > 0, size, 1)))
        exponent = np.clip(exponent, _EXPONENTS[0], _EXPONENTS[-1]).astype(np.intp)
        row = exponent - _EXPONENTS[0]
        scaled = size * (10.0 ** (_DIGITS - 1 - np.array(_EXPONENTS)))[row]
        rounded = np.rint(scaled)
        has_ten_digits = (scaled >= 10 ** (_DIGITS - 1)) & (rounded < 10**_DIGITS)
        is_sure = (has_ten_digits & (abs(scaled - rounded) < _NEAR_TIE)) | (size == 0)
    digits = np.where(is_sure, rounded, 0).astype(np.int64)
    first = digits // 10**6
    eight = digits // 100
    second = eight - first * 10**4
    third = (digits - eight * 100) * 100
    count = np.maximum(np.maximum(last[first], 1), np.maximum(last[second] + 4, last[third] + 8))
    form = row * (_DIGITS + 1) + count

    cells = masks.take(form, axis=0)
    for k, four in enumerate((first, second, third), 1):
        cells[:, k] &= slots[four]
    cells |= marks.take(form, axis=0)
    cells.view(np.uint8)[:, 1] = (values < 0) * np.uint8(ord("-"))
    if not is_sure.all():
        cells[~is_sure] = _words([b",%.10g" % each for each in values[~is_sure].tolist()])
    return cells


def rows_as_text(table: Floats) -> list[str]:
    """Each row's numbers to ten significant digits, with a comma before each. A negative zero is written as 0."""
    if not table.size:
        return [""] * len(table)
    values = table.ravel()
    cells = np.concatenate([_cells(values[k : k + _CHUNK]) for k in range(0, len(values), _CHUNK)])
    cells.view(np.uint8)[:: table.shape[1], 0] = ord("\n")
    return ["," + row for row in cells.tobytes().translate(None, b"\0").decode().split("\n")[1:]]
