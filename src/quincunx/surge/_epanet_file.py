"""Having EPANET's engine read a file, whatever saved it."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from quincunx._errors import InputError
from quincunx._extras import installed, missing
from quincunx.surge._text import read_text

_PATIENCE = 600  # s
_LONGEST_LINE = 1000  # the engine takes what is beyond 1023 characters for a new line

# None of these bears on the flow. [REPORT] and two options could also name a file for the engine to write or read.
_IGNORED = (
    "[TITLE",
    "[REPORT",
    "[BACKDROP",
    "[LABELS",
    "[TAGS",
    "[VERTICES",
    "[QUALITY",
    "[REACTIONS",
    "[SOURCES",
    "[MIXING",
)
_IGNORED_OPTION = re.compile("HYDR|MAP|QUAL", re.IGNORECASE)
_NOT_PLAIN = re.compile(r'"[^"]*"|[^\s"]*[^\s -~][^\s"]*')
_REMARKS = re.compile(rb";[^\r\n]*|\[(TITLE|LABELS|TAGS|BACKDROP)\].*?(?=[\r\n]\s*\[|\Z)", re.IGNORECASE | re.DOTALL)
_ALIAS = re.compile(r"`\d+`")


def run_engine(path: Path) -> dict[str, Any]:
    """The network and its state at time zero, in the file's own units."""
    if not installed("epanet"):
        raise InputError(missing("epanet", f"reading {path}"))
    text, aliases = _plain_copy(read_text(path, _REMARKS), path)

    def restore(text: str) -> str:
        return _ALIAS.sub(lambda match: aliases.get(match[0], match[0]), text)

    with tempfile.TemporaryDirectory(prefix="quincunx-") as folder:
        Path(folder, "network.inp").write_text(text, encoding="ascii")
        search = json.dumps([str(Path(each).absolute()) for each in sys.path])
        command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("_epanet_engine.py")), search]
        try:
            ended = subprocess.run(
                command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise InputError(f"EPANET's engine could not be run to the end on {path}: {error}") from None
        answer, report = Path(folder, "network.json"), Path(folder, "network.rpt")
        if not answer.exists():
            last_words = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"EPANET's engine failed on {path}: {last_words or f'exit status {ended.returncode}'}")
        found: dict[str, Any] = json.loads(answer.read_text())
        if "reason" in found:
            detail = _errors(report.read_text(errors="replace") if report.exists() else "") or found["reason"]
            raise InputError(f"EPANET cannot {'read' if found['status'] >= 200 else 'solve'} {path}: {restore(detail)}")
    for item in (*found["nodes"], *found["links"]):
        item["id"] = restore(item["id"])
    return found


def _plain_copy(text: str, path: Path) -> tuple[str, dict[str, str]]:
    """The file in ASCII, with an alias for each word that is not, and the words by alias.

    The engine counts an id's length in bytes and can cut a character in half, so it is never shown one.
    """
    names: dict[str, str] = {}
    lines, section = [], ""

    def alias(match: re.Match[str]) -> str:
        return names.setdefault(match[0].strip('"'), f"`{len(names)}`")

    for number, whole in enumerate(text.split("\n"), 1):
        line = " ".join(whole.partition(";")[0].split())
        if line.startswith("["):
            section = line.upper()
            if section.startswith("[END"):
                break
        if (
            line
            and not section.startswith(_IGNORED)
            and not (section.startswith("[OPTI") and _IGNORED_OPTION.match(line))
        ):
            if len(line) > _LONGEST_LINE:
                raise InputError(f"{path}, line {number}: EPANET reads at most {_LONGEST_LINE} characters of a line")
            if section.startswith(("[JUNC", "[RESE", "[TANK", "[PIPE", "[PUMP", "[VALV")) and _ALIAS.search(line):
                raise InputError(f"{path}, line {number}: an id cannot hold a number between back quotes")
            lines.append(_NOT_PLAIN.sub(alias, line) if section else "")
    if not any(line.startswith("[") for line in lines):
        raise InputError(f"{path} is not an EPANET input file: it has no section such as [JUNCTIONS]")
    return "\n".join(lines) + "\n[END]\n", {alias: name for name, alias in names.items()}


def _errors(report: str) -> str:
    """The first few in the engine's report, each with the line that caused it."""
    errors = [
        " ".join(each.split())
        for each in re.findall(r"Error (?!200)\d+:.*?(?=Error \d+:|\n\s*\n|\Z)", report, re.DOTALL)
    ]
    if len(errors) > 3:
        errors[3:] = [f"and {len(errors) - 3} more"]
    return "; ".join(errors)
