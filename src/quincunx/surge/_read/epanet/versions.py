"""Where EPANET 2.2, in which most files were made, differs from 2.3, which is our engine."""

from collections.abc import Iterator
from dataclasses import dataclass

from quincunx.surge._read.epanet.child_process import Item
from quincunx.surge._read.epanet.engine import FCV, SHORT_OF_FLOW
from quincunx.surge._read.epanet.input_file import Line
from quincunx.surge._units.systems import FOOT

VERSIONS = ("2.2", "2.3")

_SI_UNITS = ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI")
_PSI_A_FOOT = 0.4333  # of water, as EPANET rounds it
#: What a foot of water is in each unit of pressure. EPANET 2.2 has only the first three.
_FOOT_OF_WATER = {"PSI": _PSI_A_FOOT, "KPA": 6.895 * _PSI_A_FOOT, "METERS": FOOT, "BAR": 0.0, "FEET": 0.0}
_NAMES = {"PSI": "psi", "KPA": "kPa", "METERS": "metres"}
_SMOOTH = "1e-9"


def _option(lines: list[Line], first: str, *second: str) -> Line:
    """The last that begins with those words, or an empty line."""
    found = (line for line in reversed(lines) if line.section == "OPTIONS" and line.has(0, first))
    return next((line for line in found if line.has(1, *second or ("",))), Line(0, "OPTIONS", []))


def modernised(lines: list[Line]) -> list[Line]:
    """With what only EPANET 2.2 accepts put as 2.3 wants it, and without what 2.3 fails to ignore."""
    darcy = _option(lines, "HEADL").has(1, "D-W")
    junctions = {line.words[0] for line in lines if line.section == "JUNCTIONS" and line.words}
    used = {word for line in lines if line.section in ("PUMPS", "VALVES", "TANKS") for word in line.words[3:]}
    efficiencies = {line.words[-1] for line in lines if line.section == "ENERGY" and line.has(-2, "EFFI")} - used
    last_flows: dict[str, float] = {}
    kept = []
    for line in lines:
        if line.section == "PIPES" and darcy and line.value(5) == 0:
            line = line.with_word(5, _SMOOTH)
        elif line.section == "DEMANDS" and line.has(0, "MULT") and line.words[0] not in junctions:
            line = Line(line.number, "OPTIONS", ["DEMAND", "MULTIPLIER", *line.words[1:]])
        elif line.section == "PUMPS" and line.value(3) is not None:
            kept += _pump_by_numbers(line)
            continue
        elif line.section == "CONTROLS" and line.has(-1, "DISABLED"):  # the engine obeys it if it is on a pressure
            continue
        elif line.section == "CURVES" and line.words and line.words[0] not in used:
            # 2.3 refuses any curve whose x does not rise, even one that has no bearing on the flow.
            name = line.words[0]
            flow = line.value(1)
            if name not in efficiencies or (flow is not None and flow <= last_flows.get(name, -1)):
                continue
            last_flows[name] = flow or 0.0
        kept.append(line)
    return kept


def _pump_by_numbers(line: Line) -> list[Line]:
    """EPANET 1's forms: a power; a head and its flow; or the shut-off head and two such pairs."""
    ends = line.words[:3]
    numbers = line.words[3:]
    if len(numbers) == 1:
        return [line._replace(words=[*ends, "POWER", *numbers])]
    if len(numbers) not in (2, 5, 6):
        return [line]
    if len(numbers) > 2:
        numbers = [numbers[0], "0", *numbers[1:5]]
    name = f"curve of {ends[0]}"
    points = [Line(line.number, "CURVES", [name, q, h]) for h, q in zip(numbers[::2], numbers[1::2], strict=True)]
    return [line._replace(words=[*ends, "HEAD", name]), *points]


def needs_2_3(lines: list[Line]) -> bool:
    """Whether EPANET 2.2 would refuse the file, for something that came with 2.3."""
    options = (("UNIT", "CMS"), ("PRESSURE", "BAR", "FEET"), ("BACK",))
    return any(_option(lines, *words).words for words in options) or any(
        line.section == "LEAKAGE" or (line.section == "VALVES" and line.has(4, "PCV")) for line in lines
    )


