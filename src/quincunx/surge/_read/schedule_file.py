"""Schedules in CSV files: two columns, time and value, below any title and header."""

import csv
import re
from pathlib import Path

from quincunx._errors import InputError
from quincunx.surge._read.column_unit import column_scale, scaled
from quincunx.surge._read.text import read_text

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_STARTS_AS_DATA = re.compile(r"""[\s"';,|]*([-+\u2212]?[.,]?\d|(nan|inf)\b)""", re.IGNORECASE)
COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|#+[,;\t])")  # but not a spreadsheet's #DIV/0! or ####
_TIME = re.compile(r"t(ime)?(\b|_)", re.IGNORECASE)
_TIME_UNITS = {"s", "sec", "seconds", "ms", "min", "h"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def read_schedule(path: Path, unit: str) -> list[tuple[float, float]]:
    """[time, value] pairs, in seconds and `unit`. A header such as ``time (ms)`` gives a column's own unit."""
    lines = [(n, line.strip()) for n, line in enumerate(read_text(path).split("\n"), 1) if line.strip(' \t,;|"')]
    first = next((k for k, (_, line) in enumerate(lines) if _STARTS_AS_DATA.match(line)), None)
    if first is None:
        raise InputError(f"{path} holds no rows of time and value")
    separator = next((each for each in ";\t|" if each in lines[first][1]), None)
    separator = separator or (" " if re.fullmatch(r"\S*\d +[-+\d.]\S*", lines[first][1]) else ",")

    rows = [(n, _cells(path, n, line, separator)) for n, line in lines[first:] if not COMMENT.match(line)]
    for number, cells in rows:
        if [bool(_NUMBER.fullmatch(cell)) for cell in cells] != [True, True] + [False] * (len(cells) - 2):
            raise InputError(f"{path}, line {number}: expected two numbers, a time and a value, but found {cells}")
    _check_decimal_mark(path, rows, separator)

    names = _column_names(path, lines[:first], separator)
    time = int(bool(_TIME.match(names[1])) and not _TIME.match(names[0]))
    seconds = column_scale(path, names[time], "s")
    scale = column_scale(path, names[1 - time], unit)
    return [(scaled(_number(row[time]), seconds), scaled(_number(row[1 - time]), scale)) for _, row in rows]


def _column_names(path: Path, lines: list[tuple[int, str]], separator: str) -> list[str]:
    """From the header, which may be a comment, and may have a row of units below it."""
    rows = []
    for number, line in lines[-2:]:
        text = line.lstrip("# ") if COMMENT.match(line) else line
        cells = _cells(path, number, re.sub(r" +(?=[(\[])", "", text), separator)
        if len(cells) > 1 and _NUMBER.fullmatch(cells[1]) and text == line and number == lines[-1][0]:
            raise InputError(f"{path}, line {number}: {cells[0]!r} is not a number")
        rows.append(cells)
    if len(rows) > 1 and len(rows[0]) > 1 and len(rows[1]) == 1 and rows[1][0].strip("()[]") in _TIME_UNITS:
        return [f"{name} {rows[1][0]} (-)" if _TIME.match(name) else f"{name} (-)" for name in rows[0]]
    if not rows or len(rows[-1]) < 2:
        return ["", ""]
    if len(rows[0]) > 1 and len(rows) > 1 and {cell.strip("()[]") for cell in rows[1][:2]} & _TIME_UNITS:
        return [f"{name} ({given.strip('()[]')})" for name, given in zip(rows[0][:2], rows[1], strict=False)]
    return rows[-1]


def _cells(path: Path, number: int, line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line.replace("\u2212", "-")], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {error}") from None
    return "\0".join(cell.strip() for cell in cells).strip("\0").split("\0")


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _check_decimal_mark(path: Path, rows: list[tuple[int, list[str]]], separator: str) -> None:
    """Refuse a file in which a comma or a point might be grouping thousands."""
    marked = {mark: [(n, cell) for n, cells in rows for cell in cells[:2] if mark in cell] for mark in ".,"}
    doubtful = marked[","] if marked[","] or separator != ";" else marked["."]
    if (marked["."] and marked[","]) or (doubtful and all(_GROUPED.fullmatch(cell) for _, cell in doubtful)):
        number, cell = doubtful[0]
        raise InputError(
            f"{path}, line {number}: {cell} could be a decimal or have its thousands grouped. Write numbers with "
            "one kind of decimal mark and no grouping, best with points for decimals and commas between columns"
        )
