"""Random networks with protection and control: every step converges, nothing is lost, and the twins agree."""

from dataclasses import replace

import numpy as np
import pytest
from equipped import regulated_network
from networks import bits, node_imbalance
from support import G, assert_agree
from trials import TRIALS

from quincunx import surge


def assert_holds_or_does_all_it_can(valve, result):
    if valve.control == "flow":
        excess = 1e3 * (result.flow[valve.id] - valve.set_flow)
    elif valve.control == "reducing":
        excess = (result.pressure[valve.to_node] - valve.set_pressure) / (1e3 * G)
    else:
        excess = (valve.set_pressure - result.pressure[valve.from_node]) / (1e3 * G)
    travel = result.travel[valve.id]
    reach = result.time_step / valve.stroke_time
    least = np.append(0, np.maximum(travel[:-1] - reach, 0))
    most = np.append(1, np.minimum(travel[:-1] + reach, 1))
    assert ((least <= travel) & (travel <= most)).all()
    assert excess[travel > least].max(initial=0) < 1e-4, valve.id
    assert excess[travel < most].min(initial=0) > -1e-4, valve.id


@pytest.mark.parametrize("seed", range(int(12 * TRIALS)))
def test_every_step_converges_and_keeps_continuity(seed):
    result = surge.solve(regulated_network(seed, 4 + seed % 12, time_step=[0.02, 0.004, 0.25][seed % 3], duration=2))
    if max(each.max() for each in result.head.values()) > 1e6:
        assert any("no pipe could bear" in each for each in result.warnings)  # a fixed inflow is shut in
        return
    balances = node_imbalance(result)
    assert max(abs(each).max() for each in balances.values()) < 1e-6
    for valve in result.case.links:
        if valve.id in result.travel:
            assert_holds_or_does_all_it_can(valve, result)


@pytest.mark.parametrize("seed", range(int(3 * TRIALS)))
def test_with_no_event_nothing_moves(seed):
    result = surge.solve(regulated_network(seed, 10, events=False))
    assert max(np.ptp(head) for head in result.head.values()) < 1e-6


@pytest.mark.parametrize("seed", range(int(2 * TRIALS)))
def test_the_twins_agree(seed):
    case = regulated_network(seed, 8, duration=0.5)
    fast = surge.solve(case)
    reference = surge.solve(case, backend="reference")
    for name in ("head", "flow"):
        assert_agree(*(np.array(list(getattr(each, name).values())) for each in (fast, reference)), 1e-7)
    for name, found in fast.device.items():
        for key, values in found.items():
            assert values == pytest.approx(reference.device[name][key], rel=1e-6, abs=1e-7), (name, key)


@pytest.mark.parametrize("seed", range(2))
def test_a_checkpoint_keeps_every_state(seed, tmp_path):
    case = regulated_network(seed, 14)
    first = surge.Simulation(case)
    first.step(20)
    first.save(tmp_path / "run")
    second = surge.Simulation(replace(case, duration=5))
    second.restore(tmp_path / "run")
    first.step(30)
    second.step(30)
    assert bits(first) == bits(second)