@dataclass(frozen=True)
class OlderReading:
    """A file as EPANET 2.2 reads it.

    Attributes
    ----------
    lines : list of Line
        What makes the engine read it so.
    specific_gravity : float
        The file's own, as the lines may hold another.
    differences : list of str
        What 2.2 does with this file that 2.3 does not. With none, the lines are the file's own.
    """

    lines: list[Line]
    specific_gravity: float
    differences: list[str]


def older_reading(lines: list[Line]) -> OlderReading:
    gravity = _option(lines, "SPEC").value(2) or 1.0
    differences = []
    if any(_has_power_and_curve(line) for line in lines if line.section == "PUMPS"):
        differences.append("runs a pump that has both POWER and HEAD by its power")
        lines = [_by_power(line) if line.section == "PUMPS" and _has_power_and_curve(line) else line for line in lines]

    si = _option(lines, "UNIT").has(1, *_SI_UNITS)
    usual = "METERS" if si else "PSI"
    option = _option(lines, "PRESSURE", *_FOOT_OF_WATER)
    named = next((unit for unit in _FOOT_OF_WATER if option.has(1, unit)), usual)
    if named not in _NAMES or gravity < 0:
        return OlderReading(lines, gravity, differences)
    taken = "KPA" if si and named == "KPA" else usual
    foot_of_liquid = _FOOT_OF_WATER[taken] * gravity

    if (taken != named or (taken == "METERS" and gravity != 1)) and any(map(_holds_a_pressure, lines)):
        words = "metres of water, not of the liquid" if taken == named else f"{_NAMES[taken]}, not {_NAMES[named]}"
        differences.append(f"takes its pressures in {words}")
        # 2.3 has no metres of water. But it uses the specific gravity only to convert pressures, so that can make them.
        unit = "KPA" if si else "PSI"
        options = (["PRESSURE", unit], ["SPECIFIC", "GRAVITY", repr(foot_of_liquid / _FOOT_OF_WATER[unit])])
        lines = [*lines, *(Line(0, "OPTIONS", words) for words in options)]
    if si and foot_of_liquid != FOOT and any(line.section == "EMITTERS" and line.value(1) for line in lines):
        words = "kPa" if taken == "KPA" else "metres of water"
        differences.append(f"reckons an emitter's flow from the pressure in {words}, not from the head")
        factor = (foot_of_liquid / FOOT) ** (_option(lines, "EMIT").value(2) or 0.5)
        lines = [_scaled(line, factor) if line.section == "EMITTERS" else line for line in lines]
    return OlderReading(lines, gravity, differences)


def differences_in_solving(found: Item) -> Iterator[str]:
    """What 2.2 may do otherwise with a network that 2.3 has solved."""
    short = (link for link in found["links"] if link["type"] == FCV and link["state"] == SHORT_OF_FLOW)
    if any(link["minor_loss"] > 0 and link["flow"] > 0 for link in short):
        yield "lets a flow control valve lose less than its minor loss"


def _has_power_and_curve(pump: Line) -> bool:
    return all(any(pump.has(k, word) for k in range(3, len(pump.words) - 1, 2)) for word in ("POWER", "HEAD"))


def _by_power(pump: Line) -> Line:
    pairs = (pump.words[k : k + 2] for k in range(3, len(pump.words), 2) if not pump.has(k, "HEAD"))
    return pump._replace(words=[*pump.words[:3], *(word for pair in pairs for word in pair)])


def _holds_a_pressure(line: Line) -> bool:
    """Whether the line may give one, or make the demands depend on one."""
    if line.section == "VALVES":
        return line.has(4, "PRV", "PSV", "PBV")
    if line.section == "RULES":
        return line.has(3, "PRESS")
    if line.section == "CONTROLS":
        return line.has(6, "ABOVE", "BELOW")
    return line.section == "OPTIONS" and line.has(0, "DEMAND") and line.has(2, "PDA")


def _scaled(emitter: Line, factor: float) -> Line:
    size = emitter.value(1)
    return emitter if size is None else emitter.with_word(1, repr(size * factor))
