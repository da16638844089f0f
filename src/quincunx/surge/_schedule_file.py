"""Schedules in CSV files: two columns, time and value, below any title and header."""

import csv
import re
from pathlib import Path

from quincunx._errors import InputError
from quincunx.surge._text import read_text
from quincunx.surge._units import quantity

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_STARTS_AS_DATA = re.compile(r"""[\s"';,|]*([-+\u2212]?[.,]?\d|(nan|inf)\b)""", re.IGNORECASE)
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A|#+[,;\t])")  # but not a spreadsheet's #DIV/0! or ####
_TIME = re.compile(r"t(ime)?(\b|_)", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def read_schedule(path: Path, unit: str) -> list[tuple[float, float]]:
    """[time, value] pairs, in seconds and `unit`. A header such as ``time (ms)`` gives a column's own unit."""
    lines = [
        (number, line.strip())
        for number, line in enumerate(read_text(path).split("\n"), 1)
        if line.strip(' \t,;|"') and not _COMMENT.match(line)
    ]
    first = next((k for k, (_, line) in enumerate(lines) if _STARTS_AS_DATA.match(line)), None)
    if first is None:
        raise InputError(f"{path} holds no rows of time and value")
    separator = next((each for each in ";\t|" if each in lines[first][1]), None)
    separator = separator or (" " if re.fullmatch(r"\S*\d +[-+\d.]\S*", lines[first][1]) else ",")

    rows = [(number, _cells(path, number, line, separator)) for number, line in lines[max(first - 1, 0) :]]
    header = rows.pop(0)[1] if first else []
    for number, cells in rows:
        if [bool(_NUMBER.fullmatch(cell)) for cell in cells] != [True, True] + [False] * (len(cells) - 2):
            raise InputError(f"{path}, line {number}: expected two numbers, a time and a value, but found {cells}")
    _check_decimal_mark(path, rows, separator)

    time, scales = 0, [1.0, 1.0]
    if len(header) >= 2:
        if _NUMBER.fullmatch(header[1]):
            raise InputError(f"{path}, line {lines[first - 1][0]}: {header[0]!r} is not a number")
        time = int(bool(_TIME.match(header[1])) and not _TIME.match(header[0]))
        for k, wanted in ((time, "s"), (1 - time, unit)):
            if (given := _UNIT.search(header[k])) and given[1] not in (wanted, "-"):
                scales[k] = quantity(f"{path}: the unit of {header[k]!r}", f"1 {given[1]}", wanted)
    return [(_number(row[time]) * scales[time], _number(row[1 - time]) * scales[1 - time]) for _, row in rows]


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
