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
from lineages import assert_is_true, small_lineages
from numpy.testing import assert_allclose
from plain_epanet import HEAD, Verdict, simulate
from random_studies import EQUIPPED, EXTREMES, FIRST_SCHEDULED, PRACTICAL, RATED, random_study

from wds_problems import NetworkDesign
from wds_problems.cli import main
from wds_problems.design.reach.diagnosis import out_of_reach
from wds_problems.design.reach.nearest import nearest_definition
from wds_problems.search.planning.method import is_plan

# What a random study may fairly be refused for.
REFUSALS = (
    "No limit applies anywhere", "so the fire there cannot be met", "no tank in",
    "pressure_margin needs min_pressure", "but the cheapest options alone cost",
)  # fmt: skip
N_PLAIN = 72
# Each found a fault. They are worth keeping only while the generator draws as it does.
ONCE_FAILED = 122, 139, 149, 1200, 1607, 7213, 750040
SCHEDULED = [FIRST_SCHEDULED + each for each in (*range(22), 58, 110, 133, 234)]
WITH_CLASSES = [RATED + each for each in (*range(12), FIRST_SCHEDULED)]
WITH_PRACTICE = [PRACTICAL + each for each in (*range(12), RATED, FIRST_SCHEDULED)]
WITH_EQUIPMENT = [EQUIPPED + each for each in (1, 3, 5, 7, 15, 35)]
WITH_EQUIPMENT += [375_002, 875_002, 875_005, 1_125_017]  # with practice, classes and schedules
SIGNS = {"cost": 1, "energy": 1, "resilience": -1, "todini": -1, "pressure_margin": -1}
SIGNS |= {"starts": 1, "peak_power": 1, "shortfall": 1, "carbon": 1, "leakage": 1}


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
    # `solve` has just run the stress test, which takes most of a study's time.
    checked, said = command("check", out, *([] if seed % 4 == 1 else ["--no-stress-test"]))
    assert checked == code and "check FAILS" not in said, said

    with warnings.catch_warnings(action="ignore"):
        problem = NetworkDesign.from_project(project, engine="epanet")
    X = np.array(list(itertools.product(*(range(int(last) + 1) for last in problem.xu))))
    F, G = problem.evaluate(X)
    is_feasible = (G <= 0).all(axis=1)
    outcome = ["feasible" if code == 0 else "infeasible"]
    if code == 0 and result["lasting"]:
        outcome.append("lasts")
    if study.is_thorough:
        assert result["n_eval"] == len(X) and result["tried_every_design"]
        assert problem.design(result["x"]).is_admissible == is_feasible.any()
        outcome.append("every design tried")
    if study.is_thorough and is_feasible.any():
        assert_is_the_optimum(result, F[is_feasible])
    if problem.definition.trades_limits:
        outcome.append("limits were traded")
        is_feasible &= F[:, problem.objectives.index("shortfall")] < 1e-11
        assert result["feasible"] == is_feasible.any() or not study.is_thorough

    if "nearest" in result:
        outcome.append(nearest_agreement(problem, result, X))

    design = problem.design(result["x"])
    assert design.feasible == result["feasible"]
    if design.given_way and design.feasible:
        assert "safeguard gives way" in result["verdict"]
        if "schedules" in study.project:  # which are held to what today's controls achieve
            today = {each[:2] for each in problem.as_built().violations}
            assert {each[:2] for each in design.given_way} <= today
        else:
            assert all(problem.design(x).given_way for x in X[is_feasible]), "a design mends it"
        outcome.append("a safeguard gave way")
    other = problem.design(X[np.random.default_rng(seed).integers(len(X))])
    for each in (design, other, problem.as_built()):
        outcome.append(agreement(study, each, folder))
    if any(each.limit == "pressure_rating" for each in other.violations):
        outcome.append("a rating was exceeded")
    if design.feasible and design.stress_test:
        outcome += stress_agreement(study, design, folder)
    if seed % 4 == 0 and "schedules" not in study.project:
        outcome.append(lineages_agreement(project, seed))
    assert_works_lead_from_today_to(other)
    assert_prices_change_no_verdict(problem, project)
    assert_is_written(study, design, out / "design.inp", folder)
    return outcome


def nearest_agreement(problem, result, X):
    """Of all designs, none that comes as near is better; unless only some were tried."""
    anchor = result["nearest"]["least_infeasible"]["x"]
    unmet = out_of_reach(problem.definition, also=[anchor]).limits
    near = problem.restated(
        nearest_definition(problem.definition, problem.simulator, anchor, unmet)
    )
    F, G = near.evaluate(np.array([anchor, result["x"], *X]))
    if G[0].max() > 0:
        assert near.design(anchor).faults or near.design(anchor).violations
        return "a fault or a rating stays"
    assert G[1].max() <= 0
    if result["tried_every_design"] and "cost" in problem.objectives:
        costs = F[:, problem.objectives.index("cost")]
        assert costs[1] == pytest.approx(costs[G.max(axis=1) <= 0].min(), rel=1e-3)
    return "came as near"


def assert_works_lead_from_today_to(design):
    works = design.order_of_works
    paid = sum(each.cost for each in design.choices) + sum(design.joint_costs.values())
    assert works.cost == pytest.approx(paid)
    assert sum(len(step.choices) for step in works.steps) == len(design.changes)
    definition = design.definition
    if definition.lasting or definition.easing.strict or definition.model.ratings:
        return  # today is then judged otherwise
    if any(case.accuracy for case in definition.model.cases):
        return  # the works are judged at the first accuracy alone
    for step, end in ((works.steps[0], design.before), (works.steps[-1], design)):
        if not end.faults and not definition.model.streets:
            assert step.shortfall == pytest.approx(end.hydraulics.shortfall[0], rel=0.01, abs=1)


