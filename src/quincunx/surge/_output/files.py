"""Writing a study to a folder: every file, or none."""

import csv
import json
import os
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from quincunx._errors import InputError
from quincunx._extras import installed
from quincunx._restart.atomic import DRAFT_PREFIX, replacing
from quincunx._types import Floats
from quincunx.surge._case import Case
from quincunx.surge._output.digits import rows_as_text
from quincunx.surge._output.histories import Histories
from quincunx.surge._output.report import report
from quincunx.surge._output.runs import Run
from quincunx.surge._output.scenario_folders import INDEX, earlier_folders, folders_of, index
from quincunx.surge._units.systems import UnitSystem, unit_system

REPORT = "report.html"
REPORT_NEEDS = ("matplotlib", "jinja2")
_OF_A_RUN = ("head.csv", "flow.csv", "envelope.csv", "devices.csv", "summary.json")
_Writer = Callable[[TextIO], object]
_encode = json.JSONEncoder(allow_nan=False).encode
_BATCH = 2**16  # numbers formatted at a time
_ENVELOPE = (
    "pipe,x,elevation,initial_head,highest_head,lowest_head,highest_pressure,lowest_pressure,"
    "time_of_highest,time_of_lowest,largest_cavity"
)


def check_folder(folder: Path, scenarios: Sequence[str], inputs: Sequence[Path] = ()) -> None:
    """Refuse a folder that cannot take the results of a study with scenarios of these ids, without making it."""
    refusal = f"cannot write the results to {folder}"
    subfolders = list(folders_of(scenarios).values())
    for target in (folder / each for each in (".", *subfolders)):
        existing = next(path for path in (target.absolute(), *target.absolute().parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise InputError(f"{refusal}: {existing} is not a folder")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise InputError(f"{refusal}: {existing} is not writable")
    for name in _replaced(folder, subfolders):
        if os.path.isdir(folder / name):
            raise InputError(f"{refusal}: {name} is a folder there")
        if os.path.exists(folder / name) and any(path.samefile(folder / name) for path in inputs):
            raise InputError(f"{refusal}: they would replace the case's own {name}")


def save(case: Case, runs: Sequence[Run], folder: str | os.PathLike[str]) -> list[Path]:
    """Write the case itself, which is the first of the runs, and its scenarios, in the units of their summaries."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be the name of a folder, not {folder!r}")
    folder = Path(folder)
    scenarios = [run.id for run in runs[1:]]
    check_folder(folder, scenarios)
    subfolders = folders_of(scenarios)
    solved = [(run.id, run.result, run.summary) for run in runs if run.result is not None]
    units = unit_system(solved[0][2]["units"])

    writers: dict[str, _Writer] = {}
    for name, result, summary in solved:
        prefix = f"{subfolders[name]}/" if name in subfolders else ""
        writers |= {prefix + file: write for file, write in _writers(result, summary, units).items()}
    if scenarios:
        writers[INDEX] = lambda file: file.write(_as_json(index(runs, subfolders, units.name)) + "\n")
    if all(map(installed, REPORT_NEEDS)):
        writers[REPORT] = lambda file: file.write(report(case, runs))

    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=DRAFT_PREFIX, dir=folder) as drafts:
            for name, write in writers.items():
                Path(drafts, name).parent.mkdir(parents=True, exist_ok=True)
                with open(Path(drafts, name), "w", encoding="utf-8", errors="replace", newline="") as file:
                    write(file)
            _move_into_place(Path(drafts), folder, _replaced(folder, list(subfolders.values())))
    except OSError as error:
        raise InputError(f"cannot write the results to {folder}: {error.strerror or error}") from None
    return [folder / name for name in writers]


def _writers(result: Histories, summary: dict[str, Any], units: UnitSystem) -> dict[str, _Writer]:
    """By name, the files of one run."""
    writers: dict[str, _Writer] = {
        "head.csv": lambda file: _histories(file, result.t, result.head, units.length.size),
        "flow.csv": lambda file: _histories(file, result.t, result.flow, units.flow.size),
        "envelope.csv": lambda file: _envelopes(file, result, units),
        "summary.json": lambda file: file.write(_as_json(summary) + "\n"),
    }
    if devices := _device_columns(result, units):
        writers["devices.csv"] = lambda file: _histories(file, result.t, devices, 1.0)
    return writers


def _replaced(folder: Path, subfolders: Sequence[str]) -> list[str]:
    """Every file that a study with these folders may write, and that the last one saved there may have written."""
    earlier = earlier_folders(folder)
    names = [*_OF_A_RUN, REPORT]
    names += [f"{each}/{name}" for each in dict.fromkeys([*(earlier or ()), *subfolders]) for name in _OF_A_RUN]
    return [*names, INDEX] if subfolders or earlier is not None else names


def _move_into_place(drafts: Path, folder: Path, names: Sequence[str]) -> None:
    """Swap the whole set, so that no report or scenario of an earlier run stays beside newer numbers.

    A file that is open in a spreadsheet can refuse to move. Then the earlier set is put back.
    """
    made = []

    def move(source: Path, target: Path) -> None:
        if os.path.lexists(source):
            target.parent.mkdir(parents=True, exist_ok=True)
            made.append((source, target))
            os.replace(source, target)

    try:
        for k, name in enumerate(names):
            move(folder / name, drafts / f"earlier-{k}")
        for name in names:
            move(drafts / name, folder / name)
    except BaseException:
        for source, target in reversed(made):
            if not os.path.lexists(source):
                os.replace(target, source)
        raise
    finally:
        for subfolder in sorted({(folder / name).parent for name in names} - {folder}, reverse=True):
            with suppress(OSError):  # which leaves any that is not empty
                subfolder.rmdir()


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
    batch = max(128, _BATCH // (len(columns) + 1))
    for start in range(0, len(t), batch):
        table = np.column_stack([column[start : start + batch] for column in (t, *columns.values())])
        rows = zip(table[:, 0].tolist(), rows_as_text(table[:, 1:] / unit), strict=True)
        file.writelines(f"{time:z.12g}{row}\n" for time, row in rows)


def _envelopes(file: TextIO, result: Histories, units: UnitSystem) -> None:
    found = result._extremes
    writer = csv.writer(file, lineterminator="\n")
    lengths = units.length.of(np.array([found.x, found.elevation, found.initial, *found.head]))
    table = np.array([*lengths, *units.pressure.of(found.pressure), *found.time, units.volume.of(found.cavity)]).T
    writer.writerow(_ENVELOPE.split(","))
    rows = rows_as_text(table[: found.first_node])
    for pipe, (first, last) in zip(result._model.network.pipes, found.points.ends.tolist(), strict=True):
        name = as_text(pipe.id)
        writer.writerows([name, *row.split(",")[1:]] for row in rows[first : last + 1])
