"""A branch's law goes by its name, in the kernel and in the twin."""

from dataclasses import dataclass

import pytest
from support import pipe

from quincunx import surge
from quincunx._core.network import circuit
from quincunx._reference.network.laws import LAWS


def test_every_law_has_its_twin():
    assert circuit.LAWS.keys() == LAWS.keys()


def with_branch_changed(**changes):
    @dataclass(frozen=True)
    class Odd(surge.SurgeTank):
        def _branches(self, steady):
            return [branch._replace(**changes) for branch in super()._branches(steady)]

    nodes = [surge.Reservoir("R", 10), surge.Junction("J")]
    return surge.Case(nodes=nodes, links=[pipe("P", "R", "J")], devices=[Odd("T", "J", area=1)], duration=1)


def test_an_unknown_law_is_an_error(backend):
    with pytest.raises(LookupError, match="no branch law named 'Teapot'"):
        surge.solve(with_branch_changed(law="Teapot"), backend=backend)


def test_a_missing_parameter_is_an_error(backend):
    with pytest.raises((KeyError, TypeError), match="inflow_drag"):
        surge.solve(with_branch_changed(parameters={"area": 1}), backend=backend)
