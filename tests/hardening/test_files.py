"""However a case, network or schedule file is damaged, it is solved or refused."""

import re

import numpy as np
import pytest
from calls import histories
from oddities import assert_close, assert_no_faults, generator, outcome
from trials import TRIALS

from quincunx import surge

CASE = """title = "Rising main"
format = 1
[simulation]
duration = 0.5
time_step = 0.125
cavitation = true
friction = "steady"
[fluid]
density = 998.0
[output]
nodes = ["A", "V"]
interval = 0.25
[[reservoir]]
id = "R"
head = 20.0
[[junction]]
id = "A"
elevation = 2.0
demand = 0.01
[[junction]]
id = "B"
[[junction]]
id = "C"
[[outlet]]
id = "V"
flow = 0.1
[[pump]]
id = "U"
from = "R"
to = "A"
curve = [[0.1, 30.0]]
inertia = 0.5
[[pipe]]
id = "P"
from = "A"
to = "B"
length = 250.0
diameter = "20 in"
wave_speed = 1000.0
roughness = 0.0001
[[valve]]
id = "W"
from = "B"
to = "C"
diameter = 0.3
loss_coefficient = 2.0
[[pipe]]
id = "Q"
from = "C"
to = "V"
length = 400.0
diameter = 0.4
wall_thickness = 0.01
material = "steel"
friction_factor = 0.02
[[air_vessel]]
id = "G"
node = "A"
gas_volume = 0.5
[[event]]
link = "U"
trip = 0.1
[[event]]
node = "V"
opening = "closure.csv"
"""
SCHEDULE = "Closure of the valve\ntime (ms),opening\n0,1.0\n100,0.75\n250,0.5\n400,0.45\n"
NETWORK = """[TITLE]
Town
[JUNCTIONS]
A 2 5
B 4 10 day
C 3 0
D 1 20
[RESERVOIRS]
R 20
[TANKS]
T 40 5 0 10 12 0
[PIPES]
P A B 250 400 120 0 Open
Q B T 380 300 110 1 Open
S B C 260 250 130 0 CV
[PUMPS]
U R A HEAD lift
[VALVES]
W C D 200 PRV 25 0
[CURVES]
lift 100 30
[PATTERNS]
day 1.2 0.8
[EMITTERS]
C 0.5
[OPTIONS]
Units LPS
Headloss H-W
[COORDINATES]
A 0 1
[END]
"""
IMPORTING = """simulation = { duration = 0.5, time_step = 0.125 }
network = { epanet = "town.inp", wave_speed = 1000.0 }
event = [{ link = "U", trip = 0.1 }]
"""
FILES = {"case.toml": CASE, "closure.csv": SCHEDULE, "town.toml": IMPORTING, "town.inp": NETWORK}

NUMBERS = ["0", "-1", "0.5", "3", "1e-30", "1e30", "-1e30", "1e-200", "1e200", "5e-324", "1e308", "1e999", "nan", "inf"]
WORDS = ['""', '"1 m"', '"1 kg"', '"1/0 m"', '"é"', '"."', "true", "[]", "[[]]", "[1]", "[[1, 2]]", "{}", "1979-05-27"]
WORDS += ["", "9" * 400, "A" * 300, "\0", ";", "[END]", "1,5"]
TOKEN = re.compile(r'"[^"\n]*"|[\w.+-]+')


def damaged(text, rng):
    """What was done, and the bytes that it gave."""
    lines = text.splitlines(keepends=True)
    tokens = list(TOKEN.finditer(text))
    data = text.encode()
    numbers = [each for each in tokens if each[0][0].isdigit()]
    i, j, at = *rng.integers(len(lines), size=2), rng.integers(len(data))

    def pick(items):
        return items[rng.integers(len(items))]

    def replaced(token, new):
        line = text[: token.end()].splitlines()[-1]
        return f"{new:.20} at the end of {line!r}", (text[: token.start()] + new + text[token.end() :]).encode()

    match rng.integers(12):
        case 0:
            return f"no line {lines[i]!r}", "".join(lines[:i] + lines[i + 1 :]).encode()
        case 1:
            return f"{lines[i]!r} again at line {j}", "".join([*lines[:j], lines[i], *lines[j:]]).encode()
        case 2:
            return f"cut at {at}", data[:at]
        case 3:
            return f"{(byte := rng.bytes(1))} at {at}", data[:at] + byte + data[at + 1 :]
        case 4:
            return f"{(code := pick(['utf-16', 'utf-16-be', 'utf-32']))} cut at {at}", text.encode(code)[: 2 * at + 1]
        case 5 | 6:
            return replaced(pick(tokens), pick(tokens)[0])
        case 7:
            return replaced(pick(tokens), pick(WORDS))
        case 8:
            return replaced(pick(numbers), pick(WORDS))
    return replaced(pick(numbers), pick(NUMBERS))


def check(path, data, case_file):
    path.write_bytes(data)
    loaded = []
    outcome(lambda: loaded.append(surge.load(case_file)))
    for case in loaded:
        fast = outcome(lambda case=case: histories(surge.solve(case)))
        reference = outcome(lambda case=case: histories(surge.solve(case, backend="reference")))
        assert all(np.isfinite(array).all() for array in (fast or []) + (reference or [])), "not finite"
        if fast and reference:
            assert_close(fast, reference, 1e-6)


@pytest.mark.parametrize(
    ("name", "case_file", "count"),
    [("case.toml", "case.toml", 100), ("closure.csv", "case.toml", 40), ("town.inp", "town.toml", 15)],
)
def test_a_damaged_file_is_solved_or_refused(tmp_path, name, case_file, count):
    for each, text in FILES.items():
        (tmp_path / each).write_text(text)
    assert len(surge.solve(surge.load(tmp_path / case_file)).t) > 2
    rng = generator(name)
    damage = (damaged(FILES[name], rng) for _ in range(round(count * TRIALS)))
    assert_no_faults(check, ((label, tmp_path / name, data, tmp_path / case_file) for label, data in damage))
