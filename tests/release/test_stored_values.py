"""A checkpoint goes on with its own values where they are of our making, and is refused where they are the user's."""

import copy
import pickle
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pytest
from release.restarts import CASES, FOLDER, values
from release.test_checkpoints import assert_goes_on_as_it_did

from quincunx import InputError, surge


@pytest.fixture
def edited(tmp_path):
    """Loads a case of the release, with some text replaced wherever it stands in the case's files."""

    def load(name, *changes):
        texts = {path.name: path.read_text() for path in FOLDER.glob(f"{name}.*") if path.suffix != ".npz"}
        for old, new in changes:
            assert any(old in text for text in texts.values())
            texts = {file: text.replace(old, new) for file, text in texts.items()}
        for file, text in texts.items():
            (tmp_path / file).write_text(text)
        return surge.load(tmp_path / f"{name}.toml")

    return load


def changed(case, name, **keys):
    groups = {group: getattr(case, group) for group in ("nodes", "links", "devices")}
    return replace(
        case, **{group: [replace(e, **keys) if e.id == name else e for e in each] for group, each in groups.items()}
    )


def resumed(case, path, words):
    run = surge.Simulation(case)
    with pytest.warns(UserWarning, match=f"goes on with.*{words}") as caught:
        run.restore(path)
    assert [each.filename for each in caught] == [__file__]
    return run


def assert_refused(case, path, words):
    run = surge.Simulation(case)
    untouched = surge.Simulation(case)
    with pytest.raises(InputError, match=f"another problem.*{words}"):
        run.restore(path)
    run.step(3)
    untouched.step(3)
    assert (run.t, values(run).tolist()) == (untouched.t, values(untouched).tolist())


def test_the_stored_step_is_taken_only_in_place_of_a_chosen_one():
    case = replace(CASES["surge-unsteady"](), time_step=None)
    path = FOLDER / "surge-unsteady.npz"
    assert_goes_on_as_it_did("surge-unsteady", resumed(case, path, "the time step of 0.025 s"))
    assert_refused(replace(case, time_step=0.05), path, "time_step")
    assert_refused(changed(case, "P0", length=401), path, "length")


def test_what_0_1_read_from_a_unit_is_taken_and_named():
    words = "demand of junction 'Offtake', the event at 'Offtake'.*flow of outlet.*curve of.*rpm of.*gas_volume of"
    case = replace(CASES["surge-units"](), duration=3)
    assert_goes_on_as_it_did("surge-units", resumed(case, FOLDER / "surge-units.npz", words))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"8640 bbl/day"', '"8641 bbl/day"', "demand"),
        ('"8640 bbl/day"', '"8640 oil_barrel/day"', "demand"),
        ('"8640 bbl/day"', '"8640 bpd"', "demand"),
        ('"1450 min^-1"', '"1450 rpm"', "rpm"),
        ('"12 in"', '"13 in"', "diameter"),
        ('["0 bbl/day", 80]', '["0 bbl/day", 81]', "curve"),
        ("2,4000", "2,4001", "events/node/2/demand"),
    ],
)
def test_another_text_is_another_problem(edited, old, new, words):
    assert_refused(edited("surge-units", (old, new)), FOLDER / "surge-units.npz", words)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([("POWER 20", "POWER 15")], "the power of pump 'Powered'"),
        ([("J2 10 8", "J2 10 9"), ("Sump 2", "Sump 3")], "the demand of junction 'J2'.*the head of reservoir 'Sump'"),
        ([("SPEED 0.8", "SPEED 0.9")], "the curve of pump 'Slowed'"),
        ([("J2 0.3", "J3 0.3")], "the absence of leak 'emitter at J3'; the presence of leak 'emitter at J2'"),
    ],
)
def test_what_an_import_derives_is_taken_and_named(edited, changes, words):
    run = resumed(edited("surge-power", *changes), FOLDER / "surge-power.npz", words)
    assert_goes_on_as_it_did("surge-power", run)


