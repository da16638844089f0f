"""An EPANET input file as lines of words, and the private copy that is written from them for the engine.

The engine never sees the file itself. A file can name others for it to read or write, in [REPORT] and in two options,
so the copy holds only the sections and options that are listed here, in words that it can split in only one way.
"""

import re
from pathlib import Path
from typing import NamedTuple

from quincunx._errors import InputError
from quincunx.surge._read.text import read_text

_LONGEST_LINE = 1000  # the engine takes what is beyond 1023 characters for a new line
_MOST_WORDS = 40  # the engine reads no further along a line

_KEPT_SECTIONS = (
    *("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "EMITTERS", "LEAKAGE", "STATUS"),
    *("PATTERNS", "CURVES", "CONTROLS", "ENERGY", "TIMES", "OPTIONS", "COORDINATES"),
)
#: None of these bears on the flow at time zero. EPANET first tests its rules after that, so a later start keeps those.
_IGNORED_SECTIONS = (
    *("TITLE", "REPORT", "BACKDROP", "LABELS", "TAGS", "VERTICES", "QUALITY", "REACTIONS", "SOURCES", "MIXING"),
    *("ROUGHNESS", "RULES", "END"),
)
#: The engine knows an option by these first letters.
_KEPT_OPTIONS = (
    *("UNIT", "PRESSURE", "HEADL", "SPEC", "VISC", "PATT", "DEMAND", "MINI", "REQ", "EMIT", "BACK", "UNBA", "TRIAL"),
    *("ACCU", "HEADERROR", "FLOWCHANGE", "CHECKFREQ", "MAXCHECK", "DAMPLIMIT", "HTOL", "QTOL", "RQTOL"),
)
_IGNORED_OPTIONS = ("HYDR", "MAP", "QUAL", "DIFF", "TOLER", "VERI", "SEGM")

#: A quote counts only at the start of a word, which then runs to the next quote or to the end of the line.
_WORD = re.compile(r'"([^"]*)"?|(\S+)')
#: Printable ASCII without a space, a quote, a semicolon or a back quote, and too short to overrun the engine's buffers.
_PLAIN = r"[!#-:<-_a-~]{1,100}"
_PLAIN_WORD = re.compile(_PLAIN)
_PLAIN_LINE = re.compile(f"{_PLAIN}(?:\t{_PLAIN})*")
_ALIAS = re.compile(r"`\d+`")
_REMARKS = re.compile(rb";[^\r\n]*|\[(TITLE|LABELS|TAGS|BACKDROP)\].*?(?=[\r\n]\s*\[|\Z)", re.IGNORECASE | re.DOTALL)


class Line(NamedTuple):
    """A line of data. A section's heading is a line with no words."""

    number: int
    section: str
    words: list[str]

    def has(self, place: int, *keywords: str) -> bool:
        """Whether the word at that place begins with one of the keywords, as the engine matches them."""
        return -len(self.words) <= place < len(self.words) and self.words[place].strip().upper().startswith(keywords)

    def value(self, place: int) -> float | None:
        """The number at that place, if there is one."""
        try:
            return float(self.words[place])
        except (IndexError, ValueError):
            return None

    def with_word(self, place: int, word: str) -> "Line":
        return self._replace(words=[*self.words[:place], word, *self.words[place + 1 :]])


def read_lines(path: Path, with_rules: bool = False) -> list[Line]:
    """Those that bear on the network and its flows."""
    kept = (*_KEPT_SECTIONS, "RULES") if with_rules else _KEPT_SECTIONS
    lines = []
    section = ""
    for number, whole in enumerate(read_text(path, _REMARKS).split("\n"), 1):
        if section not in kept and "[" not in whole:
            continue
        words = _split(whole.partition(";")[0])
        if not words:
            continue
        if words[0].startswith("["):
            section = _section(words[0], f"{path}, line {number}")
            words = []
        if section == "END":
            break
        line = Line(number, section, words)
        if section in kept and (section != "OPTIONS" or _is_kept_option(line, path)):
            lines.append(line)
    if not lines:
        raise InputError(f"{path} is not an EPANET input file: it has no section such as [JUNCTIONS]")
    return lines


def _split(text: str) -> list[str]:
    if '"' not in text:
        return text.split()[:_MOST_WORDS]
    return [quoted or bare for quoted, bare in _WORD.findall(" ".join(text.split()))][:_MOST_WORDS]


def _section(heading: str, place: str) -> str:
    for name in (*_KEPT_SECTIONS, *_IGNORED_SECTIONS):
        if heading.upper().startswith(f"[{name}"):
            return name
    raise InputError(f"{place}: EPANET has no section {heading[:40]!r}. Correct it, or remove the section")


def _is_kept_option(line: Line, path: Path) -> bool:
    if line.has(0, *_KEPT_OPTIONS):
        return True
    if len(line.words) > 1 and not line.has(0, *_IGNORED_OPTIONS):
        raise InputError(
            f"{path}, line {line.number}: EPANET has no option {line.words[0][:40]!r}. Correct or remove it"
        )
    return False


class PrivateCopy:
    """The `text` of some lines in ASCII, with an alias for each word that is not plain.

    The engine counts an id's length in bytes and can cut a character in half, and it loses its place after a quote.
    """

    def __init__(self, lines: list[Line], path: Path) -> None:
        self._aliases: dict[str, str] = {}
        written = []
        section = ""
        for line in lines:
            if line.section != section:
                section = line.section
                written.append(f"[{section}]")
            text = "\t".join(line.words)
            if not _PLAIN_LINE.fullmatch(text):
                # The engine stops one character short of the line's end for each empty word.
                text = "\t".join(map(self._plain, line.words)) + " " * line.words.count("")
            if len(text) > _LONGEST_LINE:
                raise InputError(
                    f"{path}, line {line.number}: EPANET reads at most {_LONGEST_LINE} characters of a line"
                )
            written.append(text)
        self.text = "\n".join([*written, "[END]", ""])
        self._words = {alias: word for word, alias in self._aliases.items()}

    def _plain(self, word: str) -> str:
        if _PLAIN_WORD.fullmatch(word):
            return word
        return self._aliases.setdefault(word, f"`{len(self._aliases)}`") if word else '""'

    def restored(self, text: str) -> str:
        """An id or a message of the engine's, in the file's own words."""
        return _ALIAS.sub(lambda match: self._words.get(match[0], match[0]), text) if "`" in text else text
