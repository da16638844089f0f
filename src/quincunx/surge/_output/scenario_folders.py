"""Where the files of a study's scenarios go, and the index that says so."""

import itertools
import json
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from quincunx.surge._output.runs import Run, study_verdict

SCENARIOS = "scenarios"
INDEX = f"{SCENARIOS}/index.json"
_LONGEST = 60
_DEVICE_NAMES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # which Windows gives to no folder
_FOLDER = re.compile(rf"{SCENARIOS}/[\w-]+", re.ASCII)


def folders_of(ids: Sequence[str]) -> dict[str, str]:
    """By id, a folder that any system can make, and that differs from the others in more than letter case."""
    found = {}
    taken = set()
    for name in sorted(ids, key=lambda name: name != _plain(name)):  # an id that is plain has first call on its name
        stem = _plain(name)
        candidates = itertools.chain([stem], (f"{stem}-{count}" for count in itertools.count(2)))
        free = next(each for each in candidates if each.lower() not in taken)
        taken.add(free.lower())
        found[name] = f"{SCENARIOS}/{free}"
    return found


def index(runs: Sequence[Run], folders: dict[str, str], units: str) -> dict[str, Any]:
    """The contents of the index. Its folders are relative to that of the study."""
    listed = {
        run.id: {
            "folder": None if run.result is None else folders.get(run.id, "."),
            "verdict": run.summary.get("verdict"),
            "margin": run.summary.get("margin"),
            "compare_only": run.compare_only,
            "error": run.error,
        }
        for run in runs
    }
    return {"verdict": study_verdict(runs), "units": units, "scenarios": listed}


def earlier_folders(folder: Path) -> list[str] | None:
    """Those of the study that was last saved there, or None if there is no index of ours."""
    try:
        names = [each["folder"] for each in json.loads((folder / INDEX).read_bytes())["scenarios"].values()]
        return [name for name in names if name and _FOLDER.fullmatch(name)]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _plain(name: str) -> str:
    unaccented = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    stem = re.sub(r"[^\w-]+", "-", unaccented, flags=re.ASCII).strip("-")[:_LONGEST]
    return f"{stem}-scenario".lstrip("-") if not stem or _DEVICE_NAMES.fullmatch(stem) else stem