def test_the_valve_at_a_full_tank_may_come_or_go(edited, tmp_path):
    full = CASES["surge-power"]()
    filling = edited("surge-power", ("Full 20 5 0 5", "Full 20 5 0 6"))
    for saved, other, words in ((full, filling, "presence"), (filling, full, "absence")):
        first = surge.Simulation(saved)
        first.step(30)
        first.save(tmp_path / "run")
        run = resumed(other, tmp_path / "run", f"{words} of junction 'P4 at Full', valve 'P4 at Full'")
        first.step(30)
        run.step(30)
        assert list(run.head) == [node.id for node in other.nodes]
        assert [*run.head.values(), *run.flow.values()] == values(run).tolist()
        heads = {"P4 at Full": first.head["Full"]} | first.head
        flows = {"P4 at Full": 0} | first.flow
        assert run.head == pytest.approx({name: heads[name] for name in run.head})
        assert run.flow == pytest.approx({name: flows[name] for name in run.flow}, abs=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("J5", "J6", "nodes"),
        ("P3 J3 Hill", "P3 J3 Sump", "to_node"),
        ("J1 J2 600", "J1 J2 601", "length"),
        ("600 250", "600 260", "diameter"),
        ("J3 150 TCV", "J3 200 TCV", "diameter"),
        ("J3 10 0", "J3 11 0", "elevation"),
        ("0.1 1.5 Open", "0.1 2.5 Open", "minor_loss"),
        ("wave_speed = 1000", "wave_speed = 1100", "wave_speed"),
        ("rpm = 1480", "", "rpm"),
        ("inertia = 1.5", "inertia = 1.5\npower = 21e3", "power"),
        ("inertia = 1.0", "inertia = 1.0\nefficiency = 0.7", "efficiency"),
        ("[network]", '[[junction]]\nid = "J2"\ndemand = 0\n[network]', "demand"),
        ("[network]", '[[pipe]]\nid = "P1"\nroughness = 1e-4\n[network]', "(roughness|friction_factor)"),
        ("[network]", '[[leak]]\nid = "emitter at J3"\nnode = "J3"\narea = 1e-5\n[network]', "devices"),
        ("trip = 0.2", "trip = 0.3", "trip"),
    ],
)
def test_another_network_or_a_key_of_the_case_file_is_another_problem(edited, old, new, words):
    assert_refused(edited("surge-power", (old, new)), FOLDER / "surge-power.npz", words)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda case: changed(case, "P1", friction_factor=0.03), "friction_factor"),
        (lambda case: changed(case, "J2", demand=0), "demand"),
        (lambda case: changed(case, "Throttle", control="flow", set_flow=0.1), "control"),
        (lambda case: changed(case, "emitter at J2", area=1e-5), "area"),
        (lambda case: replace(case, devices=[]), "devices"),
    ],
)
def test_an_imported_value_that_the_user_replaced_makes_another_problem(change, words):
    assert_refused(change(CASES["surge-power"]()), FOLDER / "surge-power.npz", words)


def test_a_value_that_the_user_gave_to_the_saved_run_is_not_taken_for_an_imported_one(tmp_path):
    case = CASES["surge-power"]()
    surge.Simulation(changed(case, "P1", friction_factor=0.03)).save(tmp_path / "run")
    assert_refused(case, tmp_path / "run", "friction_factor")


def test_views_copies_and_later_restores_follow(tmp_path, backend):
    run = surge.Simulation(replace(CASES["surge-units"](), time_step=None), backend=backend)
    head, flow = run.view()

    def seen():
        assert (head.tolist(), flow.tolist()) == ([*run.head.values()], [*run.flow.values()])
        return run.t, run.time_step, head.tolist(), flow.tolist()

    run.step(20)
    run.save(tmp_path / "own")
    own = seen()
    with pytest.warns(UserWarning, match="goes on with"):
        run.restore(FOLDER / "surge-units.npz")
    assert seen()[:2] == pytest.approx((1, 0.025))
    run.set(node="Sump", head=6)
    run.step(2)
    run.save(tmp_path / "taken up")
    copies = [copy.deepcopy(run), copy.copy(run), pickle.loads(pickle.dumps(run))]
    run.step(5)
    later = seen()
    for twin in copies:
        twin.step(5)
        assert values(twin).tolist() == values(run).tolist()
        twin.restore(tmp_path / "own")
        assert (twin.t, twin.time_step) == own[:2]

    run.restore(tmp_path / "own")
    assert seen() == own
    with pytest.warns(UserWarning, match="goes on with"):
        run.restore(tmp_path / "taken up")
    run.step(5)
    assert seen() == later


def test_a_damaged_state_or_a_warning_made_an_error_changes_nothing(tmp_path):
    with np.load(shutil.copy(FOLDER / "surge-units.npz", tmp_path)) as file:
        np.savez(tmp_path / "damaged.npz", **{**file, "state/waves": np.zeros(1)})
    run = surge.Simulation(CASES["surge-units"]())
    before = values(run).tolist()
    with pytest.raises(InputError, match="state/waves"):
        run.restore(tmp_path / "damaged.npz")
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning):
        run.restore(FOLDER / "surge-units.npz")
    assert (run.t, values(run).tolist()) == (0, before)


@pytest.mark.parametrize("initial_head", [10, 0])  # with no pressure, a demand that follows it has no branch
def test_a_vessel_that_is_shut_off_keeps_the_gas_that_it_was_saved_with(tmp_path, initial_head):
    case = changed(CASES["surge-shut-off"](), "Bottle check", opening=0, check_valve=False)
    case = changed(case, "Bottle", follows_pressure=True)
    case = replace(case, events=[surge.Event(link="Bottle check", opening=[[0, 0], [0.2, 1]])])
    first = surge.Simulation(case)
    first.step(20)
    first.save(tmp_path / "run.npz")
    first.step(20)
    with np.load(tmp_path / "run.npz") as file:  # and as release 0.1 would have written it
        entries = {name: file[name] for name in file if name not in ("contents", "state/initial_head")}
    np.savez(tmp_path / "old.npz", **entries, contents=sorted(entries))
    refilled = changed(case, "Bottle", initial_head=initial_head)
    for name in ("run.npz", "old.npz"):
        run = resumed(refilled, tmp_path / name, "head of 30 m at junction 'Bottle'")
        run.step(20)
        assert run.head == pytest.approx(first.head, rel=1e-8)
