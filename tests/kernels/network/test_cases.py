"""Whole networks on the compiled kernels against their NumPy twins."""

import numpy as np
import pytest
from support import assert_agree, pipe, random_network
from trials import combinations

from quincunx import surge


def compare_cases(case):
    fast, reference = surge.solve(case), surge.solve(case, backend="reference")
    for name in ("head", "flow", "end_flow"):
        for place, history in getattr(reference, name).items():
            assert_agree(getattr(fast, name)[place], history)
    assert fast.envelope.keys() == {link.id for link in case.links}
    for name, envelope in fast.envelope.items():
        for part in ("highest", "lowest", "time_of_highest", "time_of_lowest"):
            assert_agree(getattr(envelope, part), getattr(reference.envelope[name], part))


@pytest.mark.parametrize(("seed", "size"), combinations(range(3), [2, 3, 4, 5, 8, 20], one_in=2))
def test_networks_agree(seed, size):
    compare_cases(random_network(np.random.default_rng([seed, size]), size))


def test_a_network_of_blocked_and_short_pipes_agrees():
    compare_cases(
        surge.Case(
            nodes=[surge.Reservoir("R", 100), surge.Junction("A"), surge.Junction("B"), surge.Outlet("V", flow=0.3)],
            links=[
                pipe("1", "R", "A", 1300),
                pipe("2", "A", "B", 3),
                pipe("3", "V", "B", 1700),
                pipe("4", "B", "R", 1),
            ],
            events=[surge.Event(node="V", opening=[[0, 1], [0.5, 0]]), surge.Event(node="R", head=[[0, 100], [1, 50]])],
            duration=0.9,
            time_step=1e-3,
        )
    )
