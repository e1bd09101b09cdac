"""The result folder of a design with new equipment, events and yearly costs."""

import json

import pytest
from equipped import BUILT, UNBUILT, equipped, with_works

from wds_problems import Load, Schedules
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.results import write_result

pytestmark = pytest.mark.filterwarnings("ignore:Carbon counts nothing")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Of a front, whose second point builds only the other tank."""
    problem = equipped(
        Schedules("Booster", 8, by="level"),
        loads=[Load("cut", start="any", every=6, duration=2, power_cut=True, reserve=True)],
        objectives=["cost", "carbon"],
        discount_rate="5%",
        life=30,
        second_accuracy=1e-4,
        fine_step=False,
    )
    X = with_works(problem), with_works(problem, {("new_tanks", "Village_tank"): 1})
    front = [{"x": x.tolist(), "objectives": problem.design(x).objectives} for x in X]
    folder = tmp_path_factory.mktemp("equipped")
    run = {"n_eval": 0, "status": "done"}
    write_result(folder, Outcome("valley", {}, problem.design(X[0]), run, [], front))
    return folder


def test_the_files_have_only_what_is_built(folder):
    for path in folder.iterdir():
        if path.name not in ("design.csv", "report.html"):
            assert [name for name in UNBUILT if name in path.read_text("utf-8")] == [], path.name
    features = json.loads((folder / "design.geojson").read_text())["features"]
    placed = {each["properties"]["id"]: each["properties"] for each in features if each["geometry"]}
    assert set(BUILT) <= set(placed)
    assert placed["Centre_tank"]["capital"] == 50_000
    assert placed["Centre_riser"]["diameter"] == 150
    assert 1 < placed["Hill"]["pressure"] <= 3  # over its new floor, where it starts at 3 m
    assert [each.name for each in folder.glob("load-*")] == ["load-cut.inp"]


def test_the_page_shows_each_points_own_equipment(folder, opened):
    page = opened(folder)

    def rows(table):
        return [" ".join(each.split()) for each in page.locator(f"#{table} tr").all_inner_texts()]

    assert "standby power at Duty's station 25,000 1,626" in rows("bill")
    assert rows("bill")[-1].startswith("total 106,700 ")
    assert rows("standby")[1] == "Duty's station Duty and Duty_new 80 25,000 1,626"
    assert rows("points")[0] == "point cost a year carbon (kg CO2-e a year)"
    assert "power is cut to all pumps, unless on standby power" in rows("loads")[2]
    assert rows("decisions")[1].startswith("a new tank at each of junctions Centre and Village")
    assert len(rows("loads")) == len(rows("cases")) == 3
    for table in ("limits", "stated-limits", "junctions", "pumping-bill", "periods"):
        assert [name for name in UNBUILT if name in page.inner_text(f"#{table}")] == []

    def marked():
        return {
            kind: page.locator(f"#map-marks .{kind}").count() for kind in ("tank", "pump", "valve")
        }

    assert marked() == {"tank": 3, "pump": 4, "valve": 1}
    assert "Village_tank" not in page.locator("#map-marks").text_content()
    page.locator("#points tr").last.dispatch_event("click")
    assert marked() == {"tank": 3, "pump": 3, "valve": 0}
    assert "Village_tank" in page.locator("#map-marks").text_content()
