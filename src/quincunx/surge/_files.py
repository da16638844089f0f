"""Writing a result to a folder: every file, or none."""

import csv
import json
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from quincunx._errors import InputError
from quincunx._extras import installed
from quincunx._types import Floats
from quincunx.surge._result import Result

REPORT = "report.html"
_NAMES = ("head.csv", "flow.csv", "envelope.csv", "summary.json", REPORT)
_BATCH = 2**16  # numbers formatted at a time
_ENVELOPE = (
    "pipe,x,elevation,initial_head,highest_head,lowest_head,highest_pressure,lowest_pressure,"
    "time_of_highest,time_of_lowest"
)


def check_folder(folder: Path, inputs: Sequence[Path] = ()) -> None:
    """Refuse a folder that cannot take the results, without making it."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"cannot write the results to {folder}: {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot write the results to {folder}: {existing} is not writable")
    for name in _NAMES:
        if os.path.isdir(folder / name):
            raise InputError(f"cannot write the results to {folder}: {name} is a folder there")
        if os.path.exists(folder / name) and any(path.samefile(folder / name) for path in inputs):
            raise InputError(f"cannot write the results to {folder}: they would replace the case's own {name}")


def save(result: Result, folder: Path) -> list[Path]:
    check_folder(folder)
    summary = result.summary()
    writers: dict[str, Callable[[TextIO], object]] = {
        "head.csv": lambda file: _histories(file, result.t, result.head),
        "flow.csv": lambda file: _histories(file, result.t, result.flow),
        "envelope.csv": lambda file: _envelopes(file, result),
        "summary.json": lambda file: file.write(json.dumps(summary, indent=2, allow_nan=False) + "\n"),
    }
    if installed("matplotlib"):
        from quincunx.surge._report import report

        writers[REPORT] = lambda file: file.write(report(result, summary))

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as drafts:
            for name, write in writers.items():
                with open(Path(drafts, name), "w", encoding="utf-8", errors="replace", newline="") as file:
                    write(file)
            _move_into_place(Path(drafts), folder)
    except OSError as error:
        raise InputError(f"cannot write the results to {folder}: {error.strerror or error}") from None
    return [folder / name for name in writers]


def _move_into_place(drafts: Path, folder: Path) -> None:
    """Swap the whole set, so that no report of an earlier run stays beside newer numbers.

    A file that is open in a spreadsheet can refuse to move. Then the earlier set is put back.
    """
    moves = [(folder / name, drafts / f"earlier-{name}") for name in _NAMES if os.path.lexists(folder / name)]
    moves += [(drafts / name, folder / name) for name in _NAMES if (drafts / name).exists()]
    made = []
    try:
        for source, target in moves:
            made.append((source, target))
            os.replace(source, target)
    except BaseException:
        for source, target in reversed(made):
            if not os.path.lexists(source):
                os.replace(target, source)
        raise


def _as_text(name: str) -> str:
    """Keep a spreadsheet from reading an id as a formula, and a program from reading it as the time."""
    return "'" + name if name == "time" or name.lstrip().startswith(("=", "+", "-", "@")) else name


def _histories(file: TextIO, t: Floats, columns: dict[str, Floats]) -> None:
    csv.writer(file, lineterminator="\n").writerow(["time", *map(_as_text, columns)])
    row, batch = "%.12g" + ",%.10g" * len(columns) + "\n", max(64, _BATCH // (len(columns) + 1))
    for start in range(0, len(t), batch):
        table = np.column_stack([column[start : start + batch] for column in (t, *columns.values())]) + 0.0
        file.write(row * len(table) % tuple(table.ravel().tolist()))


def _envelopes(file: TextIO, result: Result) -> None:
    found, writer = result._extremes, csv.writer(file, lineterminator="\n")
    columns = (found.x, found.elevation, found.initial, *found.head, *found.pressure, *found.time)
    names = [_as_text(pipe.id) for pipe in result.case.links]
    pipes = np.repeat(np.arange(len(names)), result._model.lines.cells + 1)
    writer.writerow(_ENVELOPE.split(","))
    for pipe, *values in zip(pipes, *columns, strict=True):
        writer.writerow([names[pipe], *(f"{value:z.10g}" for value in values)])
