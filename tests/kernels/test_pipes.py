"""The sweep over pipes, and its circuit, against their twins."""

from dataclasses import replace

import numpy as np
import pytest
from networks import fitted_network
from support import assert_agree, pipe

from quincunx import surge

FRICTIONS = ["steady", "quasi-steady", "unsteady"]


def compare(case, tolerance):
    fast, reference = surge.solve(case), surge.solve(case, backend="reference")
    piped = {
        end for link in case.links if isinstance(link, surge.Pipe) and link.opening is None for end in (link.to_node,)
    }

    def tables(result):
        # The head of liquid that is trapped between two valves is set by rounding.
        heads = [head for name, head in result.head.items() if name in piped]
        heads += [values for each in result.envelope.values() for values in (each.highest, each.lowest)]
        flows = [
            *result.flow.values(),
            *result.end_flow.values(),
            *result.speed.values(),
            *result.cavity.values(),
            [0.1],
        ]
        flows += [each.cavity for each in result.envelope.values()]
        flows += [values for each in result.device.values() for name, values in each.items() if name != "level"]
        return np.concatenate(heads), np.concatenate(flows)

    for pair in zip(tables(fast), tables(reference), strict=True):
        assert_agree(*pair, tolerance)


@pytest.mark.parametrize("size", [2, 3, 4, 6, 12])
@pytest.mark.parametrize("seed", range(6))
def test_networks_with_every_branch_agree(seed, size):
    """Both iterate to 1e-11 of the heads. The flow of a nearly still valve goes as the root of that."""
    compare(fitted_network(np.random.default_rng([seed, size]), size, friction=FRICTIONS[seed % 3], duration=0.7), 1e-5)


@pytest.mark.parametrize("friction", FRICTIONS)
@pytest.mark.parametrize("cells", [1, 2, 3, 4, 5, 7, 9, 159, 160, 331, 1250])
def test_pipes_that_part_agree_at_every_length(cells, friction):
    """A demand tears the column of a rising pipe, and lets it close again. The friction reaches every series."""
    rng = np.random.default_rng(cells)
    links = [
        pipe("P", "R", "J", cells, 0.05, friction_factor=rng.choice([0.002, 0.05, 2])),
        pipe("Q", "V", "J", cells, 0.05),
    ]
    case = surge.Case(
        nodes=[surge.Reservoir("R", 30, elevation=0), surge.Junction("J", elevation=25), surge.Junction("V")],
        links=links,
        events=[surge.Event(node="V", demand=[[0, 0], [0.004, 2e-3], [0.02, 2e-3], [0.03, -1e-3]])],
        duration=0.08,
        time_step=1e-3,
        friction=friction,
    )
    compare(case, 1e-7)  # cavities that open and close magnify rounding
    compare(replace(case, cavitation=False), 1e-11)


def test_a_cluster_of_many_meshed_nodes_agrees():
    case = fitted_network(np.random.default_rng(1), 80, time_step=1.0, duration=3)
    compare(case, 1e-6)


def test_a_long_pipe_that_has_calmed_still_finds_a_later_extreme():
    pulses = [[0, 0], [0, 1e-3], [0.1, 1e-3], [0.1, 0], [2, 0], [2, -3e-3], [2.1, -3e-3], [2.1, 0]]
    case = surge.Case(
        nodes=[surge.Reservoir("R", 200), surge.Junction("V")],
        links=[pipe("P", "R", "V", 200, 0.05, friction_factor=0.2)],
        events=[surge.Event(node="V", demand=pulses)],
        duration=2.6,
        time_step=1e-3,
    )
    compare(case, 1e-11)
    assert surge.solve(case).envelope["P"].time_of_highest[100] > 2
