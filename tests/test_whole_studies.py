"""Random whole studies, from the command to the verdict of plain EPANET.

`python tests/test_whole_studies.py FIRST COUNT` runs many more, and counts the outcomes.
"""

import contextlib
import io
import itertools
import json
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plain_epanet import HEAD, Verdict, simulate
from random_studies import EXTREMES, random_study

from wds_problems import NetworkDesign
from wds_problems.cli import main

# What a random study may fairly be refused for.
REFUSALS = (
    "No limit applies anywhere", "so the fire there cannot be met", "no tank in",
    "pressure_margin needs min_pressure",
)  # fmt: skip
# Each found a fault. They are worth keeping only while the generator draws as it does.
ONCE_FAILED = 122, 139, 149, 1200, 1607
SIGNS = {"cost": 1, "energy": 1, "resilience": -1, "todini": -1, "pressure_margin": -1}


def command(*words):
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        code = main([str(word) for word in words])
    return code, said.getvalue()


def try_study(seed, folder):
    """Returns words for what came of it."""
    study = random_study(seed)
    project, out = study.write(folder), folder / "out"
    code, said = command("solve", project, "--quiet", "--out", out, *study.flags)
    if code == 2:
        assert any(refusal in said for refusal in REFUSALS), said
        return ["refused"]
    assert code in (0, 1), said
    result = json.loads((out / "result.json").read_text())
    assert result["feasible"] == (code == 0)
    assert 'class="verdict' in (out / "report.html").read_text()
    checked, said = command("check", out)
    assert checked == code and "check FAILS" not in said, said

    with warnings.catch_warnings(action="ignore"):
        problem = NetworkDesign.from_project(project, engine="epanet")
    X = np.array(list(itertools.product(*(range(int(last) + 1) for last in problem.xu))))
    F, G = problem.evaluate(X)
    is_feasible = (G <= 0).all(axis=1)
    outcome = ["feasible" if code == 0 else "infeasible"]
    if study.is_thorough:
        assert result["n_eval"] == len(X) and result["tried_every_design"]
        assert result["feasible"] == is_feasible.any()
        outcome.append("every design tried")
    if study.is_thorough and code == 0:
        assert_is_the_optimum(result, F[is_feasible])

    design = problem.design(result["x"])
    assert design.feasible == result["feasible"]
    if design.given_way and design.feasible:
        assert "safeguard gives way" in result["verdict"]
        assert all(problem.design(x).given_way for x in X[is_feasible]), "a design mends it"
        outcome.append("a safeguard gave way")
    other = problem.design(X[np.random.default_rng(seed).integers(len(X))])
    for each in (design, other, problem.as_built()):
        outcome.append(agreement(study, each, folder))
    assert_prices_change_no_verdict(problem, project)
    assert_is_written(study, design, out / "design.inp", folder)
    return outcome


def assert_is_the_optimum(result, F):
    points = [each["objectives"] for each in result["front"] or [result]]
    found = np.array([[SIGNS[name] * value for name, value in each.items()] for each in points])
    # The engines differ in the last digits of what they simulate.
    tolerance = 1e-3 * np.abs(F) + 1e-3
    if list(points[0]) == ["cost"] and not result.get("energy"):
        tolerance = 1e-9 * np.abs(F)
    is_matched = (found[None] <= (F + tolerance)[:, None]).all(axis=2).any(axis=1)
    assert is_matched.all(), f"{F[~is_matched][0]} beats {found}"


def agreement(study, design, folder):
    is_built = design.definition.is_as_built
    given_way = [(each.limit, each.where.split()[1]) for each in design.given_way]
    verdict = Verdict(study, [] if is_built else design.choices, folder, given_way)
    if design.feasible:
        assert not verdict.failures, f"{design}\n{verdict.failures}"
    else:
        is_further = {each[:2] for each in design.violations} & {m[:2] for m in design.given_way}
        assert verdict.failures or verdict.doubts or is_further, str(design)
    if design.feasible and not is_built and "murky" not in verdict.doubts:
        assert design.cost == pytest.approx(verdict.cost, rel=2e-3, abs=20)
    is_clear = not verdict.doubts if design.feasible else bool(verdict.failures)
    return "verdicts agreed" if is_clear else "verdicts too near to call"


def assert_prices_change_no_verdict(problem, project):
    with warnings.catch_warnings(action="ignore"):
        unpriced = NetworkDesign.from_project(project, catalog=None).as_built()
    assert unpriced.verdict == problem.as_built().verdict


def assert_is_written(study, design, path, folder):
    """In plain EPANET, design.inp gives the heads of the study's own network so edited."""
    run = Verdict(study, design.choices, folder).runs[0]
    steps = simulate(path, run.hours)
    if design.feasible and not run.draws_in(steps):
        for name in run.customers & run.supplied(steps[-1]):
            heads = steps[-1].node[name][HEAD], run.steps[-1].node[name][HEAD]
            assert_allclose(*heads, atol=0.1, rtol=1e-3, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(100), *ONCE_FAILED])
def test_a_random_study(seed, tmp_path):
    try_study(seed, tmp_path)


def test_the_studies_that_are_run_hold_every_extreme():
    assert {random_study(seed).extreme for seed in range(100)} == {"", *EXTREMES}


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    outcomes = Counter()
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                outcomes.update(try_study(seed, Path(folder)))
            except Exception:
                outcomes["FAILED"] += 1
                print(f"\nSeed {seed}: {traceback.format_exc(limit=-2)}", flush=True)
    print(dict(outcomes))
    sys.exit(bool(outcomes["FAILED"]))
