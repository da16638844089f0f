from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import GRADUAL_CLOSURE, G, orders, pipe, random_network

from quincunx import SolverError, surge

AREA = np.pi / 16
IMPEDANCE = 1000 / (G * AREA)
SHUT = surge.Event(node="V", opening=[[0, 0]])
OUTLET = surge.Outlet("V", flow=0.1)


def single_pipe(*events, end=OUTLET, head=100, length=1000, factor=0, **settings):
    return surge.Case(
        nodes=[surge.Reservoir("R", head, elevation=0), end],
        links=[pipe("P", "R", "V", length, friction_factor=factor)],
        events=events,
        **({"duration": 8, "time_step": 0.1} | settings),
    )


def test_joukowsky_rise_all_along_the_pipe(backend):
    result = surge.solve(single_pipe(SHUT), backend=backend)
    envelope, rise = result.envelope["P"], 0.1 * IMPEDANCE
    assert_allclose(envelope.highest, [100, *[100 + rise] * 10])
    assert_allclose(envelope.lowest, [100, *[100 - rise] * 10])
    assert_allclose(envelope.time_of_highest[1:], 1.1 - envelope.x[1:] / 1000)
    assert_allclose(envelope.time_of_lowest[1:], 3.1 - envelope.x[1:] / 1000)
    assert_allclose(result.pressure["V"][1], 1000 * G * (100 + rise))
    assert result.warnings == []


def gradual_closure(time_step):
    """Scaled so that standard gravity gives the heads that were published for g = 9.806."""
    scale = 9.806 / G
    case = surge.Case(
        nodes=[surge.Reservoir("R", 150 * scale), surge.Outlet("V", area=0.009)],
        links=[pipe("P", "R", "V", 600, 0.5, 1200, friction_factor=0.018)],
        events=[surge.Event(node="V", opening=lambda t: np.maximum(1 - t / 2.1, 0) ** 1.5)],
        duration=4,
        time_step=time_step,
        output=surge.Output(interval=0.5),
    )
    result = surge.solve(case)
    return result.flow["P"][0], result.head["V"][1:] / scale


def test_gradual_closure():
    flow, heads = gradual_closure(0.1)
    assert flow == pytest.approx(0.477432, abs=1e-6)
    assert_allclose(heads, GRADUAL_CLOSURE, atol=0.003, rtol=0)


def test_a_branch_passes_on_a_wave_by_its_admittances(backend):
    nodes = [surge.Reservoir("R", 100), surge.Junction("J"), surge.Junction("End"), OUTLET]
    links = [
        pipe("A", "R", "J", 5000, 1.0, friction_factor=0),
        pipe("B", "End", "J", 5000, 0.5, 500, friction_factor=0),
        pipe("C", "J", "V", friction_factor=0),
    ]
    result = surge.solve(
        surge.Case(nodes=nodes, links=links, events=[SHUT], duration=2, time_step=0.1), backend=backend
    )
    assert result.head["J"][-1] == pytest.approx(100 + 0.1 * IMPEDANCE * 2 / (4 + 2 + 1))


def test_networks_converge_at_second_order():
    nodes = [
        surge.Reservoir("R", 300),
        surge.Junction("J", demand=0.1),
        surge.Junction("K"),
        surge.Outlet("V", flow=0.3),
    ]
    links = [
        pipe(a + b, a, b, length, 0.3, friction_factor=0.03)
        for a, b, length in zip("RJJK", "JKKV", (800, 400, 1200, 400), strict=True)
        if length != 1200
    ]
    links.append(pipe("loop", "K", "J", 1200, 0.2))
    event = surge.Event(node="V", opening=lambda t: np.exp(-((t / 3) ** 4)) / 2 + 0.5)
    case = surge.Case(nodes=nodes, links=links, events=[event], duration=8, output=surge.Output(interval=0.4))
    heads = np.array([surge.solve(replace(case, time_step=step)).head["K"] for step in (0.1, 0.05, 0.025, 0.0125)])
    assert orders(abs(np.diff(heads, axis=0)).max(axis=1)).min() > 1.9


def test_head_and_demand_events():
    closed = surge.Junction("V")
    raised = surge.solve(single_pipe(surge.Event(node="R", head=[[1, 110]]), end=closed))
    assert_allclose(raised.head["R"][[10, 11]], [100, 110])
    assert_allclose(raised.head["V"][[20, 21]], [100, 120])
    drawn = surge.solve(single_pipe(surge.Event(node="V", demand=[[0, 0], [1, 0.05]]), end=closed))
    assert_allclose(drawn.end_flow["P"], np.minimum(drawn.t, 1) * 0.05)
    assert drawn.head["V"][10] == pytest.approx(100 - 0.05 * IMPEDANCE)


def test_a_time_given_twice_is_a_jump():
    result = surge.solve(single_pipe(surge.Event(node="V", opening=[[0.3, 1], [0.3, 0]])))
    assert_allclose(result.end_flow["P"][:6], [0.1, 0.1, 0.1, 0.1, 0, 0])


def test_an_outlet_given_by_area_can_open_from_shut_or_shut_at_once():
    outlet, full = surge.Outlet("V", area=0.01), 0.01 * np.sqrt(2 * G * 100)
    opened = surge.solve(single_pipe(surge.Event(node="V", opening=[[1, 0], [2, 1]]), end=outlet, duration=200))
    assert_allclose(opened.end_flow["P"][[0, 10, -1]], [0, 0, full])
    assert_allclose(surge.solve(single_pipe(SHUT, end=outlet)).end_flow["P"][:2], [full, 0])


