"""pymoo's algorithms get the starting points that the ants get."""

import json
import warnings

import numpy as np
import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from support import Menu, Target

from pymoo_aco import compare
from pymoo_aco.study import rival
from pymoo_aco.study.describe import describe
from pymoo_aco.study.rivals import RIVALS
from wds_problems.cli.run.algorithm import set_up, termination

STARTS = {
    "real": [[0.0, 5.0, 0.25, 1.5, 2.0, 3.0], [1.0, 1.0, 1.0, 1.0, 1.0, 4.5]],
    "integer": [[0, 5, 2, 1, 2, 3], [1, 1, 1, 1, 1, 4]],
    "binary": [[1, 0, 0, 1, 1, 0], [0, 0, 0, 0, 0, 1]],
    "permutation": [[2, 0, 1, 5, 3, 4], [1, 2, 3, 4, 5, 0]],
}


class Hinted(Problem):
    def __init__(self, kind, starts, n_obj=1):
        vtype = {"real": float, "binary": bool}.get(kind, int)
        super().__init__(n_var=6, n_obj=n_obj, xl=0, xu=1 if vtype is bool else 5, vtype=vtype)
        self.kind, self.starts = kind, starts

    def is_permutation(self):
        return self.kind == "permutation"

    def starting_points(self):
        return self.starts

    def _evaluate(self, X, out, *args, **kwargs):
        total = X @ np.arange(1.0, 7)
        out["F"] = np.column_stack([total, -total])[:, : self.n_obj]


class Started(Target):
    def starting_points(self):
        return np.array([self.BEST])


def evaluated(name, problem, **settings):
    """Each batch that the problem saw."""
    batches = []
    problem.callback = lambda X, _: batches.append(X.tolist())
    algorithm, form = rival(name, problem, **settings)
    result = minimize(form, algorithm, ("n_gen", 3), seed=1)
    assert result.algorithm.evaluator.n_eval == sum(map(len, batches))
    return batches


@pytest.mark.parametrize("kind", STARTS)
@pytest.mark.parametrize("name", RIVALS)
def test_the_starts_come_first_and_the_rest_is_sampled_as_ever(name, kind):
    problem = Hinted(kind, STARTS[kind], n_obj=2 if name.startswith("NSGA") else 1)
    first, without = (evaluated(name, problem, starts=starts)[0] for starts in (True, False))
    assert first[:2] == STARTS[kind] != without[:2]
    if kind == "real":  # otherwise duplicates are dropped
        assert first[2:] == without[2:]


@pytest.mark.parametrize("name", ["GA", "DE", "PSO", "CMAES"])
def test_starts_of_named_variables(name):
    start, problem = {"n": 4, "on": True, "dish": "b", "m": 1, "x": 0.3}, Menu(real=True)
    problem.starting_points = lambda: [start]
    assert evaluated(name, problem)[0][0] == start


@pytest.mark.parametrize("none", [None, np.empty((0, 6))], ids=["None", "empty"])
@pytest.mark.parametrize("name", ["GA", "DE", "PSO", "CMAES", "NSGA2"])
def test_without_starts_nothing_changes(name, none):
    plain, hinted = Hinted("integer", none), Hinted("integer", STARTS["integer"])
    assert describe(rival(name, plain)[0]) == describe(rival(name, hinted, starts=False)[0])
    assert evaluated(name, plain) == evaluated(name, hinted, starts=False)


def test_a_wrapped_problem_has_no_starts_as_for_ants():
    wrapped = ConstraintsAsPenalty(Hinted("real", STARTS["real"]))
    assert describe(rival("GA", wrapped)[0]) == describe(rival("GA", wrapped, starts=False)[0])


def test_the_population_keeps_its_size_and_a_given_one_is_left_alone():
    many = np.random.default_rng(1).random((40, 6))
    assert evaluated("PSO", Hinted("real", many))[0] == many[:25].tolist()
    problem = Hinted("real", STARTS["real"])
    assert evaluated("GA", problem, sampling=many)[0] == many.tolist()
    assert evaluated("CMAES", problem, x0=many[0])[0] == many[:1].tolist()


def test_a_start_out_of_bounds_names_the_hint():
    with pytest.raises(ValueError, match=r"starting_points\(\)"):
        rival("GA", Hinted("real", [[9.0] * 6]))


@pytest.mark.parametrize("name", ["GA", "DE", "PSO", "CMAES"])
def test_the_command_resumes_from_its_own_solutions(name):
    resumed = [[k % 5, k // 5, 0, 0, 0, 0] for k in range(12)]
    algorithm = set_up(name, Started(), resumed, termination(100, None), seed=1)
    X = algorithm.ask().get("X")
    X = X if name == "GA" else algorithm.problem.decode(X)
    assert X.tolist() == resumed[: 1 if name == "CMAES" else None]


def run_study(algorithms, problem, seeds, folder):
    """Its runs, and the warnings about starts."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        study = compare(algorithms, problem, seeds=seeds, budget=100, out=folder, progress=False)
    return study.records, [text for each in caught if "starting" in (text := str(each.message))]


def forget_starts(folder):
    for path in folder.glob("runs/*.json"):
        run = json.loads(path.read_text())
        run.pop("starts", None)
        path.write_text(json.dumps(run))


def test_a_study_warns_only_when_it_mixes_runs_with_and_without_starts(tmp_path):
    [run], said = run_study("GA", Started(), 1, tmp_path)
    assert (run["best"], run["evaluations_to_best"], said) == (0, 1, [])
    assert not run_study("GA", Started(), 2, tmp_path)[1]
    forget_starts(tmp_path)
    assert not run_study("GA", Started(), 2, tmp_path)[1]
    for algorithm, seeds in (("DE", 1), ("GA", 3), ("GA", 3)):
        [message] = run_study(algorithm, Started(), seeds, tmp_path)[1]
        assert "runs of GA on 'Started'" in message


def test_a_problem_without_starts_gives_no_warning(tmp_path):
    for seeds in (1, 2):
        assert not run_study("GA", Target(), seeds, tmp_path)[1]


def test_a_study_of_a_rival_object_from_before_the_starts_resumes(tmp_path):
    problem = Started()
    [old], _ = run_study(rival("GA", problem, starts=False, pop_size=20)[0], problem, 1, tmp_path)
    runs, said = run_study(rival("GA", problem, pop_size=20)[0], problem, 2, tmp_path)
    assert (runs[0], runs[1]["starts"], len(said)) == (old, True, 1)
    with pytest.raises(ValueError, match="another algorithm"):
        run_study(rival("GA", problem, pop_size=30)[0], problem, 2, tmp_path)
