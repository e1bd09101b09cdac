import csv
import json
import shlex

import pytest
from plain_epanet import simulate
from pumped import VALLEY, bill, recovers
from support import LOOP

from wds_problems.cli import main

pytestmark = pytest.mark.slow

PROJECT = """format_version = 1
network = "a.inp"
[limits]
min_pressure = 20
[energy]
tariff = "rates.csv"
days = 1
[[schedules]]
select = "Duty"
starts = 2
"""


@pytest.fixture(autouse=True)
def run(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.inp", VALLEY.read_text())
    write("rates.csv", "from,price\n0:00,0.1\n12:00,0.3\n")
    return lambda words: main(shlex.split(words))


def result(tmp_path):
    return json.loads((tmp_path / "plan" / "result.json").read_text())


def test_a_plan_beside_todays_bill(run, tmp_path, capsys):
    assert run("schedule a.inp --starts 2 --min-pressure 20 --evals 300 --out plan") == 0
    steps = simulate(tmp_path / "plan" / "design.inp", 24)
    today = bill(simulate(tmp_path / "a.inp", 24))
    said = capsys.readouterr().out
    assert f"a day, against {today:.2f} today" in said
    assert "of that saving comes only from the tanks ending lower" in said
    assert recovers(steps)
    assert result(tmp_path)["cost"] == pytest.approx(bill(steps), 1e-3)
    with open("plan/schedule.csv", encoding="utf-8-sig") as file:
        runs = [row for row in csv.DictReader(file) if row["row"] == "run"]
    assert sum(float(row["cost"]) for row in runs) == pytest.approx(bill(steps), abs=0.1)
    assert all([row["id"] for row in runs].count(row["id"]) <= 2 for row in runs)
    assert "22:00-6:00" in (tmp_path / "plan" / "report.html").read_text()
    assert run("check plan") == 0
    assert "FAILS" not in capsys.readouterr().out


def test_a_plan_is_resumed(run, tmp_path):
    words = "schedule a.inp --tariff rates.csv --min-pressure 20 --no-stress-test --out plan"
    run(f"{words} --evals 100")
    first = result(tmp_path)
    assert run(f"{words} --evals 300 --resume") == 0
    assert result(tmp_path)["n_eval"] == 300
    assert result(tmp_path)["cost"] <= first["cost"]


def test_a_project_with_a_table_of_prices(run, write, tmp_path, capsys):
    write("p.toml", PROJECT)
    assert run("schedule p.toml --evals 200 --no-stress-test --out plan") == 0
    steps = simulate(tmp_path / "plan" / "design.inp", 24)
    assert result(tmp_path)["cost"] == pytest.approx(bill(steps, [0.1, 0.3]), 1e-3)
    assert recovers(steps)
    write("rates.csv", "from,price\n0:00,0.3\n12:00,0.1\n")
    capsys.readouterr()
    assert run("schedule p.toml --evals 400 --no-stress-test --out plan --resume") == 2
    assert "a run with another problem" in capsys.readouterr().err


def test_a_pumps_name_stays_text(run, write, tmp_path):
    write("a.inp", VALLEY.read_text().replace("Duty", "=<b>$x$"))
    assert run("schedule a.inp --min-pressure 20 --evals 100 --no-stress-test --out plan") == 0
    assert "=<b>" not in (tmp_path / "plan" / "report.html").read_text()
    assert ",=<b>" not in (tmp_path / "plan" / "schedule.csv").read_text()


def test_what_is_not_taken_from_the_file_is_said(run, write, capsys):
    text = VALLEY.read_text().replace("24:00", "168:00")
    write("a.inp", text.replace("[ENERGY]", "[ENERGY]\n Demand Charge 2"))
    run("schedule a.inp --tariff rates.csv --min-pressure 20 --evals 50 --no-stress-test")
    said = capsys.readouterr().err
    assert "give --duration 168" in said
    assert "without the file's demand charge" in said
    assert "0.1 from 0:00, 0.3 from 12:00" in said


def test_a_file_without_prices_saves_energy(run, write, capsys):
    write("a.inp", VALLEY.read_text().replace("Global Price       1", ""))
    assert run("schedule a.inp --min-pressure 20 --evals 100 --no-stress-test") == 0
    assert "a kWh costs 1 at any hour" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("loop.inp --min-pressure 20", "has no pump to schedule"),
        ("a.inp --price 1 --tariff rates.csv", "not both"),
        ("a.inp --pumps Duty --bypass P1 Assist", "'Assist' is not a pump that is scheduled"),
        ("a.inp --pumps Dooty", "Duty"),
        ("plain.toml", "has no [[schedules]]"),
    ],
)
def test_what_cannot_be_scheduled(run, write, capsys, words, message):
    write("loop.inp", LOOP)
    write("plain.toml", PROJECT.partition("[[")[0])
    assert run(f"schedule {words}") == 2
    assert message in capsys.readouterr().err