def test_an_outlet_lets_nothing_back_in(backend):
    case = single_pipe(surge.Event(node="R", head=[[0, 20]]), end=surge.Outlet("V", flow=0.01, elevation=25))
    result = surge.solve(replace(case, cavitation=False), backend=backend)
    assert result.head["V"].min() < 25
    assert result.end_flow["P"].min() == 0


def test_envelopes_do_not_depend_on_what_is_kept():
    case = random_network(np.random.default_rng(4), 8, duration=3)
    whole = surge.solve(case)
    some = surge.solve(replace(case, output=surge.Output(nodes=["N4"], links=[], interval=0.5)))
    assert (list(some.head), some.flow) == (["N4"], {})
    assert_array_equal(some.head["N4"], whole.head["N4"][::25])
    assert some.summary() == whole.summary()
    for link in case.links:
        assert some.envelope[link.id].highest[0] == whole.head[link.from_node].max()
        assert some.envelope[link.id].lowest[-1] == whole.head[link.to_node].min()


def test_a_simulation_follows_solve():
    case = random_network(np.random.default_rng(5), 6)
    run, result = surge.Simulation(case), surge.solve(case)
    run.step(49)
    run.step()
    assert run.t == result.t[-1]
    assert run.head == {name: head[-1] for name, head in result.head.items()}
    assert run.flow == {name: flow[-1] for name, flow in result.flow.items()}


@pytest.mark.parametrize("seed", range(5))
def test_the_chosen_time_step_fits_the_pipes(seed):
    result = surge.solve(random_network(np.random.default_rng(seed), 6, time_step=None, duration=5))
    pipes = result.summary()["pipes"]
    assert all(abs(pipes[each.id]["timing_error"]) < 0.02 * each.length / each.wave_speed for each in result.case.links)


def test_the_chosen_time_step_resolves_events_and_ignores_a_stub():
    quick = single_pipe(surge.Event(node="V", opening=[[0, 1], [0.02, 0]]), time_step=None)
    assert surge.Simulation(quick).time_step == 0.001
    stub = replace(quick, nodes=[*quick.nodes, surge.Junction("S")], links=[*quick.links, pipe("stub", "V", "S", 1e-4)])
    assert surge.Simulation(stub).time_step > 1e-5


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (single_pipe(SHUT, head=30), "the column separates"),
        (single_pipe(SHUT, head=30, cavitation=False), "below vapour pressure"),
        (single_pipe(end=surge.Junction("V", elevation=120)), "even in the steady state"),
        (single_pipe(surge.Event(node="V", opening=[[9, 1], [10, 0]])), "when the run is over"),
        (single_pipe(surge.Event(node="R", head=[[0, 101], [1, 102]])), "jumps from its steady value, 100"),
        (single_pipe(surge.Event(node="V", opening=[[1.01, 1], [1.04, 0], [1.07, 1]])), "between two steps"),
        (single_pipe(surge.Event(node="R", head=lambda t: 101 + 0 * t)), "jumps from its steady value, 100"),
        (single_pipe(surge.Event(node="V", opening=[[0, 100]]), end=surge.Outlet("V", flow=1e-5)), "not a percentage"),
        (single_pipe(factor=None), "No friction_factor or roughness"),
    ],
)
def test_warnings(case, words):
    (warning,) = surge.solve(case).warnings
    assert words in warning


def test_vapour_pressure_is_flagged_inside_a_pipe_whose_ends_are_safe():
    nodes = [surge.Reservoir("R", 100, elevation=95), OUTLET]
    result = surge.solve(replace(single_pipe(SHUT), nodes=nodes, cavitation=False))
    assert min(each.min() for each in result.pressure.values()) > 0
    assert "100 m along P" in result.warnings[0]


def test_a_failure_keeps_the_steps_before_it(backend):
    case = single_pipe(surge.Event(node="V", demand=lambda t: 1e307 * (t > 1.05)), end=surge.Junction("V"))
    with pytest.raises(SolverError, match=r"junction 'V' at t = 1\.1") as caught:
        surge.solve(replace(case, cavitation=False), backend=backend)
    assert_allclose(caught.value.partial.head["V"], [100] * 11)


def test_plot(pyplot):
    result = surge.solve(single_pipe(SHUT))
    histories, envelope = result.plot().axes[:2]
    assert_array_equal(histories.lines[1].get_ydata(), result.head["V"])
    assert_array_equal(envelope.lines[0].get_ydata(), result.envelope["P"].highest)


@pytest.mark.parametrize("opening", [lambda t: 0 if 1.04 < t < 1.15 else 1, [[1.1, 1], [1.1, 0], [1.4, 0], [1.4, 1]]])
def test_the_chosen_time_step_sees_a_brief_closure(opening):
    result = surge.solve(single_pipe(surge.Event(node="V", opening=opening), length=1e4, duration=600, time_step=None))
    assert result.head["V"].max() == pytest.approx(100 + 0.1 * IMPEDANCE)


def test_the_chosen_time_step_resolves_heavy_friction():
    opened = surge.Event(node="V", opening=[[0, 0], [0, 1]])
    case = single_pipe(
        opened, end=surge.Outlet("V", area=10), head=900, length=5e4, factor=0.3, duration=600, time_step=None
    )
    assert surge.solve(case).end_flow["P"][1] == pytest.approx(900 / IMPEDANCE, rel=0.02)


def test_the_chosen_time_step_is_bounded_for_a_tiny_pipe():
    assert surge.Simulation(single_pipe(SHUT, length=1e-3, duration=20, time_step=None)).time_step >= 1e-5
