"""The D-Town contest: the named problem, the example, and our best design under the judge."""

import json
import re
import runpy
import shlex
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, SHARED

from wds_problems import InputError, get_problem

PUBLISHED = SHARED / "field" / "d_town.inp"
JUDGE = SHARED / "judge" / "battle.py"
EXAMPLE = ROOT / "examples" / "d_town.py"


@pytest.fixture(scope="module")
def named():
    if not PUBLISHED.is_file():
        pytest.skip("needs the published network")
    return get_problem("d_town", inp=PUBLISHED, stress_test=False, workers=1)


def test_without_its_file_it_says_where_to_get_it(monkeypatch, tmp_path, capsys):
    with pytest.raises(InputError, match="EPANET-Benchmarks"):
        get_problem("d_town", inp=tmp_path / "absent.inp")
    monkeypatch.setattr(sys, "argv", ["d_town.py", "--inp", str(tmp_path / "absent.inp")])
    with pytest.raises(SystemExit):
        runpy.run_path(str(EXAMPLE), run_name="__main__")
    assert "Give --inp" in capsys.readouterr().err


@pytest.mark.slow
def test_the_example_states_the_named_problem(named, tmp_path):
    stated = runpy.run_path(str(EXAMPLE))["contest"](PUBLISHED, tmp_path, workers=1)
    np.testing.assert_equal(stated.fingerprint(), named.fingerprint())


@pytest.mark.slow
def test_the_judge_passes_our_best_design_at_our_cost(named, tmp_path):
    if not JUDGE.is_file():
        pytest.skip("needs the contest's judge")
    stored = json.loads((ROOT / "docs" / "designs" / "d_town.json").read_text())
    design = named.design(np.array(stored["x"]))
    assert design.feasible
    assert design.cost == pytest.approx(stored["cost"], rel=1e-3)
    design.write_inp(tmp_path / "design.inp")
    entry = runpy.run_path(str(EXAMPLE))["entry"](design, tmp_path / "design.inp")
    verdict = subprocess.check_output([sys.executable, JUDGE, *shlex.split(entry)], text=True)
    assert re.findall(r"feasible: (\w+)", verdict) == ["True", "True"]
    costs = [float(each) for each in re.findall(r" cost: (\S+)", verdict)]
    assert costs[0] == pytest.approx(design.cost, rel=1e-3)
    assert max(costs) < 320_000
    assert float(re.findall(r"ghg: (\S+)", verdict)[0]) == pytest.approx(design.carbon, rel=1e-3)
