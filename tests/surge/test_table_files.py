"""Tables of numbers in CSV files, and a pipe's profile."""

import numpy as np
import pytest

from quincunx import InputError, surge
from quincunx.surge._model.network import Network

CASE = """
simulation = {duration = 1}
reservoir = [{id = "R", head = 150}]
junction = [{id = "J", elevation = 110.125, demand = 0.01}]
pipe = [{id = "P", from = "R", to = "J", length = 1500, diameter = 0.3, wave_speed = 1000, profile = "survey.csv"}]
"""
SURVEY = [(750, 100.25), (1250, 120.5), (2250, 110.125)]


def load(folder, text, encoding="utf-8", case=CASE):
    (folder / "survey.csv").write_bytes(text.encode(encoding))
    (folder / "case.toml").write_text(case)
    return surge.load(folder / "case.toml")


def line(profile, length=1500, start=None, end=110.125):
    nodes = [surge.Reservoir("R", 150, elevation=start), surge.Junction("J", elevation=end)]
    pipe = surge.Pipe("P", "R", "J", length=length, diameter=0.3, wave_speed=1000, profile=profile)
    return surge.Case(nodes=nodes, links=[pipe], duration=1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "750,100.25\n1250,120.5\n2250,110.125",
        "2024 survey, côte\r\nJob:,1234\r\n\r\nChainage (m),Level (m AOD)\r\n750,100.25\r\n1250,120.5\r\n2250,110.125",
        "PK;Z\n0+750;100,250\n1+250;120,500\n2+250;110,125\nEnd of survey",
        "Chainage (km)\tRL\nCH 0+750.0\t100.25\nCH 1+250.0\t120.5\nCH 2+250.0\t110.125",
        "Station,Elevation\n7+50,100.25\n12+50,120.5\n22+50,110.125",
        "chainage_km elevation_mm\n0.75 100250\n1.25 120500\n2.25 110125",
        "Pipe level (m)   Chainage (km)\n100.25   0.75\n120.5   1.25\n110.125   2.25",
        "Level|Distance\nm|km\n100.25|0.75\n120.5|1.25\n110.125|2.25",
        'ch,z\n750,100.25\n"1,250",120.5\n# a summit\n"2,250.0",110.125',
        "750 m;100,25 m\n1 250 m;120,5 m\n2.250,0 m;110,125 m",
        "No,Chainage,Ground level,Invert level,Note\n1,750,102,100.25,\n2,1250,,120.5,AV 1\n3,2250,112,110.125,end",
        "7.5000E+02, 100.2500\n1.2500E+03, 120.5000\n2.2500E+03, 110.1250",
        '"Pipe\nlevel (m)","Chainage\n(km)",Note\n100.25,0.7500,"a\nb"\n120.5,1.2500,\n110.125,2.2500,',
        "Pipe level (m) Chainage (km)\n100.25 0.75\n120.5 1.25\n110.125 2.25",
        "A,750,100.25\nB,1250,120.5\nC,2250,110.125",
        "Job,12,2024\nchainage,level\n750,100.25\n1250,120.5\n2250,110.125",
    ],
)
def test_a_survey_is_read_as_it_comes(tmp_path, text, encoding):
    np.testing.assert_allclose(load(tmp_path, text, encoding).links[0].profile, SURVEY, rtol=1e-12)


@pytest.mark.parametrize(("title", "encoding"), [("Профиль трассы", "cp1251"), ("縦断測量表ポ", "cp932")])
def test_a_survey_may_be_in_any_code_page(tmp_path, title, encoding):
    text = f"{title}\n750,100.25,{title}\n1250,120.5\n2250,110.125"
    assert load(tmp_path, text, encoding).links[0].profile == tuple(SURVEY)


@pytest.mark.parametrize("style", ["{!r}", "{:.4f}", "{:.7e}", "{:,.5f}"])
def test_every_digit_is_read(tmp_path, style):
    levels = 10 ** np.random.default_rng(0).uniform(-1, 3.5, 50)
    cells = ["110.125", *(style.format(each) for each in levels.tolist()), "110.125"]
    text = "\n".join(f"{k * 1500 / 51}\t{cell}" for k, cell in enumerate(cells))
    read = [level for _, level in load(tmp_path, text).links[0].profile]
    assert read == [float(cell.replace(",", "")) for cell in cells]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no rows of chainage and elevation"),
        ("750,100.25\n1250,#N/A\n2250,110.125", "line 2: expected a number for the elevation"),
        ("750,n/a\n751,100.25\n2250,110.125", "line 1: expected a number for the elevation"),
        ("750,100.25\n2249,110.125\n2250,", "line 3: .* found nothing"),
        ("Pipe level Chainage (km)\n100.25 0.75\n110.125 2.25", "which header is whose"),
        ("1,750,100.25\n2,2250,110.125", "3 columns of numbers"),
        ("0+750,100.25\n1+50,120\n2+250,110.125", "line 2: 1.50 is no chainage"),
        ("750;100.25\n2250;110,12", "could be a decimal"),
        ("750,100.25\n1250,120\n1200,120\n2250,110.125", "turns back at point 3"),
        ("750,100.25\n2150,110.125", "99.9.* m less than the pipe's length of 1500 m"),
        ("0,100.25\n1.5,100.25", "is in km"),
        ("750,100.25\n2250,113.125", "3 m above junction 'J'"),
        ("750,110.125\n2250,100", "the other way round"),
    ],
)
def test_a_bad_survey_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_curves_come_from_files(tmp_path):
    (tmp_path / "valve.csv").write_text("K;Travel (%)\n100;10\n0,5;100\n")
    case = CASE.replace(', profile = "survey.csv"', "") + (
        'pump = [{id = "U", from = "R", to = "J", curve = "survey.csv"}]\n'
        'valve = [{id = "V", from = "R", to = "J", diameter = 0.3, curve = "valve.csv"}]'
    )
    _, pump, valve = load(tmp_path, "Head (ft),Flow (m3/h),Efficiency (%)\n100,0,0\n50,360,70", case=case).links
    np.testing.assert_allclose(pump.curve, [(0, 30.48), (0.1, 15.24)])
    np.testing.assert_allclose(valve.curve, [(0.1, 100), (1, 0.5)])


