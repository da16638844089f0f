"""A program that was written for release 0.1 still finds all that it calls, and can call it as it did."""

import json
from pathlib import Path

import pytest
from release import interface

THEN = json.loads((Path(__file__).parent / "0.1" / "interface.json").read_text())
BY_PLACE = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
BY_NAME = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")
COLLECTING = ("VAR_POSITIONAL", "VAR_KEYWORD")


def breaks(then, now):
    """The parameters by which a call that fitted the signature `then` would fail `now`, or mean something else."""
    by_place = [each for each in now if each[1] in BY_PLACE]
    by_name = {each[0]: each for each in now if each[1] in BY_NAME}
    found = []
    kept = []
    for place, (name, kind, default) in enumerate(then):
        if kind in COLLECTING:
            shifted = kind == "VAR_POSITIONAL" and len(by_place) > place
            found += [name] * (shifted or kind not in [each[1] for each in now])
            continue
        reached = []
        if kind in BY_PLACE:
            reached.append(by_place[place] if place < len(by_place) else None)
        if kind in BY_NAME:
            reached.append(by_name.get(name))
        kept += reached
        if None in reached or reached[0] != reached[-1] or default not in (None, reached[0][2]):
            found.append(name)
    return found + [each[0] for each in now if each not in kept and each[1] not in COLLECTING and each[2] is None]


def assert_methods_kept(then, cls):
    now = interface.methods(cls)
    assert then.keys() <= now.keys()
    assert {name: found for name in then if (found := breaks(then[name], now[name]))} == {}


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda a, b=1, *, c=2: 0, []),
        (lambda a=0, b=1, c=2, d=3, *, e=4, **more: 0, []),
        (lambda a, d=3, b=1, *, c=2: 0, ["b"]),
        (lambda a, *, b=1, c=2: 0, ["b"]),
        (lambda a, /, b=1, *, c=2: 0, ["a"]),
        (lambda a, b=1, *, c=3: 0, ["c"]),
        (lambda a, b, *, c=2: 0, ["b"]),
        (lambda a, b=1, *, renamed=2: 0, ["c"]),
        (lambda a, b=1, *, c=2, d: 0, ["d"]),
    ],
)
def test_only_additions_that_keep_old_calls_working_are_allowed(now, broken):
    assert breaks(interface.parameters(lambda a, b=1, *, c=2: 0), interface.parameters(now)) == broken


@pytest.mark.parametrize("name", THEN["functions"])
def test_a_function_takes_what_it_took(name):
    assert breaks(THEN["functions"][name], interface.parameters(interface.exported(name))) == []


@pytest.mark.parametrize("name", THEN["classes"])
def test_a_class_keeps_its_constructor_its_bases_and_its_members(name):
    then = THEN["classes"][name]
    cls = interface.exported(name)
    if "constructor" in then:  # those of results are not public
        assert breaks(then["constructor"], interface.parameters(cls)) == []
    assert all(issubclass(cls, interface.exported(base)) for base in then["bases"])
    assert set(then["built-in bases"]) <= {base.__name__ for base in cls.__mro__}
    assert set(then["attributes"]) <= interface.attributes(cls)
    assert_methods_kept(then["methods"], cls)


def test_what_the_calls_return_keeps_its_members():
    for name, instance in interface.instances().items():
        then = THEN["instances"][name]
        assert [each for each in then["attributes"] if not hasattr(instance, each)] == [], name
        assert_methods_kept(then["methods"], type(instance))


@pytest.mark.parametrize("command", THEN["commands"])
def test_a_command_takes_what_it_took(command):
    then = THEN["commands"][command]
    now = interface.commands()[command]
    for flag, old in then.items():
        new = now[flag]
        assert (new["values"], new["repeats"]) == (old["values"], old["repeats"]), flag
        assert old["required"] or not new["required"], flag
        assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), flag
    assert [flag for flag, new in now.items() if new["required"] and flag not in then] == []


def test_the_c_interface_declares_what_it_did():
    assert set(THEN["c"]) <= set(interface.c_declarations())
