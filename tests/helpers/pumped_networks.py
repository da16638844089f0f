"""Seeded networks whose pumps may run backwards, and whose check valves shut late."""

from dataclasses import replace

from networks import fitted_network

from quincunx import surge


def reversing_network(rng, size, events=True, **settings):
    """A `fitted_network` with a station of pumps in parallel added, and with its pumps and check valves redrawn."""
    case = fitted_network(rng, size, **settings)
    changes = list(case.events)
    links = list(case.links)
    sump = surge.Reservoir("Sump", rng.uniform(25, 50), elevation=10)
    for k in range(rng.integers(1, 4)):
        links.append(
            surge.Pump(f"U{k}", "Sump", f"N{size - 1}", curve=[[0.05, 25]], inertia=rng.choice([0, 1e-3, 0.1]))
        )
        if rng.random() < 0.7:
            changes.append(surge.Event(link=f"U{k}", trip=rng.uniform(0, 0.3)))
            if rng.random() < 0.3:
                changes.append(surge.Event(link=f"U{k}", speed=[[0.61, 0], [0.9, 1]]))

    def late():
        curve = [[1, rng.uniform(0, 0.1)], [10, rng.uniform(0.1, 1)]]
        return rng.choice([{}, {"check_delay": rng.uniform(0, 0.2)}, {"check_curve": curve}])

    def redrawn(link):
        if isinstance(link, surge.Pump):
            rated = {
                "characteristic": "radial",
                "rated_flow": rng.uniform(0.02, 0.05),
                "rated_head": rng.uniform(15, 30),
            }
            link = replace(link, check_valve=rng.random() < 0.35, **rng.choice([{}, rated, rated | {"curve": None}]))
            if rng.random() < 0.3:
                first, last = rng.permutation([0, 0.1, 1])[:2]
                changes.append(surge.Event(link=link.id, opening=[[0.21, first], [rng.choice([0.21, 0.7]), last]]))
        return replace(link, **late()) if link.check_valve else link

    links = [redrawn(link) for link in links]
    return replace(case, nodes=[*case.nodes, sump], links=links, events=changes if events else ())