def lineages_agreement(project, seed):
    """The command would try all designs of so small a study, so lineages are called directly."""
    with warnings.catch_warnings(action="ignore"), small_lineages():
        problem = NetworkDesign.from_project(project, workers=2)
        search = problem.domain_operator()
        if search is None:
            return "no hydraulic search"
        seen = []

        def evaluate(X, *names, **solver):
            wanted = ["F", "G", *names]
            out = problem.evaluate(X, return_values_of=wanted, return_as_dictionary=True, **solver)
            seen.append((X, out["F"], out["G"]))
            return out

        random = np.random.default_rng(seed)
        X = random.integers(0, problem.xu + 1, (8, problem.n_var))
        for _ in range(3):  # the last goes on from an exchange
            n_before = sum(len(each) for each, *_ in seen)
            X = search.improve(X, np.ones((8, problem.n_obj)), evaluate, 300, random)
            assert sum(len(each) for each, *_ in seen) - n_before <= 300
    if not seen:
        return "nothing to search"
    assert search.most_lineages == 2 or is_plan(problem)  # which is searched alone
    assert_is_true(problem, *map(np.concatenate, zip(*seen, strict=True)))
    return "searched by lineages"


def assert_is_the_optimum(result, F):
    points = [each["objectives"] for each in result["front"] or [result]]
    found = np.array([[SIGNS[name] * value for name, value in each.items()] for each in points])
    found = found[:, : F.shape[1]]  # with a budget, the cost is there too
    # The engines differ in the last digits of what they simulate.
    tolerance = 1e-3 * np.abs(F) + 1e-3
    if list(points[0]) == ["cost"] and not result.get("energy"):
        tolerance = 1e-9 * np.abs(F)
    is_matched = (found[None] <= (F + tolerance)[:, None]).all(axis=2).any(axis=1)
    assert is_matched.all(), f"{F[~is_matched][0]} beats {found}"


def given_way(design):
    return [(each.limit, each.where.split()[1]) for each in design.given_way]


def days_to_run(design):
    """At the file's step and at the fine one: up to any failure, and else as long as is quick."""
    if not design.definition.lasting or not design.long_runs:
        return (), False
    last = design.long_runs[-1]
    days = [max(56, design.long_runs[0].days), 3]
    if not last.holds:
        days[last.step == 300] = last.days
    return days, last.holds and (bool(last.falling) or not last.is_whole)


def stress_agreement(study, design, folder):
    """A feasible design holds for as long, and for as much more demand, as it is said to."""
    test, outcome = design.stress_test, []
    for run, is_fine in ((test.days, False), (test.fine_step, True)):
        if run is None or design.definition.lasting or (run.days > 4 and is_fine and not run.holds):
            continue
        verdict = Verdict(study, design.choices, folder, given_way(design))
        base = verdict.runs[0].case
        verdict.failures, verdict.doubts = [], []
        days_held = run.days if run.holds else run.days - 1
        if days_held:
            verdict.run_on(base, min(days_held, 3 if is_fine else 56), is_fine)
            assert not verdict.failures, f"{run}\n{verdict.failures}"
        if not run.holds:
            verdict.run_on(base, run.days, is_fine)
            assert verdict.failures or verdict.doubts or study.project.get("keep_service"), run
            assert f"fails on day {run.failing_day}" in design.verdict or is_fine
            outcome.append("fails on a later day")
    if test.headroom.limit and not design.definition.lasting:
        share, excused = test.headroom.share, given_way(design)
        below = Verdict(study, design.choices, folder, excused, more=1 + share)
        above = Verdict(study, design.choices, folder, excused, more=1.0002 + 1.004 * share)
        assert not below.failures, f"{test}\n{below.failures}"
        is_unseen = excused or study.project.get("keep_service")  # by this judge
        assert above.failures or above.doubts or is_unseen, str(test)
        outcome.append("headroom agreed")
    return outcome


def agreement(study, design, folder):
    is_built = design.definition.is_as_built
    days, is_undecided = days_to_run(design)
    verdict = Verdict(study, [] if is_built else design.choices, folder, given_way(design), days)
    if is_undecided:
        verdict.doubts.append("a tank is still falling after a year")
    if design.feasible:
        assert not verdict.failures, f"{design}\n{verdict.failures}"
    else:
        is_further = {each[:2] for each in design.violations} & {m[:2] for m in design.given_way}
        assert verdict.failures or verdict.doubts or is_further, str(design)
    if design.feasible and not is_built and "murky" not in verdict.doubts:
        assert design.cost == pytest.approx(verdict.cost, rel=2e-3, abs=20)
    if design.solved and not is_built and "murky" not in verdict.doubts and not design.faults:
        expected = {"carbon": verdict.carbon, "leakage": verdict.runs[0].leakage()}
        for name in set(expected) & set(design.definition.objectives):
            found = getattr(design.hydraulics, name)[0]
            assert found == pytest.approx(expected[name], rel=5e-3, abs=1e-3), name
    if design.solved and not design.definition.model.streets and design.is_within_budget:
        assert (design.shortfall == 0) == design.feasible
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
@pytest.mark.parametrize(
    "seed",
    [*range(N_PLAIN), *ONCE_FAILED, *SCHEDULED, *WITH_CLASSES, *WITH_PRACTICE, *WITH_EQUIPMENT],
)
def test_a_random_study(seed, tmp_path):
    try_study(seed, tmp_path)


def test_the_studies_that_are_run_hold_every_extreme():
    assert {random_study(seed).extreme for seed in range(N_PLAIN)} == {"", *EXTREMES}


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
