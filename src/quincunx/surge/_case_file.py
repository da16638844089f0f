"""Reading a case from a TOML file."""

import dataclasses
import os
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from quincunx._checks import suggestion
from quincunx._errors import InputError
from quincunx.surge._case import Case, Fluid, Output
from quincunx.surge._elements import EVENTS, Event, Junction, Outlet, Pipe, Reservoir
from quincunx.surge._schedule_file import read_schedule
from quincunx.surge._text import read_text

FORMAT = 1

_NODES = {"reservoir": Reservoir, "junction": Junction, "outlet": Outlet}
_SETTINGS = ("duration", "time_step", "cavitation")
_ARRAYS = (*_NODES, "pipe", "event")
_TOP_LEVEL = ("format", "title", "simulation", "fluid", "output", *_ARRAYS)
_KEYS = {"from_node": "from", "to_node": "to"}  # `from` cannot be a name in Python


def load(path: str | os.PathLike[str]) -> Case:
    """Read a case file. The files that it names are found relative to it.

    Raises
    ------
    InputError
        Naming the file and the item at fault.
    """
    return read(path)[0]


def read(path: str | os.PathLike[str]) -> tuple[Case, list[Path]]:
    """The case, and every file that it was read from."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a case file, not {path!r}")
    path = Path(path)
    text, files = read_text(path), [path]
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a valid TOML case file: {error}") from None
    try:
        return _case(document, path, files), files
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _case(document: dict[str, Any], path: Path, files: list[Path]) -> Case:
    version = next((value for key, value in document.items() if key.lower() == "format"), FORMAT)
    if version != FORMAT:
        raise InputError(f"its format is {version!r}, and this release reads only format = {FORMAT}")
    document = _keys("the top level", document, _TOP_LEVEL)

    def tables(name: str) -> list[Any]:
        found = document.get(name, [])
        if not isinstance(found, list):
            raise InputError(f"write [[{name}]], with double brackets, above each {name}")
        return found

    def each(name: str, cls: type) -> list[dict[str, Any]]:
        return [_arguments(_label(name, k, table), table, cls) for k, table in enumerate(tables(name), 1)]

    return Case(
        **_keys("[simulation]", document.get("simulation", {}), _SETTINGS, required=["duration"]),
        nodes=[_NODES[name](**given) for name in document if name in _NODES for given in each(name, _NODES[name])],
        links=[Pipe(**given) for given in each("pipe", Pipe)],
        events=[_event(given, path.parent, files) for given in each("event", Event)],
        fluid=Fluid(**_arguments("[fluid]", document.get("fluid", {}), Fluid)),
        output=Output(**_arguments("[output]", document.get("output", {}), Output)),
        title=document.get("title", path.stem),
    )


def _event(given: dict[str, Any], folder: Path, files: list[Path]) -> Event:
    for name, (_, unit, _) in EVENTS.items():
        if isinstance(given.get(name), str):
            files.append(folder / given[name].replace("\\", "/"))
            given[name] = read_schedule(files[-1], unit)
    return Event(**given)


def _label(name: str, count: int, table: Any) -> str:
    known = isinstance(table, dict) and "id" in table
    return f"{name} {table['id']!r}" if known else f"[[{name}]] number {count}"


def _arguments(label: str, table: Any, cls: type) -> dict[str, Any]:
    """A table as the arguments of a dataclass."""
    fields = {_KEYS.get(field.name, field.name): field for field in dataclasses.fields(cls)}
    required = [key for key, field in fields.items() if field.default is dataclasses.MISSING]
    return {fields[key].name: value for key, value in _keys(label, table, fields, required).items()}


def _keys(label: str, table: Any, known: Collection[str], required: Collection[str] = ()) -> dict[str, Any]:
    """A table with its keys checked, in lower case."""
    if not isinstance(table, dict):
        raise InputError(f"{label} must be a table of keys and values, with single brackets if it stands once")
    found: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() not in known:
            raise InputError(f"unknown key {key!r} in {label}. {suggestion(key, known)}")
        if key.lower() in found:
            if key.lower() not in _ARRAYS or not (isinstance(value, list) and isinstance(found[key.lower()], list)):
                raise InputError(f"the key {key!r} stands twice in {label}, in different letter case")
            value = found[key.lower()] + value
        found[key.lower()] = value
    if missing := [key for key in required if key not in found]:
        raise InputError(f"{label} needs the key {missing[0]!r}")
    return found
