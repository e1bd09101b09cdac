"""What a result folder holds for a checker: loads, fire flows, a map on the earth, and a title."""

import csv
import datetime
import json
import math

import pytest
from plain_epanet import DEMAND, simulate
from support import LOOP, ROOT

from wds_problems import InputError, InputWarning, Load, NetworkDesign, get_problem, write_report
from wds_problems.cli import main
from wds_problems.problems.presentation import Presentation
from wds_problems.reporting.geojson import geojson

PROJECT = """
network = "a.inp"
catalog = { diameter = [150, 300], cost = [50, 140] }
stress_test = false
limits = { min_pressure = 15 }
"""
LOADS = """
[[loads]]
name = "../Fire: Rue d'Été"
fire_flow = { B = 5, D = 8 }
each = true
[[loads]]
name = "fire rue d ete"
multiplier = 1.1
[[loads]]
name = "火"
multiplier = 1.2
"""
UNPLACED = LOOP.partition("[COORDINATES]")[0]
LOAD_FILES = ["load-fire-rue-d-ete.inp", "load-fire-rue-d-ete-2.inp", "load-3.inp"]


@pytest.fixture
def solve(write, tmp_path):
    write("a.inp", LOOP)

    def run(project, *flags):
        path = write("p.toml", project)
        return main(["solve", str(path), "--workers", "1", "--out", str(tmp_path / "out"), *flags])

    return run


def stored(folder):
    return json.loads((folder / "result.json").read_text())


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def load_files(folder):
    return {path.name for path in folder.glob("load-*.inp")}


def test_each_load_has_a_file_and_only_stale_ones_go(solve, tmp_path, capsys):
    out = tmp_path / "out"
    assert solve(PROJECT + LOADS) == 0
    listed = stored(out)["load_files"]
    assert [each["file"] for each in listed] == LOAD_FILES and load_files(out) == set(LOAD_FILES)
    assert listed[0]["case"] == "../Fire: Rue d'Été: D" and listed[0]["difference"] == ""
    assert simulate(out / LOAD_FILES[0], 0)[0].node["D"][DEMAND] == pytest.approx(18)
    _, at_d = rows_of(out / "fire_flows.csv")
    assert float(at_d["available today (LPS)"]) < 8 < float(at_d["available (LPS)"])

    export = ["export", str(out), "--out", str(out / "load-mine.inp"), "--load"]
    assert main([*export, "fier"]) == 2 and "'base', " in capsys.readouterr().err
    assert main(
        [*export, "../Fire: Rue d'Été"]
    ) == 0 and "Été: D'" in capsys.readouterr().out.replace('"', "'")
    assert (out / "load-mine.inp").read_bytes() == (out / LOAD_FILES[0]).read_bytes()

    assert solve(PROJECT.replace("a.inp", "out/load-3.inp") + LOADS, "--overwrite") == 2
    assert "load-3.inp is an input" in capsys.readouterr().err
    assert solve(PROJECT.replace("a.inp", "out/load-3.inp"), "--overwrite") == 0
    assert load_files(out) == {"load-mine.inp", "load-3.inp"}
    assert not (out / "fire_flows.csv").exists()


def test_a_user_s_file_of_a_load_s_name_is_not_replaced_unasked(solve, write, tmp_path):
    (tmp_path / "out").mkdir()
    mine = write("out/load-3.inp", "mine")
    assert solve(PROJECT + LOADS) == 2 and mine.read_text() == "mine"


def test_a_resumed_run_may_be_presented_otherwise(solve, tmp_path, capsys):
    keys = 'title = "Mill Lane"\ndate = 2030-04-01\ncurrency = "£"\n'
    assert solve(keys + PROJECT, "--currency", "GBP", "--evals", "10") in (0, 1)
    shown = {"title": "Mill Lane", "date": "2030-04-01", "currency": "GBP", "crs": None}
    assert stored(tmp_path / "out")["presentation"] == shown
    assert solve(PROJECT, "--title", "B", "--crs", "4326", "--resume", "--evals", "40") == 0
    assert "Resuming" in capsys.readouterr().err
    assert stored(tmp_path / "out")["presentation"]["crs"] == "EPSG:4326"
    assert main(["check", str(tmp_path / "out"), "--title", "C"]) == 2


