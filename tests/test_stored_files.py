"""Checkpoints and studies of earlier releases still resume."""

import json
import platform
import shutil
import sys

import pytest
from pymoo.core.problem import Problem
from small_networks import cheapest
from support import ROOT

import pymoo_aco
from pymoo_aco import compare, operators
from pymoo_aco.study import format_1
from pymoo_aco.study.describe import describe, digest, is_described_by
from wds_problems import NetworkDesign, get_problem
from wds_problems.cli import main

# As the release of format 1 made them.
PROBLEMS = {
    "two_loop": "fcc628f280ea39e9",
    "two_reservoir": "67ce2bd6335c92b6",
    "new_york": "1fa4f6d7582bcf48",
    "hanoi": "bff43d77d14f1e64",
    "goyang": "0061246dd822bbbf",
    "city": "1ec12e05f7166f2b",
    "forced_main": "4b265758ee7056e4",
    "conveyance_2": "b6413f5bff8c3707",
    "minlp_1": "1dfe7e3bcceb6904",
}
# A flat price keeps out the diameters, whose last digits vary by processor.
KEYWORDS = {"conveyance_2": {"pipe_cost": (20.0,)}}
ALGORITHMS = json.loads((ROOT / "tests/data/format_1_algorithms.json").read_text())


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_keeps_its_digest(name):
    problem = get_problem(name, **KEYWORDS.get(name, {}))
    if not hasattr(problem, "fingerprint") and sys.version_info[:2] != (3, 11):
        pytest.skip("this digest holds Python 3.11's bytecode")
    assert is_described_by(PROBLEMS[name], problem)
    assert not is_described_by(PROBLEMS[name], get_problem("minlp_2"))


@pytest.mark.skipif(
    (sys.platform, platform.machine(), sys.version_info[:2]) != ("linux", "x86_64", (3, 11)),
    reason="these digests hold Python 3.11's bytecode and this platform's rounding",
)
def test_a_conveyance_line_keeps_the_digest_of_its_processor():
    with_avx_512 = "307df0d6088900ed"
    without = "f19d058a243c6993"
    problem = get_problem("conveyance_1")
    assert is_described_by(with_avx_512, problem) or is_described_by(without, problem)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_an_algorithm_is_known_by_its_first_description(name):
    stored, make = ALGORITHMS[name], eval(f"lambda: {name}", vars(pymoo_aco) | vars(operators))
    assert format_1.is_algorithm(stored, make())
    for setting, value in (("pop_size", 77), ("n_offsprings", 9), ("starts", False)):
        setattr(changed := make(), setting, value)
        assert not format_1.is_algorithm(stored, changed)


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("ACO", "3050baa23ee775d9"),
        ("MOACO", "342a5ea7168035ee"),
        ("MMAS", "edcc44fa7b11f82d"),
        ("MIACOR", "225794738a5d4300"),
    ],
)
def test_a_new_keyword_changes_an_algorithm_only_when_it_is_used(name, released):
    make = getattr(pymoo_aco, name)
    assert digest(describe(make())) == released != digest(describe(make(last=0)))


def test_a_digest_does_not_depend_on_the_module():
    code = "class Mine(Problem):\n  @classmethod\n  def load(cls): return {}\nmine = Mine(n_var=1)"

    def digest_in(module, value):
        exec(code.format(value), namespace := {"Problem": Problem, "__name__": module})
        return digest(describe(namespace["mine"]))

    assert digest_in("here", 1) == digest_in("there", 1) != digest_in("here", 2)


@pytest.mark.filterwarnings("ignore:Some runs")
def test_a_study_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/format_1/study", tmp_path / "study")
    stored = pymoo_aco.study.Study.load(folder).records[1:]
    budget = stored[0]["settings"]["budget"]
    study = compare("GA", get_problem("two_loop"), seeds=2, budget=budget, out=folder)
    assert [record for record in study.records if record["seed"] == 1] == stored
    assert len(study.records) == 2


@pytest.fixture
def uncorrected(tmp_path):
    """Its rule, well, emitter, fittings and eased safeguard were all taken otherwise then."""
    return shutil.copytree(ROOT / "tests/data/before_corrections", tmp_path / "stored")


