"""The sweep over pipes, and its circuit, against their twins."""

from dataclasses import replace

import numpy as np
import pytest
from networks import fitted_network, ragged_loops
from numpy.testing import assert_allclose
from support import pipe
from trials import combinations

from quincunx import surge

FRICTIONS = ["steady", "quasi-steady", "unsteady"]
#: A millilitre, or a millilitre a second: the size given to a series that stays at zero but for rounding.
LEAST_SIZE = 1e-6


def is_trapped(result, node):
    """At each time: whether only still valves and pumps meet at the node. Rounding then sets its head."""
    links = [link for link in result.case.links if node in (link.from_node, link.to_node)]
    if any(isinstance(link, surge.Pipe) for link in links):
        return np.zeros(len(result.t), bool)
    return np.all([abs(result.flow[link.id]) < 1e-9 for link in links], axis=0)


def shares_air(result, name):
    """At each time: whether an empty tank and an air valve have both let air in beside this device.

    Neither needs a pressure to do so, and so rounding divides the air between them.
    """
    node_of = {device.id: device.node for device in result.case.devices}
    beside = [result.device[other] for other, node in node_of.items() if node == node_of.get(name)]
    pockets = [each["air_volume"] for each in beside if "air_volume" in each]
    if not pockets or not any("level" in each for each in beside):
        return np.zeros(len(result.t), bool)
    return np.maximum.accumulate(sum(pockets) > 0)


def series(result, reference):
    """Every history and envelope, by name, without the values that rounding sets in the reference run."""
    found = {f"head at {node}": head[~is_trapped(reference, node)] for node, head in result.head.items()}
    for quantity in ("flow", "end_flow", "speed", "cavity"):
        found |= {f"{quantity} of {name}": values for name, values in getattr(result, quantity).items()}
    for name, envelope in result.envelope.items():
        found |= {f"{part} along {name}": getattr(envelope, part) for part in ("highest", "lowest", "cavity")}
    for name, device in result.device.items():
        found |= {f"{quantity} of {name}": values[~shares_air(reference, name)] for quantity, values in device.items()}
    return found


def compare(case, tolerance):
    """Each series is judged by its own size, so that an error in a small flow or volume cannot hide behind a head."""
    fast = surge.solve(case)
    reference = surge.solve(case, backend="reference")
    found = series(fast, reference)
    expected = series(reference, reference)
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        size = abs(values).max(initial=LEAST_SIZE)
        assert_allclose(found[name], values, rtol=0, atol=tolerance * size, equal_nan=False, err_msg=name)


@pytest.mark.parametrize("size", [2, 3, 4, 6, 12])
@pytest.mark.parametrize("seed", range(6))
def test_networks_with_every_branch_agree(seed, size):
    """Both iterate to 1e-11 of the heads. The flow of a nearly still valve goes as the root of that."""
    compare(fitted_network(np.random.default_rng([seed, size]), size, friction=FRICTIONS[seed % 3], duration=0.7), 1e-6)


@pytest.mark.parametrize(
    ("cells", "friction"), combinations([1, 2, 3, 4, 5, 7, 9, 159, 160, 331, 1250], FRICTIONS, one_in=3)
)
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
    compare(case, 1e-8)  # cavities that open and close magnify rounding
    compare(replace(case, cavitation=False), 1e-11)


@pytest.mark.parametrize(
    ("steps", "spacing", "friction"),
    combinations([1.0, 1.3, 2.0, 2.5, 3.7, 6.0, 17.2, 64.5], [1, 2, 3, 8, 100], FRICTIONS, one_in=7),
)
def test_pipes_with_few_points_and_any_delay_agree(steps, spacing, friction):
    links = [
        pipe("P", "R", "J", steps, 0.05, friction_factor=0.05),
        pipe("Q", "V", "J", 2.3 * steps, 0.05, friction_factor=2),
    ]
    case = surge.Case(
        nodes=[surge.Reservoir("R", 30, elevation=0), surge.Junction("J", elevation=25), surge.Junction("V")],
        links=links,
        events=[surge.Event(node="V", demand=[[0, 0], [0.004, 2e-3], [0.02, 2e-3], [0.03, -1e-3]])],
        duration=0.08 + 2e-3 * steps,
        time_step=1e-3,
        reach_length=spacing + 0.5,
        friction=friction,
    )
    compare(case, 1e-8)
    compare(replace(case, cavitation=False), 1e-11)


@pytest.mark.parametrize(("side", "friction"), combinations([2, 3, 4, 5], FRICTIONS, one_in=3))
def test_blocks_of_like_nodes_agree(side, friction):
    """The junctions lie so high that a burst parts the column at some, and dries up the demands of others."""
    rng = np.random.default_rng(side)
    case = ragged_loops(rng, side, short=0.1)
    nodes = [
        replace(node, elevation=rng.uniform(70, 95), follows_pressure=rng.random() < 0.5)
        if isinstance(node, surge.Junction)
        else node
        for node in case.nodes
    ]
    events = [surge.Event(node="V", opening=[[0, 1], [0.1, 8]])]
    case = replace(case, nodes=nodes, events=events, duration=2, time_step=0.02, reach_length=90, friction=friction)
    assert any(cavity.any() for cavity in surge.solve(case).cavity.values())
    compare(case, 1e-8)


def test_a_cluster_of_many_meshed_nodes_agrees():
    case = fitted_network(np.random.default_rng(1), 80, time_step=1.0, duration=3)
    compare(case, 1e-11)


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
