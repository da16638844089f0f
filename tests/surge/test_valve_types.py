"""Valves as they are bought: by type, and by flow coefficient."""

from dataclasses import replace

import numpy as np
import pytest
from support import G, pipe

from quincunx import InputError, surge


def across(drop=10.0, **keys):
    return surge.Case(
        nodes=[surge.Reservoir("A", 20 + drop, elevation=0), surge.Junction("J"), surge.Reservoir("B", 20)],
        links=[pipe("P", "A", "J", friction_factor=0), surge.Valve("V", "J", "B", diameter=0.2, **keys)],
        duration=1,
    )


def flow(case):
    return surge.Simulation(case).flow["V"]


def coefficient(**keys):
    return 2 * G * 10 * (np.pi / 100 / flow(across(**keys))) ** 2


@pytest.mark.parametrize(
    ("kind", "opening", "published"),
    [
        ("gate", 1, 0.15),
        ("Gate", 0.5, 2.1),
        ("globe", 0.25, 112),
        ("butterfly", 50 / 90, 10.8),
        ("ball", 30 / 90, 206),
    ],
)
def test_a_type_has_its_published_loss(kind, opening, published):
    assert coefficient(type=kind, opening=opening) == pytest.approx(published)
    assert flow(across(type=kind, opening=0)) == 0


@pytest.mark.parametrize("kind", [None, "gate", "globe"])
def test_a_flow_coefficient_is_the_flow_at_its_drop(kind):
    assert flow(across(1e5 / (1e3 * G), kv=1500, type=kind)) == pytest.approx(1500 / 3600)
    assert flow(across(6894.757 / (1e3 * G), cv=1500, type=kind)) == pytest.approx(1500 * 6.309020e-5, rel=1e-6)


def test_a_type_is_fitted_to_the_loss_when_wide_open():
    assert coefficient(type="gate", loss_coefficient=0.3, opening=0.5) == pytest.approx(4.2)
    assert coefficient(type="gate", loss_coefficient=0, opening=0.5) == pytest.approx(2.1 - 0.15)


def test_the_warning_of_an_assumed_curve_names_type_and_is_answered_by_it():
    closing = {"events": [surge.Event(link="V", opening=[[0, 1], [1, 0.5]])]}
    assert any("type" in each for each in surge.solve(replace(across(loss_coefficient=0.1), **closing)).warnings)
    assert not any("curve" in each for each in surge.solve(replace(across(type="ball"), **closing)).warnings)


def test_a_sweep_puts_one_size_in_place_of_another():
    case = replace(across(loss_coefficient=5), events=[surge.Event(link="V", opening=[[0, 0]])])
    rise = [row["highest_pressure"] - 30e3 * G for row in surge.sweep(case, {"valve.V.kv": [100, 200]}).rows]
    assert rise[1] == pytest.approx(2 * rise[0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"type": "gat"}, "gate"),
        ({"type": "gate", "curve": [[1, 2]]}, "type and curve"),
        ({"kv": 10, "cv": 10}, "kv and cv"),
        ({"kv": 10, "loss_coefficient": 1}, "loss_coefficient and kv"),
        ({"kv": 0}, "kv"),
        ({"cv": 1e-300}, "out of all scale"),
    ],
)
def test_keys_that_make_no_sense_are_named(keys, words):
    with pytest.raises(InputError, match=f"valve 'V'.*{words}"):
        across(**keys)