def test_a_pipeline_has_a_title_too(write, tmp_path, capsys):
    for name in ("prices.csv", "profile.csv", "project.toml"):
        project = write(name, (ROOT / "examples/pipeline" / name).read_text())
    write("project.toml", f'title = "Rising main"\n{project.read_text()}')
    words = ["solve", str(project), "--evals", "50", "--out", str(tmp_path / "out")]
    assert main([*words, "--crs", "27700"]) == 2 and "has none" in capsys.readouterr().err
    main(words)
    assert stored(tmp_path / "out")["presentation"]["title"] == "Rising main"
    assert main([*words, "--resume", "--title", "Another"]) != 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("title = 3", "p.toml: title must be text"),
        ('titel = "A"', "Did you mean 'title'?"),
        ('crs = "EPSG:99999"', "no known reference system"),
        ('crs = "EPSG:5701"', "does not place points on a map"),
    ],
)
def test_a_bad_key_is_refused_before_the_search(solve, keys, message, capsys, tmp_path):
    assert solve(f"{keys}\n{PROJECT}") == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def placed(write, x, y, crs, bend=""):
    text = f"{UNPLACED}[COORDINATES]\nR {x} {y}\nA {x} {y}\n{bend}"
    return NetworkDesign.from_inp(write("a.inp", text), min_pressure=5, crs=crs, stress_test=False)


MERCATOR_RADIUS = 6378137


@pytest.mark.parametrize(
    ("crs", "point", "degrees", "tolerance"),
    [
        # A zone's central meridian, at the equator and at the length of 45 degrees of meridian.
        ("EPSG:32633", (500_000, 0), (15, 0), 1e-7),
        ("EPSG:32616", (500_000, 0.9996 * 4_984_944.378), (-87, 45), 1e-7),
        (3857, (MERCATOR_RADIUS * math.pi / 6, MERCATOR_RADIUS * math.asinh(1)), (30, 45), 1e-7),
        # The origin of Kentucky's single zone, in US feet.
        ("EPSG:3089", (4_921_250, 3_280_833.333), (-85.75, 36 + 1 / 3), 3e-5),
        # These two state latitude or northing first, and a network file never does.
        ("EPSG:4326", (-3.25, 55.5), (-3.25, 55.5), 0),
        ("EPSG:3035", (4_321_000, 3_210_000), (10, 52), 1e-5),
    ],
)
def test_known_points_in_longitude_and_latitude(write, crs, point, degrees, tolerance):
    problem = placed(write, *point, crs, bend="[VERTICES]\nP1 {} {}".format(*point))
    collection = json.loads(geojson(problem.as_built(), problem.presentation.crs))
    shapes = {each["properties"]["id"]: each["geometry"] for each in collection["features"]}
    assert "crs" not in collection and shapes["B"] is None
    assert len(shapes["P1"]["coordinates"]) == 3
    for found in (shapes["A"]["coordinates"], *shapes["P1"]["coordinates"]):
        assert found == pytest.approx(degrees, abs=tolerance, rel=0)
        assert found == [round(each, 7) for each in found]


def test_coordinates_that_cannot_be_in_the_system(write):
    for x, crs in ((530_000, "EPSG:4326"), ("inf", "EPSG:27700"), (1e12, "EPSG:32633")):
        with pytest.raises(InputError, match=r"crs: the point .* cannot be in"):
            placed(write, x, 50, crs)
    with pytest.warns(InputWarning, match="2 of the 2 points .* outside the area of OSGB"):
        placed(write, 1_740_000, 590_000, "EPSG:27700")  # feet, taken for metres
    with pytest.warns(InputWarning, match=r"has no \[COORDINATES\]"):
        NetworkDesign.from_inp(write("a.inp", UNPLACED), min_pressure=5, crs=27700)


@pytest.mark.filterwarnings("error")
def test_an_area_may_cross_the_date_line(write):
    placed(write, 2_000_000, 4_000_000, "EPSG:3460")  # Fiji


def test_a_result_from_python(write, tmp_path, capsys):
    sizes = {"diameter": [150, 300], "cost": [50.1, 140.3], "class": ["PN10", "PN10"]}
    problem = NetworkDesign.from_inp(
        write("a.inp", LOOP.replace(" D 3 -1", "D 500000 0")),
        sizes,
        loads=[Load("fire", fire_flow={"B": 5})],
        min_pressure=15,
        date=datetime.date(2030, 4, 1),
        crs="+proj=utm +zone=33 +datum=WGS84",
    )
    assert problem.presentation == Presentation(None, "2030-04-01", "", problem.presentation.crs)
    design = problem.design(problem.xu)
    out = tmp_path / "out"
    assert write_report(design, str(out)) == out / "report.html"
    assert load_files(out) == {"load-fire.inp"}
    assert "[15.0, 0.0]" in (out / "design.geojson").read_text()
    for row, choice in zip(rows_of(out / "design.csv"), design.choices, strict=True):
        assert row["rating margin (m)"] == str(round(choice.rating_margin, 4))
        assert row["cost"] == str(round(choice.cost, 2))
    with pytest.raises(InputError, match="overwrite=True"):
        write_report(design, out)
    line = get_problem("forced_main")
    write_report(line.design(line.xu), out, overwrite=True)
    assert not load_files(out)
    assert main(["check", str(out)]) == 2 and "from Python" in capsys.readouterr().err
