"""Checkpoints and studies of earlier releases still resume."""

import shutil
import sys

import pytest
from pymoo.core.problem import Problem
from support import ROOT

import pymoo_aco
from pymoo_aco import compare
from pymoo_aco.study.describe import describe, digest, is_described_by
from wds_problems import get_problem

# As the release of format 1 made them.
PROBLEMS = {
    "two_loop": "fcc628f280ea39e9",
    "two_reservoir": "67ce2bd6335c92b6",
    "new_york": "1fa4f6d7582bcf48",
    "hanoi": "bff43d77d14f1e64",
    "goyang": "0061246dd822bbbf",
    "city": "1ec12e05f7166f2b",
    "forced_main": "4b265758ee7056e4",
    "conveyance_1": "307df0d6088900ed",
    "minlp_1": "1dfe7e3bcceb6904",
}
ALGORITHMS = {
    "ACO": "2d8373c41a968c1b",
    "MOACO": "d3fd228440a8e55f",
    "AntSystem": "d8b63f38d8409e09",
    "ElitistAntSystem": "77b428102eca0e72",
    "RankAntSystem": "6876e778f9705d8e",
    "MMAS": "a83e647177e67e54",
    "ERMMAS": "bab1f996836356f6",
    "ACS": "b3303ae4272c501e",
    "ACOR": "60c557352b88f3bb",
    "IACOR": "b59cf4590660d815",
    "MIACOR": "0dc75cb6b168f5fd",
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_keeps_its_digest(name):
    problem = get_problem(name)
    if not hasattr(problem, "fingerprint") and sys.version_info[:2] != (3, 11):
        pytest.skip("this digest holds Python 3.11's bytecode")
    assert is_described_by(PROBLEMS[name], problem)
    assert not is_described_by(PROBLEMS[name], get_problem("minlp_2"))


@pytest.mark.parametrize("name", ALGORITHMS)
def test_an_algorithm_keeps_its_digest(name):
    assert digest(describe(getattr(pymoo_aco, name)())) == ALGORITHMS[name]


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