def test_a_result_from_before_the_corrections_is_judged_anew(uncorrected, capsys):
    assert main(["check", str(uncorrected / "result")]) == 1
    said = capsys.readouterr().out
    assert "judged it wrongly" in said and "92,700.00 (INFEASIBLE" in said
    assert "inputs have changed" not in said and "is not this design" not in said


@pytest.mark.slow
def test_a_run_from_before_the_corrections_resumes_under_them(uncorrected, capsys):
    project, out = uncorrected / "project.toml", uncorrected / "result"
    command = f"solve {project} --out {out} --resume --quiet --evals 700".split()
    assert main([*command, "--min-pressure", "21"]) == 2
    assert main(command) == 0
    assert "Resuming after 200 evaluations" in capsys.readouterr().err
    result = json.loads((out / "result.json").read_text())
    assert result["cost"] == cheapest(NetworkDesign.from_project(project)).cost > 92_700
    assert json.loads((out / "checkpoint.json").read_text())["record"] == [0, result["cost"]]


def test_a_study_from_before_the_corrections_resumes_and_says_so(uncorrected):
    problem = {"sample/project.toml": NetworkDesign.from_project(uncorrected / "project.toml")}
    [stored] = pymoo_aco.study.Study.load(uncorrected / "study").records
    with pytest.warns(UserWarning, match="before a correction"):
        study = compare(
            {"MMAS": pymoo_aco.MMAS()}, problem, seeds=2, budget=100, out=uncorrected / "study"
        )
    assert study.records[0] == stored and len(study.records) == 2


@pytest.fixture
def keeping_service(tmp_path):
    """Its network lasts as built, so from rules 3 on its designs must too."""
    return shutil.copytree(ROOT / "tests/data/keep_service", tmp_path / "stored")


@pytest.mark.parametrize(("rules", "is_lasting"), [(2, False), (3, True)])
def test_a_run_that_keeps_service_resumes_as_it_was_made(
    keeping_service, capsys, rules, is_lasting
):
    project, out = keeping_service / "project.toml", keeping_service / f"rules_{rules}"
    assert main(["check", str(out)]) == 0
    assert main(f"solve {project} --out {out} --resume --quiet --evals 40".split()) == 0
    said = "".join(capsys.readouterr())
    assert "Resuming after 8 evaluations" in said and "safeguards" not in said
    result = json.loads((out / "result.json").read_text())
    assert (result["rules"], result["lasting"]) == (rules, is_lasting)


def test_a_study_that_keeps_service_resumes_as_it_was_made(keeping_service):
    problem = NetworkDesign.from_project(keeping_service / "project.toml")
    folder = keeping_service / "study"
    [stored] = pymoo_aco.study.Study.load(folder).records
    algorithms = {"MMAS": pymoo_aco.MMAS()}
    with pytest.warns(UserWarning, match="rules of the release that began"):
        study = compare(
            algorithms, {"sample/project.toml": problem}, seeds=2, budget=20, out=folder
        )
    assert problem.definition.lasting and study.records[0] == stored and len(study.records) == 2


def test_a_run_from_before_ratings_keeps_its_pipes_and_is_told_of_them(tmp_path, capsys):
    """Its list is now read with a discount too."""
    stored = shutil.copytree(ROOT / "tests/data/unchecked_classes", tmp_path / "stored")
    project, out = stored / "project.toml", stored / "rules_3"
    cost = json.loads((out / "result.json").read_text())["cost"]
    assert main(["check", str(out)]) == 0
    said = "".join(capsys.readouterr())
    assert f"Cost: {cost:,.2f}" in said and "read this list otherwise" in said
    assert "2 of its pipes exceed theirs" in said
    assert main(f"solve {project} --out {out} --resume --quiet --evals 25".split()) == 0
    assert "Resuming after 12 evaluations" in "".join(capsys.readouterr())
    assert cheapest(NetworkDesign.from_project(project)).cost == 0.75 * (900 * 22 + 700 * 12)
