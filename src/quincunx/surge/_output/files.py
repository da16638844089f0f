"""Writing a result to a folder: every file, or none."""

import csv
import json
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from quincunx._errors import InputError
from quincunx._extras import installed
from quincunx._restart.atomic import DRAFT_PREFIX, replacing
from quincunx._types import Floats
from quincunx.surge._output.histories import Histories
from quincunx.surge._output.report import report
from quincunx.surge._units.systems import UnitSystem, unit_system

REPORT = "report.html"
REPORT_NEEDS = ("matplotlib", "jinja2")
_NAMES = ("head.csv", "flow.csv", "envelope.csv", "devices.csv", "summary.json", REPORT)
_encode = json.JSONEncoder(allow_nan=False).encode
_BATCH = 2**16  # numbers formatted at a time
_ENVELOPE = (
    "pipe,x,elevation,initial_head,highest_head,lowest_head,highest_pressure,lowest_pressure,"
    "time_of_highest,time_of_lowest,largest_cavity"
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


def save(result: Histories, summary: dict[str, Any], folder: Path) -> list[Path]:
    """The files are in the units of the summary."""
    check_folder(folder)
    units = unit_system(summary["units"])
    writers: dict[str, Callable[[TextIO], object]] = {
        "head.csv": lambda file: _histories(file, result.t, result.head, units.length.size),
        "flow.csv": lambda file: _histories(file, result.t, result.flow, units.flow.size),
        "envelope.csv": lambda file: _envelopes(file, result, units),
        "summary.json": lambda file: file.write(_as_json(summary) + "\n"),
    }
    if devices := _device_columns(result, units):
        writers["devices.csv"] = lambda file: _histories(file, result.t, devices, 1.0)
    if all(map(installed, REPORT_NEEDS)):
        writers[REPORT] = lambda file: file.write(report(result, summary, units))

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=DRAFT_PREFIX, dir=folder) as drafts:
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


def replace_file(path: Path, text: str) -> None:
    """Write one file, in one move."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8", errors="replace", newline="")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from None


def as_text(name: str) -> str:
    """Keep a spreadsheet from reading an id as a formula, and a program from reading it as the time."""
    return "'" + name if name == "time" or name.lstrip().startswith(("=", "+", "-", "@")) else name


def _device_columns(result: Histories, units: UnitSystem) -> dict[str, Floats]:
    """The histories of the devices, and of the speeds and the cavities that change."""
    series = [(name, key, units[how.reported.dimension], values) for name, key, how, values in result._series()]
    series += [(name, "cavity", units.volume, volume) for name, volume in result.cavity.items() if volume.any()]
    return {
        f"{name} {quantity}{k if values.ndim > 1 else ''}": unit.of(column)
        for name, quantity, unit, values in series
        for k, column in enumerate(values.reshape(len(values), -1).T)
    }


def _as_json(data: Any, indent: str = "") -> str:
    """With a line for each node or pipe: that is easier to read than a line for each number, and far quicker."""
    if not (data and isinstance(data, dict | list)) or len(indent) > 2:
        return _encode(data)
    inner = indent + "  "
    if isinstance(data, list):
        return "[\n" + ",\n".join(inner + _encode(each) for each in data) + f"\n{indent}]"
    lines = (f"{inner}{_encode(key)}: {_as_json(value, inner)}" for key, value in data.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _histories(file: TextIO, t: Floats, columns: dict[str, Floats], unit: float) -> None:
    csv.writer(file, lineterminator="\n").writerow(["time", *map(as_text, columns)])
    row = "%.12g" + ",%.10g" * len(columns) + "\n"
    batch = max(64, _BATCH // (len(columns) + 1))
    for start in range(0, len(t), batch):
        table = np.column_stack([column[start : start + batch] for column in (t, *columns.values())])
        table += 0.0  # which turns -0 into 0
        table[:, 1:] /= unit
        file.write(row * len(table) % tuple(table.ravel().tolist()))


def _envelopes(file: TextIO, result: Histories, units: UnitSystem) -> None:
    found = result._extremes
    writer = csv.writer(file, lineterminator="\n")
    lengths = units.length.of(np.array([found.x, found.elevation, found.initial, *found.head]))
    table = np.array([*lengths, *units.pressure.of(found.pressure), *found.time, units.volume.of(found.cavity)]).T
    writer.writerow(_ENVELOPE.split(","))
    for pipe, (first, last) in zip(result._model.network.pipes, found.points.ends.tolist(), strict=True):
        name = as_text(pipe.id)
        writer.writerows([name, *(f"{value:z.10g}" for value in row)] for row in table[first : last + 1].tolist())