def test_a_profile_is_laid_between_its_nodes():
    network = Network(line([("0+750", 100.25), ("1+250", 120.5), ("1+250", 120.5), ("2+250", 110.3)]))
    distance, elevation = network.profiles[0]
    np.testing.assert_allclose(distance, [0, 500, 1500])
    assert elevation.tolist() == [100.25, 120.5, 110.125]
    assert network.elevation[0] == 100.25
    assert not network.guessed_elevation.any()


@pytest.mark.parametrize(("length", "expected"), [(800, [0, 400, 800]), (900, [0, 500, 900])])
def test_the_length_may_be_on_the_plan_or_along_the_slopes(length, expected):
    network = Network(line([(800, -300), (400, 0), (0, 0)], length, end=0))
    np.testing.assert_allclose(network.profiles[0][0], expected)


def test_a_riser_keeps_both_its_levels():
    distance, elevation = Network(line([(0, 0), (50, 0), (50, 9), (100, 9)], 100, end=9)).profiles[0]
    assert (np.diff(distance) > 0).all()
    assert elevation.tolist() == [0, 0, 9, 9]


def test_a_narrow_summit_parts_the_column_at_its_own_chainage_and_keeps_the_step():
    def solved(profile):
        pipe = surge.Pipe("P", "R", "V", length=3000, diameter=0.5, wave_speed=1000, roughness=1e-4, profile=profile)
        nodes = [surge.Reservoir("R", 60, elevation=0), surge.Outlet("V", flow=0.08)]
        events = [surge.Event(node="V", opening=[[0, 1], [1, 0]])]
        return surge.solve(surge.Case(nodes=nodes, links=[pipe], events=events, duration=12))

    level = solved(None)
    hill = solved([(500, 0), (2200, 0), (2203, 40), (2207, 0), (3500, 0)])
    assert level.summary()["largest_cavity"] is None
    assert hill.time_step == level.time_step
    lowest = hill.summary()["lowest_pressure"]
    assert [lowest[key] for key in ("pressure", "x", "chainage")] == pytest.approx([2340 - 101325, 1703, 2203])
    assert "at chainage 2203 m of P" in hill.warnings[0]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Chainage,Level,Depth to invert", "{0},{1},1.5"),
        ("Chainage,CL offset,Pipe level", "{0},0.5,{1}"),
        ("Chainage,Ground level,Top of pipe", "{0},130,{1}"),
        ("Chainage,Ground level (m),Inv. (m)", "{0},130,{1}"),
        ("Chainage,Crown level,Surface level", "{0},{1},130"),
        ("Chainage (m),Elev_ft_NAVD88", "{0},{2}"),
        ("Chainage (m),ElevFt", "{0},{2}"),
        ("Chainage (m),Elev (US ft.)", "{0},{2}"),
    ],
)
def test_the_level_that_is_read_is_the_pipes_in_its_own_unit(tmp_path, header, row):
    case = load(tmp_path, "\n".join([header, *(row.format(x, z, z / 0.3048) for x, z in SURVEY)]))
    np.testing.assert_allclose(case.links[0].profile, SURVEY, rtol=1e-12)
    assert not case._origin.warnings


@pytest.mark.parametrize(
    ("header", "scale"), [("Station (ft),Level", 0.3048), ("Levels in feet\nStation (m),Level", 1)]
)
def test_a_level_with_no_unit_in_a_survey_in_feet_is_doubted(tmp_path, header, scale):
    text = "\n".join([header, *(f"{x / scale},{z}" for x, z in SURVEY)])
    summary = surge.solve(load(tmp_path, text, case=CASE + "limits = {max_pressure = 1e6}")).summary()
    assert summary["verdict"] == "uncertain"
    assert any("'Level' of survey.csv has no unit and is read in metres" in each for each in summary["warnings"])


@pytest.mark.parametrize(("level", "cause"), [("120,5", "a comma may stand within"), ("-9999", "a missing level")])
def test_a_row_that_would_be_misread_is_refused(tmp_path, level, cause):
    with pytest.raises(InputError, match=f"line 3: .*{cause}"):
        load(tmp_path, f"Chainage,Level\n750,100.25\n1250,{level}\n2250,110.125")
