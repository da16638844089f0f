import numpy as np
import pytest
from support import G, pipe, random_network

from quincunx import InputError, surge

AREA = np.pi / 16
LOSS = 0.02 * 1000 / (2 * G * 0.5 * AREA**2)  # of the usual pipe, times q|q|


def start(nodes, links, **options):
    return surge.Simulation(surge.Case(nodes=nodes, links=links, duration=1, time_step=0.1, **options))


@pytest.mark.parametrize("size", [2, 5, 30, 400])
@pytest.mark.parametrize("seed", range(3))
def test_any_network_balances_and_holds_still(seed, size):
    case = random_network(np.random.default_rng([seed, size]), size, events=False, duration=20)
    result = surge.solve(case)
    assert max(np.ptp(head) for head in result.head.values()) < 1e-8
    assert max((each.highest - each.lowest).max() for each in result.envelope.values()) < 1e-8
    inflow = dict.fromkeys(result.head, 0.0)
    for link in case.links:
        inflow[link.from_node] -= result.flow[link.id][0]
        inflow[link.to_node] += result.end_flow[link.id][0]
    for node in case.nodes[2:]:
        drawn = getattr(node, "demand", None) or node.flow
        drawn = drawn or node.area * np.sqrt(2 * G * (result.head[node.id][0] - node.elevation))
        assert inflow[node.id] == pytest.approx(drawn, rel=1e-9)


def test_parallel_pipes_share_flow_by_the_root_of_their_loss():
    run = start(
        [surge.Reservoir("R", 50), surge.Junction("J", demand=0.3)], [pipe("A", "R", "J"), pipe("B", "J", "R", 4000)]
    )
    assert run.flow == pytest.approx({"A": 0.2, "B": -0.1})
    assert run.head["J"] == pytest.approx(50 - LOSS * 0.04)


def test_flow_between_reservoirs():
    run = start([surge.Reservoir("A", 10), surge.Reservoir("B", 40)], [pipe("P", "A", "B")])
    assert run.flow["P"] == pytest.approx(-np.sqrt(30 / LOSS))


@pytest.mark.parametrize("factor", [0, 0.02])
def test_loops_and_dead_ends_with_no_flow(factor):
    nodes = [surge.Reservoir("R", 750.1), surge.Reservoir("S", 750.1), *map(surge.Junction, "ABC")]
    run = start(nodes, [pipe(a + b, a, b, friction_factor=factor) for a, b in ("RA", "AB", "BR", "BC", "SA")])
    assert set(run.flow.values()) == {0}
    assert set(run.head.values()) == {750.1}


def test_frictionless_pipes_in_parallel_share_flow_by_inertia():
    links = [pipe("A", "R", "J", friction_factor=0), pipe("B", "R", "J", 3000, friction_factor=0)]
    assert start([surge.Reservoir("R", 5), surge.Junction("J", demand=1)], links).flow == pytest.approx(
        {"A": 0.75, "B": 0.25}
    )


def test_an_outlet_above_the_supply_stays_dry():
    nodes = [surge.Reservoir("R", 50), surge.Outlet("V", area=0.01, elevation=55)]
    run = start(nodes, [pipe("P", "R", "V")])
    run.step(100)
    assert (run.flow["P"], run.head["V"]) == pytest.approx((0, 50))


@pytest.mark.parametrize(
    ("reynolds", "relative_roughness", "moody"),
    [(1e5, 1e-4, 0.018514), (1e6, 1e-3, 0.019943), (1e4, 0, 0.030883), (1000, 0, 0.064)],
)
def test_roughness_gives_the_moody_chart(reynolds, relative_roughness, moody):
    nodes = [surge.Reservoir("R", 500), surge.Junction("J", demand=AREA)]
    links = [pipe("P", "R", "J", roughness=0.5 * relative_roughness)]
    run = start(nodes, links, fluid=surge.Fluid(viscosity=0.5 / reynolds))
    assert (500 - run.head["J"]) / (2000 / (2 * G)) == pytest.approx(moody, rel=1e-4)


def test_a_still_pipe_gets_the_friction_factor_of_an_ordinary_flow():
    case = surge.Case(
        nodes=[surge.Reservoir("R", 5), surge.Junction("J")], links=[pipe("P", "R", "J", roughness=1e-4)], duration=1
    )
    assert 0.014 < surge.solve(case).summary()["pipes"]["P"]["friction_factor"] < 0.017


def test_impossible_steady_states_are_refused():
    with pytest.raises(InputError, match="pipe 'P' lies on a path with no friction"):
        start([surge.Reservoir("A", 10), surge.Reservoir("B", 40)], [pipe("P", "A", "B", friction_factor=0)])
    with pytest.raises(InputError, match="outlet 'V' cannot discharge 5 m3/s"):
        start([surge.Reservoir("A", 10), surge.Outlet("V", flow=5)], [pipe("P", "A", "V")])


def test_slow_laminar_flow_is_poiseuilles_and_is_flagged():
    nodes = [surge.Reservoir("A", 10.03), surge.Reservoir("B", 10)]
    result = surge.solve(surge.Case(nodes=nodes, links=[pipe("P", "A", "B", 100, 0.01, roughness=0)], duration=1))
    assert result.flow["P"][0] == pytest.approx(np.pi * 0.01**4 * G * 0.03 / (128e-6 * 100), rel=1e-9)
    assert "laminar in pipe 'P'" in result.warnings[0]
    assert result.pressure["A"][0] == pytest.approx(0.03 * 1000 * G)


@pytest.mark.parametrize("seed", range(60))
def test_networks_of_wildly_different_pipes_balance(seed):
    rng = np.random.default_rng(seed)
    nodes = [surge.Reservoir("0", 100), *(surge.Junction(str(k), demand=rng.choice([0, 1e-3])) for k in range(1, 7))]
    joins = [(rng.integers(k), k) for k in range(1, 7)] + [rng.choice(7, 2, replace=False) for _ in range(5)]
    links = [
        pipe(
            f"P{k}",
            str(a),
            str(b),
            10 ** rng.uniform(0, 4),
            10 ** rng.uniform(-1.5, 0.5),
            friction_factor=rng.choice([0, 0.02]),
        )
        for k, (a, b) in enumerate(joins)
    ]
    run = start(nodes, links)
    head, flow = run.head, run.flow
    run.step(50)
    assert run.head == pytest.approx(head, abs=1e-7)
    assert max(map(abs, flow.values())) < 6.001e-3  # nothing circulates
