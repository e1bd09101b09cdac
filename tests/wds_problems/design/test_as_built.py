"""A network as it stands, and designs beside it."""

import csv
import json
import shutil

import pytest
from support import LOOP, PRICES, TOWN, loop_with, run_in_epanet

from wds_problems import InputError, Load, NetworkDesign, Pipes
from wds_problems.cli import main


def test_as_built_is_epanets_run_of_the_file(write):
    path = write("a.inp", LOOP)
    [pressures], _ = run_in_epanet(path, "ABCD")
    problem = NetworkDesign.from_inp(path, min_pressure=30)
    built = problem.as_built()
    assert list(built.pressures.values()) == pytest.approx(pressures, abs=1e-3)
    failing = {f"junction {name}" for name, p in zip("BCD", pressures[1:], strict=True) if p < 30}
    assert {each.where for each in built.violations} == failing != set()
    assert (built.feasible, built.changes, built.cost) == (False, [], 0)
    with pytest.raises(InputError, match="give catalog"):
        problem.evaluate(problem.xl)


def test_todays_pipes_are_priced_like_the_designs(write):
    path = write("a.inp", LOOP)
    sized = NetworkDesign.from_inp(path, PRICES, min_pressure=20)
    assert sized.as_built().cost == 800 * 75 + 1300 * 50 + 900 * 30
    between = NetworkDesign.from_inp(path, {100: 30, 200: 80}, min_pressure=20)
    assert between.as_built().cost == 800 * 80 + 1300 * 55 + 900 * 30
    kept = Pipes(actions=["leave", "replace"])
    assert (
        NetworkDesign.from_inp(path, PRICES, min_pressure=20, decisions=[kept]).as_built().cost == 0
    )


def test_changes_are_only_what_differs_from_today(write):
    problem = NetworkDesign.from_inp(write("a.inp", LOOP), PRICES, min_pressure=30)
    design = problem.design([4, 2, 2, 1, 0])
    assert [(c.id, c.old_diameter, c.diameter) for c in design.changes] == [
        ("P1", 200, 300),
        ("P5", 100, 80),
    ]
    assert "P3" not in str(design).partition("Cost")[0]
    assert "Today's cost, counted alike: 152,000.00" in str(design)
    assert str(design.before.violations[0]) in str(design)


def test_todays_energy_and_faults_come_from_todays_equipment(tmp_path):
    problem = NetworkDesign.from_project(TOWN / "project.toml")
    largest, alone = (
        problem.design(problem.xu),
        NetworkDesign.from_inp(TOWN / "town.inp", min_pressure=0),
    )
    assert largest.before.energy == pytest.approx(alone.as_built().energy)
    assert largest.energy != pytest.approx(largest.before.energy, rel=0.01)
    least = run_in_epanet(shutil.copy(TOWN / "town.inp", tmp_path), ["Heights"])[0].min()
    assert largest.before.violations[0].value == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize("prices", [None, TOWN / "prices.csv"])
def test_negative_pressure_at_a_customer_fails_with_or_without_prices(prices):
    built = NetworkDesign.from_inp(TOWN / "town.inp", prices, max_velocity=3).as_built()
    assert not built.feasible
    assert built.violations[0][:2] == ("negative_pressure", "junction Heights")
    assert "eased_safeguard" not in [each.kind for each in built.cautions]


def test_an_outage_that_cuts_off_a_junction_leaves_todays_other_loads(write):
    path, twins = write("a.inp", LOOP), [Pipes(actions=["leave", "duplicate"])]
    alone = NetworkDesign.from_inp(path, min_pressure=30).as_built()
    burst = [Load("burst", closed=["P5"])]
    problem = NetworkDesign.from_inp(path, PRICES, min_pressure=30, decisions=twins, loads=burst)
    built = problem.as_built()
    assert [each.where for each in built.violations] == [each.where for each in alone.violations]
    assert built.faults[0].endswith("in load burst: link P5 is closed.")


def test_a_notebook_shows_ids_as_text(write):
    problem = NetworkDesign.from_inp(
        write("a.inp", LOOP.replace("P5", "<b>x")), PRICES, min_pressure=20
    )
    shown = problem.design(problem.xu)._repr_html_()
    assert "<td>&lt;b&gt;x</td><td>size</td><td>100</td><td>300</td>" in shown
    assert "<b>Cost: 420,000.00 (feasible)</b>" in shown


def test_check_judges_a_file_and_its_result_can_be_checked(write, tmp_path, capsys):
    command = ["check", str(write("a.inp", LOOP)), "--min-pressure"]
    assert (main([*command, "10"]), main([*command, "30"])) == (0, 1)
    assert "As it stands, the network is INFEASIBLE" in capsys.readouterr().out
    to_folder = [*command, "10", "--out", str(tmp_path / "today")]
    assert (main(to_folder), main(to_folder), main([*to_folder, "--overwrite"])) == (0, 2, 0)
    assert main(["check", str(tmp_path / "today")]) == 0
    assert main(["check", str(tmp_path / "today"), "--min-pressure", "30"]) == 2
    assert "remove --min-pressure" in capsys.readouterr().err


def test_check_takes_a_project_without_prices(tmp_path, capsys):
    shutil.copy(TOWN / "town.inp", tmp_path)
    project = tmp_path / "project.toml"
    project.write_text((TOWN / "project.toml").read_text().replace('catalog = "prices.csv"', ""))
    assert main(["check", str(project)]) == 1
    assert "junction Heights in load base at 19:00" in capsys.readouterr().out
    assert main(["solve", str(project)]) == 2
    assert "price list" in capsys.readouterr().err


@pytest.mark.slow
def test_geojson_and_csv_hold_old_and_new(write, tmp_path):
    network = write("a.inp", loop_with("[VERTICES]\n P2 1.25 0.75").replace(" D 3 -1\n", ""))
    prices = write("p.csv", "Material,Bore (mm),Price per m\nPE,110,30\nIron,250,90\n")
    command = ["solve", str(network), "--catalog", str(prices), "--min-pressure", "25"]
    assert main([*command, "--evals", "100", "--out", str(tmp_path / "r")]) == 0
    features = json.loads((tmp_path / "r/design.geojson").read_text())["features"]
    by_id = {each["properties"]["id"]: each for each in features}
    assert by_id["P2"]["geometry"]["coordinates"] == [[1, 0], [1.25, 0.75], [2, 1]]
    assert by_id["P5"]["geometry"] is by_id["D"]["geometry"] is None
    [[pressure]], _ = run_in_epanet(tmp_path / "r/design.inp", "B")
    assert by_id["B"]["properties"]["pressure"] == pytest.approx(pressure, abs=1e-3)
    first = next(csv.DictReader((tmp_path / "r/design.csv").read_text().splitlines()))
    trunk = by_id["P1"]["properties"]
    assert (trunk["old_diameter"], trunk["diameter"], trunk["name"]) == (200, 250, "Iron")
    assert (float(first["old diameter (mm)"]), first["name"]) == (200, "Iron")
