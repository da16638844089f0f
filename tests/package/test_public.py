"""Public classes and functions report the module that users import them from."""

import doctest
import inspect
import pickle
import pydoc
import traceback
import typing

import pytest

import quincunx
from quincunx import InputError, surge, waves

MODULES = [quincunx, *(each for name in quincunx.__all__ if inspect.ismodule(each := getattr(quincunx, name)))]
PUBLIC = {
    f"{module.__name__}.{name}": item
    for module in MODULES
    for name in module.__all__
    if not inspect.ismodule(item := getattr(module, name))
}


def test_each_goes_by_its_public_name_and_is_pickled_under_it():
    for name, item in PUBLIC.items():
        assert f"{item.__module__}.{item.__qualname__}" == name
        assert pickle.loads(pickle.dumps(item)) is item


def test_what_a_user_sees():
    assert repr(surge.Pipe) == "<class 'quincunx.surge.Pipe'>"
    assert traceback.format_exception_only(InputError("no")) == ["quincunx.InputError: no\n"]
    assert "function solve in module quincunx.waves\n" in pydoc.render_doc(waves.solve)
    assert b"quincunx.waves._" not in pickle.dumps(waves.Line(1, 1, 1))


def test_type_hints_and_the_source_of_functions_are_still_found():
    for item in PUBLIC.values():
        assert set(typing.get_type_hints(item)) >= set(inspect.get_annotations(item))
    assert inspect.getsource(waves.solve).startswith("def solve(")
    assert "def cable(" in inspect.getsource(waves.Line.cable)


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_doctest_finds_every_example_of_a_public_name(module):
    found = {test.docstring for test in doctest.DocTestFinder().find(module)}
    for item in (item for item in PUBLIC.values() if item.__module__ == module.__name__):
        members = [getattr(item, name) for name in vars(item) if not name.startswith("_") and hasattr(item, name)]
        examples = {each.__doc__ for each in (item, *filter(callable, members)) if ">>>" in (each.__doc__ or "")}
        assert examples <= found
