"""The unit that the header of a CSV file gives to a column."""

import re
from pathlib import Path

from quincunx._errors import InputError
from quincunx.surge._units.origin import Converted
from quincunx.surge._units.quantity import quantity

_UNIT = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")
_BARE_UNIT = re.compile(r"(%|(?<=[ _/])(?:ms|min|h|ft|gpm|cfs|lps|[lL]/s|m3/h))$")
_TIMES = "ms|msec|s|secs?|seconds|mins?|minutes|h|hrs?|hours?|d|days?"
_FLOWS = "i?gpm|gp[hd]|i?mgd|mld|lp[smh]|cf[sm]|cm[hd]|bp[dh]"
#: By the unit of a column, the words of a header that name one. They may stand alone, or in brackets within the name.
_UNIT_WORDS = {
    "s": _TIMES,
    "m": "mm|cm|km|ft|feet|miles?",
    "m/s": "ft/s|fps",
    "m/s**2": r"ft/s(?:\^?2|²)",
    "m**2": r"(?:mm|cm|ft|in)(?:\^?2|²)",
    "m**3/s": rf"{_FLOWS}|[a-z]+(?:\^?3|³)?/(?:{_TIMES})|(?:[kM]?l|gal|bbl|m3|ft3)_?(?:{_TIMES})",
    "": "%|pct|percent|deg|degrees|rpm",
}
_NO_WORD = "(?!)"
_SI_WORDS = {"s", "sec", "secs", "seconds", "m3/s", "m^3/s", "m³/s"}


def column_scale(path: Path, name: str, wanted: str) -> float:
    """What a column's numbers must be multiplied by."""
    given = _UNIT.search(name) or _BARE_UNIT.search(name)
    if given is None or given[1] == "-":  # the row of units gives none, but the name still may
        given = None
        name = re.sub(r" ?\(-?\)$", "", name)
    word = re.search(
        rf"(?:^|[ _/(\[\uff08])({_UNIT_WORDS.get(wanted, _NO_WORD)})(?:$|[)\]\uff09])", name, re.IGNORECASE
    )
    if word and (given is None or word.start(1) < given.start(1) < word.end(1)):
        return _scale_of_word(f"the column {name!r} of {path.name}", word[1], wanted, was_ignored=given is None)
    if given is None or given[1] == wanted:
        return 1.0
    return quantity(f"{path}: the unit of {name!r}", f"1 {given[1]}", wanted)


def _scale_of_word(column: str, word: str, wanted: str, was_ignored: bool) -> float:
    """Release 0.1 took a column with such a header to be SI, so the file must load even if the word cannot be read."""
    if wanted != "m**3/s":
        word = word.lower()
    elif not re.fullmatch(_FLOWS, word, re.IGNORECASE):
        word = re.sub(rf"(?i)(l|3)_?({_TIMES})$", r"\1/\2", word) if "/" not in word else word
    if word.lower() in _SI_WORDS:
        return 1.0
    try:
        scale = quantity(f"the unit of {column}", f"1 {word}", wanted)
    except InputError as error:
        if not was_ignored:
            raise
        return Converted(1, 1, column, f"is read as plain SI numbers, although it names a unit ({error}).")
    return Converted(scale, 1 if was_ignored else None, column, getattr(scale, "doubt", ""))


def scaled(number: float, scale: float) -> float:
    """A number of a column in SI, with whatever there is to say of the column's unit."""
    if not isinstance(scale, Converted):
        return number * scale
    return Converted(number * scale, scale.formerly and number * scale.formerly, scale.name, scale.doubt)
