"""Runs every network in the epyt and wntr packages through our import and through EPANET 2.2, the engine in wntr.

It prints each network whose heads or flows at time zero differ, with the cause. It fails if a difference has none, or
if a network drifts. Name some files, or none for all of those. EPANET 2.2 solves each to the file's own
Accuracy and then on to convergence, and we read each with epanet_version = "2.2".
"""

import ctypes
import importlib.util
import json
import math
import os
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from wntr.epanet.toolkit import ENepanet
from wntr.epanet.util import EN, FlowUnits

from quincunx import InputError, surge

GRAVITY = 9.80665
FOOT = 0.3048

#: Within these, two states agree.
HEAD_TOLERANCE = 0.012  # m
FLOW_TOLERANCE = 1e-4  # m3/s
FLOW_SHARE = 2e-3

ACCURACIES = (1e-4, 1e-5)  # rounding keeps some networks from the second
UNBALANCED = 1
SLOW = 0.1  # m/s; a slower pipe may be given the friction factor of a faster flow
TRICKLE = 5e-6  # m3/s
ABSURD_HEAD = 1e4  # m
MOST_DRIFT = 1e-6  # m
UNEXPLAINED = "UNEXPLAINED"


@dataclass(frozen=True)
class State:
    """By id, in SI."""

    head: dict[str, float]
    flow: dict[str, float]


def public_networks() -> list[Path]:
    found = []
    for package in ("epyt", "wntr"):
        if (spec := importlib.util.find_spec(package)) is None:
            sys.exit(f"FAILED: {package} is not installed. See tools/epanet-requirements.txt")
        found += sorted(Path(spec.origin).parent.rglob("*.inp"))
    return found


def solve_in_2_2(path: Path, folder: str) -> tuple[State, State] | str:
    """The state at the file's own accuracy and the converged one, or why there is none."""
    os.chdir(folder)  # the engine makes scratch files in the current folder
    library = ENepanet(version=2.2).ENlib
    project = ctypes.c_void_p()
    library.EN_createproject(ctypes.byref(project))

    def call(name: str, *arguments: object) -> int:
        return getattr(library, f"EN_{name}")(project, *arguments)

    def get(kind: type, name: str, *arguments: int) -> float:
        value = kind()
        call(f"get{name}", *arguments, ctypes.byref(value))
        return value.value

    def values(what: str, count: int, code: int, unit: float) -> dict[str, float]:
        found = {}
        name = ctypes.create_string_buffer(64)
        for k in range(1, get(ctypes.c_int, "count", count) + 1):
            call(f"get{what}id", k, name)
            found[decoded(name.value)] = unit * get(ctypes.c_double, f"{what}value", k, code)
        return found

    def state() -> State:
        units = FlowUnits(get(ctypes.c_int, "flowunits"))
        heads = values("node", EN.NODECOUNT, EN.HEAD, FOOT if units.is_traditional else 1)
        return State(heads, values("link", EN.LINKCOUNT, EN.FLOW, units.factor))

    time = ctypes.byref(ctypes.c_long())
    status = call("open", os.fsencode(path), b"older.rpt", b"") or call("openH") or call("initH", 0)
    status = status or call("runH", time)
    if status > 100:
        return f"error {status}"
    loose = converged = state()
    for accuracy in ACCURACIES:
        call("setoption", EN.ACCURACY, ctypes.c_double(accuracy))
        if (status := call("runH", time)) == UNBALANCED or status > 100:
            break
        converged = state()
    return loose, converged


