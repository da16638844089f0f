"""What a case holds, and what the command writes, as plain data."""

import csv
import dataclasses
import json
from pathlib import Path

from quincunx import cli

#: A case with every kind of element, in which a cavity opens and a pump runs down.
STUDY = Path(__file__).parents[1] / "embedding" / "version-1" / "surge.toml"


def plain(value):
    """A case, or any part of one, as JSON would give it back."""
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value) if not field.name.startswith("_"))
        return {"class": type(value).__name__} | {name: plain(getattr(value, name)) for name in names}
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value


def written(command, units, folder):
    """The files that the command writes, by name: a table as its header and first row, and the summary whole."""
    varied = ["--vary", "air_vessel.Vessel.gas_volume=1000 L,2", "--workers", "1"] if command == "sweep" else []
    assert cli.main([command, str(STUDY), *varied, "--units", units, "--out", str(folder)]) == 0
    found = {}
    for path in sorted(folder.iterdir()):
        if path.suffix == ".csv":
            header, first, *_ = csv.reader(path.read_text(encoding="utf-8").splitlines())
            found[path.name] = dict(zip(header, map(_cell, first), strict=True))
        else:
            found[path.name] = json.loads(path.read_bytes()) if path.suffix == ".json" else None
    return found


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text
