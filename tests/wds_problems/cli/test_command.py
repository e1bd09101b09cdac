import csv
import json
import shlex
import shutil
import signal
import subprocess
import sys
import time

import pytest
from support import LOOP, ROOT, run_in_epanet

from wds_problems.cli import main

pytestmark = pytest.mark.slow


@pytest.fixture
def town(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.inp", LOOP.replace("P5", "=<b>$x$"))
    write("p.csv", "Diameter (mm);Price\n100;30\n150;50\n200;75\n300;140,5\n")
    return shlex.split("solve a.inp --catalog p.csv --evals 300 --out result --min-pressure")


def result(folder="result"):
    with open(f"{folder}/result.json") as file:
        return json.load(file)


def test_solve_writes_a_checked_design(town, tmp_path, capsys):
    assert main([*town, "2.5 bar"]) == 0
    shown = capsys.readouterr()
    assert "Tightest limit" in shown.out
    assert "steady state" in shown.err
    assert "100%" in shown.err
    assert {key: result()[key] for key in ("format_version", "feasible", "n_eval")} == {
        "format_version": 1,
        "feasible": True,
        "n_eval": 300,
    }
    assert run_in_epanet(tmp_path / "result/design.inp", "BCD")[0].min() >= 25.49
    rows = list(csv.DictReader((tmp_path / "result/design.csv").read_text().splitlines()))
    assert sum(float(row["cost"]) for row in rows) == result()["cost"]
    assert rows[-1]["id"] == "'=<b>$x$"
    page = (tmp_path / "result/report.html").read_text()
    assert "=&lt;b&gt;$x$" in page
    assert main(["check", "result"]) == 0


def test_a_result_moves_with_its_inputs_and_notices_edits(town, tmp_path):
    main([*town, "25"])
    (moved := tmp_path / "moved").mkdir()
    for name in ("a.inp", "p.csv", "result"):
        (tmp_path / name).rename(moved / name)
    assert main(["check", "moved/result"]) == 0
    assert main(["export", "moved/result", "--out", "moved/p.csv", "--overwrite"]) == 2
    (moved / "result/design.inp").write_text("edited")
    assert main(["check", "moved/result"]) == 1


def test_an_impossible_job_is_marked_and_exits_1(town, tmp_path, capsys):
    assert main([*town, "70"]) == 1
    shown = capsys.readouterr()
    assert "Even the largest pipes" in shown.err
    assert "missed by" in shown.out
    assert (result()["feasible"], len(result()["violations"])) == (False, 3)
    for name in ("design.inp", "report.html"):
        assert "INFEASIBLE" in (tmp_path / "result" / name).read_text()


def test_nothing_is_overwritten_unasked(town, capsys):
    main([*town, "25"])
    first = result()
    assert main([*town, "35"]) == 2
    assert main([*town, "35", "--resume"]) == 2
    assert main(["solve", "result/design.inp", *town[2:], "35", "--overwrite"]) == 2
    errors = capsys.readouterr().err
    assert all(text in errors for text in ("--overwrite", "another problem", "is an input"))
    assert result() == first
    assert main([*town, "35", "--overwrite"]) == 0
    assert result()["cost"] > first["cost"]


@pytest.mark.parametrize("algorithm", ["mmas", "ACO", "GA", "DE", "pso"])
def test_a_finished_run_can_be_extended(tmp_path, algorithm):
    command = [
        "solve",
        "minlp_3" if algorithm == "DE" else "conveyance_1",
        "--algorithm",
        algorithm,
        "--out",
        str(tmp_path),
    ]
    main([*command, "--evals", "1000"])
    first = result(tmp_path)
    assert main([*command, "--evals", "2000", "--resume"]) == 0
    assert 2000 <= result(tmp_path)["n_eval"] < 2100
    assert result(tmp_path)["history"][: len(first["history"])] == first["history"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_keeps_its_best_and_resumes(tmp_path, ending):
    arguments = ["solve", "hanoi", "--out", str(tmp_path), "--quiet"]
    with subprocess.Popen(
        [sys.executable, "-m", "wds_problems.cli", *arguments, "--evals", "1e9"]
    ) as process:
        deadline = time.time() + 300
        while not (tmp_path / "checkpoint.json").exists() and time.time() < deadline:
            time.sleep(0.05)
        process.send_signal(ending)
    stored = json.loads((tmp_path / "checkpoint.json").read_text())
    if ending == signal.SIGINT:
        assert (process.returncode, result(tmp_path)["status"]) == (130, "interrupted")
        arguments.append("--resume")
    assert main([*arguments, "--evals", str(stored["n_eval"] + 100)]) == 0
    assert result(tmp_path)["n_eval"] == stored["n_eval"] + 100
    assert result(tmp_path)["cost"] <= stored["history"][-1][1]


def test_a_time_limit_ends_the_run(tmp_path):
    main(["solve", "hanoi", "--time", "0.3", "--evals", "1e9", "--out", str(tmp_path)])
    assert result(tmp_path)["status"] == "stopped at the time limit"


def test_a_front_and_any_point_of_it(town, tmp_path):
    assert main([*town, "25", "--objectives", "cost,resilience"]) == 0
    rows = list(csv.DictReader((tmp_path / "result/front.csv").read_text().splitlines()))
    for column in ("cost", "resilience"):
        assert [float(row[column]) for row in rows] == sorted(float(row[column]) for row in rows)
    export = ["export", "result", "--point", str(len(rows)), "--out", "best.inp"]
    assert (main(export), main(export)) == (0, 2)
    assert (
        run_in_epanet(tmp_path / "best.inp", "D")[0]
        > run_in_epanet(tmp_path / "result/design.inp", "D")[0]
    )
    assert "The trade-off" in (tmp_path / "result/report.html").read_text()


def test_a_profile_from_the_command_line(tmp_path):
    profile = str(ROOT / "examples/pipeline/profile.csv")
    for name, more in (("main", "--diameters 0.4,0.6"), ("line", "--pump-nodes 1 --workers 1")):
        assert (
            main(
                [
                    "solve",
                    profile,
                    "--flow",
                    "0.3",
                    *more.split(),
                    "--evals",
                    "2000",
                    "--out",
                    str(tmp_path / name),
                ]
            )
            == 0
        )
        assert "Ground, grade line and pumps" in (tmp_path / name / "report.html").read_text()


def test_compare_with_a_sweep(tmp_path, capsys):
    command = (
        "compare two_loop --algorithms mmas,ga --sweep rho=0.8,0.9 --evals 200 --seeds 2 --out"
    )
    assert main([*command.split(), str(tmp_path)]) == 0
    assert "MMAS(rho=0.9)" in capsys.readouterr().out
    assert len(list(tmp_path.glob("runs/*.json"))) == 6


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve hanio", "Did you mean 'hanoi'"),
        ("solve absent.inp", "Cannot read"),
        ("solve balerma", "RealWorldBenchmarks"),
        ("solve hanoi --algorithm mmass", "Did you mean 'MMAS'"),
        ("solve forced_main --algorithm mmas", "MIACOR"),
        ("solve hanoi --flow 3", "Unknown key 'flow'"),
        ("compare hanoi --sweep roh=1", "unexpected keyword 'roh'"),
        ("check absent", "Cannot read"),
    ],
)
def test_errors_are_messages(command, message, capsys):
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err


def test_files_of_format_1_still_open(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/format_1/result", tmp_path / "result")
    assert main(["check", str(folder)]) == 0
    assert main(["solve", "two_loop", "--evals", "400", "--resume", "--out", str(folder)]) == 0
    assert result(folder)["n_eval"] == 400
    (folder / "result.json").write_text('{"format_version": 2}')
    assert main(["check", str(folder)]) == 2