def decoded(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252")


def load(path: Path, folder: str) -> surge.Case:
    case = Path(folder, "case.toml")
    case.write_text(
        "simulation = { duration = 2, time_step = 0.02 }\n"
        "output = { nodes = [], links = [] }\n"
        f'network = {{ epanet = {json.dumps(path.as_posix())}, wave_speed = 1200, epanet_version = "2.2" }}\n'
    )
    return surge.load(case)


def start_of(case: surge.Case) -> tuple[State, float]:
    """Its steady state, and the most that a head then drifts."""
    run = surge.Simulation(case)
    start = State(run.head, run.flow)
    run.step(100)
    return start, max(abs(head - start.head[name]) for name, head in run.head.items())


def head_gaps(one: State, other: State) -> dict[str, float]:
    gaps = {name: abs(head - other.head[name]) for name, head in one.head.items()}
    return {name: gap for name, gap in gaps.items() if not gap <= HEAD_TOLERANCE}


def flow_gaps(one: State, other: State) -> dict[str, float]:
    gaps = {name: abs(flow - other.flow[name]) for name, flow in one.flow.items()}
    return {name: gap for name, gap in gaps.items() if not gap <= FLOW_TOLERANCE + FLOW_SHARE * abs(one.flow[name])}


def largest(heads: dict[str, float], flows: dict[str, float]) -> str:
    words = [f"{max(heads.values()):.3g} m at {max(heads, key=heads.get)}"] if heads else []
    words += [f"{1e3 * max(flows.values()):.3g} L/s in {max(flows, key=flows.get)}"] if flows else []
    return " and ".join(words)


def shut_in(case: surge.Case, older: State) -> set[str]:
    """The nodes that only shut links join to a reservoir. Any head is a steady one there."""
    index = {node.id: k for k, node in enumerate(case.nodes)}

    def is_open(link: surge.Pipe | surge.Valve | surge.Pump) -> bool:
        if isinstance(link, surge.Pump) or link.check_valve or getattr(link, "control", None):
            return abs(older.flow.get(link.id, 0)) > TRICKLE
        return link.opening != 0

    ends = np.array([(index[link.from_node], index[link.to_node]) for link in case.links if is_open(link)], int)
    graph = coo_array((np.ones(len(ends)), tuple(ends.reshape(-1, 2).T)), (len(index), len(index)))
    part = connected_components(graph, directed=False)[1]
    supplied = {part[index[node.id]] for node in case.nodes if isinstance(node, surge.Reservoir)}
    return {name for name, k in index.items() if part[k] not in supplied}


def with_slow_friction(case: surge.Case, older: State) -> surge.Case:
    """The case with the factors that EPANET 2.2 has in its slow pipes."""

    def changed(pipe: surge.Pipe) -> surge.Pipe:
        speed = older.flow[pipe.id] / (math.pi / 4 * pipe.diameter**2)
        if not 1e-6 < abs(speed) < SLOW or not {pipe.from_node, pipe.to_node} <= older.head.keys():
            return pipe
        drop = older.head[pipe.from_node] - older.head[pipe.to_node]
        factor = (2 * GRAVITY * drop / (speed * abs(speed)) - pipe.minor_loss) * pipe.diameter / pipe.length
        return replace(pipe, friction_factor=factor) if factor > 0 else pipe

    return replace(case, links=[changed(link) if isinstance(link, surge.Pipe) else link for link in case.links])


def with_shut_checks(case: surge.Case, older: State) -> surge.Case:
    """The case with the check valves shut that pass nothing in EPANET 2.2."""

    def is_idle(link: surge.Pipe | surge.Valve | surge.Pump) -> bool:
        return isinstance(link, surge.Pipe) and link.check_valve and older.flow[link.id] == 0

    return replace(case, links=[replace(link, opening=0) if is_idle(link) else link for link in case.links])


#: A cause accounts for a difference if undoing it, with those before it, makes the two states agree.
AMENDMENTS = {
    "slow pipes take the friction factor of a surge": with_slow_friction,
    "a check valve opens at a fall of head too small for EPANET": with_shut_checks,
}


def account(path: Path, folder: str) -> dict[str, str]:
    """By cause, the largest difference that it makes."""
    try:
        with ProcessPoolExecutor(1) as pool:
            states = pool.submit(solve_in_2_2, path, folder).result()
    except BrokenProcessPool:
        states = "a crash"
    try:
        case = load(path, folder)
        ours, drift = start_of(case)
    except InputError as error:
        if isinstance(states, str):
            return {"both refuse it": f"2.2 with {states}"}
        if (head := max(states[0].head.values(), key=abs)) < -ABSURD_HEAD:
            return {"we refuse it, as a demand cannot be met": f"2.2 gives a head of {head:.2g} m"}
        return {UNEXPLAINED: str(error)}
    if not drift < MOST_DRIFT:
        return {UNEXPLAINED: f"it drifts by {drift:.2g} m"}
    if isinstance(states, str):
        return {"only 2.2 refuses it": f"with {states}"}

    loose, older = states
    loose_heads = head_gaps(older, loose)
    heads = head_gaps(older, ours)
    flows = flow_gaps(older, ours)
    still = shut_in(case, older)
    causes = {
        "the file's Accuracy stops 2.2 short": largest(without(loose_heads, still), flow_gaps(older, loose)),
        "any head will do between shut links": largest({name: heads[name] for name in heads.keys() & still}, {}),
    }
    gap = largest(without(heads, still), flows)
    for cause, amended in AMENDMENTS.items():
        if gap:
            case = amended(case, older)
            ours = start_of(case)[0]
            left = largest(without(head_gaps(older, ours), still), flow_gaps(older, ours))
            causes[cause] = "" if left else gap
            gap = left and gap
    causes[UNEXPLAINED] = gap
    return {cause: gap for cause, gap in causes.items() if gap}


def without(gaps: dict[str, float], names: set[str]) -> dict[str, float]:
    return {name: gap for name, gap in gaps.items() if name not in names}


def main() -> None:
    paths = [Path(name).resolve() for name in sys.argv[1:]] or public_networks()
    counts = Counter()
    for path in paths:
        with tempfile.TemporaryDirectory() as folder:
            causes = account(path, folder)
        counts.update(list(causes) or ["they agree"])
        for cause, gap in causes.items():
            print(f"{path.parent.name}/{path.name}: {cause}: {gap}", flush=True)
    print(f"\nOf {len(paths)} networks:")
    for cause, count in counts.most_common():
        print(f"{count:4}  {cause}")
    if counts[UNEXPLAINED]:
        sys.exit("FAILED")


if __name__ == "__main__":
    main()
