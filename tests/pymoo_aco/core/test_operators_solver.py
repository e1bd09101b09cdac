"""A domain operator may solve designs itself, and they are still counted and seen."""

import pickle

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize

from pymoo_aco import ACO, MMAS

BEST = np.array([3, 0, 7, 1, 4, 9, 2, 5])


def outputs(X):
    X = np.atleast_2d(X)
    return ((X - BEST) ** 2).sum(axis=1, keepdims=True), X[:, :1] - 8.0


class Bowl(Problem):
    def __init__(self, requires_kwargs=True, **kwargs):
        super().__init__(
            n_var=8,
            n_ieq_constr=1,
            xl=0,
            xu=9,
            vtype=int,
            requires_kwargs=requires_kwargs,
            **kwargs,
        )
        self.own_solves = 0
        self.keywords = set()

    def _evaluate(self, X, out, *args, **kwargs):
        self.keywords |= set(kwargs)
        if "solver" in kwargs:
            out["F"], out["G"] = kwargs["solver"](X)
        else:
            self.own_solves += len(np.atleast_2d(X))
            out["F"], out["G"] = outputs(X)


class Downhill:
    """Its solver also keeps the gradient, which the problem does not put out."""

    evaluations = 2

    def __init__(self):
        self.solved = []

    def share(self, budget):
        return 0.3

    def improve(self, X, weights, evaluate, budget, random_state):
        gradients = []

        def solver(designs):
            self.solved.append(designs.copy())
            gradients.append(2 * (designs - BEST))
            return outputs(designs)

        F = evaluate(X, solver=solver)["F"]
        [gradient] = gradients
        assert gradient.shape == X.shape
        assert np.array_equal(F, outputs(self.solved[-1])[0])
        trials = X - np.sign(gradient)
        evaluate(trials)
        return trials


class DropsKeywords(Evaluator):
    def _eval(self, problem, pop, evaluate_values_of, **kwargs):
        super()._eval(problem, pop, evaluate_values_of)


class OneAtATime(Evaluator):
    def _eval(self, problem, pop, evaluate_values_of, **kwargs):
        assert problem.n_var == 8
        for row in range(len(pop)):
            super()._eval(problem, pop[row : row + 1], evaluate_values_of, **kwargs)


class Elsewhere(Evaluator):
    def _eval(self, problem, pop, evaluate_values_of, **kwargs):
        super()._eval(pickle.loads(pickle.dumps(problem)), pop, evaluate_values_of)


def run(problem, make=ACO, **settings):
    operator = Downhill()
    algorithm = make(domain=operator, **settings)
    result = minimize(problem, algorithm, ("n_eval", 300), seed=1, copy_algorithm=False)
    assert algorithm.evaluator.n_eval == 300
    return result, np.vstack(operator.solved)


@pytest.mark.parametrize("make", [ACO, MMAS])
def test_its_solves_replace_the_problems_and_are_counted(make):
    seen = []
    problem = Bowl(callback=lambda X, out: seen.extend(out["F"]))
    _, solved = run(problem, make)
    assert len(solved) + problem.own_solves == len(seen) == 300


@pytest.mark.parametrize("evaluator", [DropsKeywords, OneAtATime, Elsewhere])
def test_a_users_evaluator_gives_the_same_run(evaluator):
    result, solved = run(Bowl(), evaluator=evaluator())
    usual, usually_solved = run(Bowl())
    assert np.array_equal(solved, usually_solved)
    assert np.array_equal(result.pop.get("X"), usual.pop.get("X"))


def test_an_evaluators_callback_sees_them():
    seen = []
    problem = Bowl()
    _, solved = run(problem, evaluator=Evaluator(callback=seen.extend))
    assert len(solved) + problem.own_solves == len(seen) == 300
    assert all(np.array_equal(each.F, outputs(each.X)[0][0]) for each in seen)


def test_an_elementwise_problem_gives_the_same_run():
    assert np.array_equal(run(Bowl(elementwise=True))[1], run(Bowl())[1])


def test_the_solver_gets_repaired_designs():
    class AtMostSix(Repair):
        def _do(self, problem, X, **kwargs):
            return np.minimum(X, 6)

    assert run(Bowl(), repair=AtMostSix())[1].max() == 6


def test_without_a_solver_the_problem_gets_no_such_keyword():
    class Plain(Downhill):
        def improve(self, X, weights, evaluate, budget, random_state):
            evaluate(X)
            evaluate(X, solver=None)
            return X

    problem = Bowl()
    minimize(problem, ACO(domain=Plain()), ("n_eval", 200), seed=1)
    assert problem.keywords == {"algorithm"}


class Deaf(Bowl):
    def _evaluate(self, X, out, *args, **kwargs):
        out["F"], out["G"] = outputs(X)


@pytest.mark.parametrize("problem", [Bowl(requires_kwargs=False), Deaf()])
def test_a_problem_that_ignores_the_solver_solves_and_is_counted_once(problem):
    class Offering(Downhill):
        def improve(self, X, weights, evaluate, budget, random_state):
            F = evaluate(X, solver=pytest.fail)["F"]
            assert np.array_equal(F, outputs(X)[0])
            self.solved.append(X)
            return X

    seen = []
    problem.callback = lambda X, out: seen.extend(X)
    algorithm = ACO(domain=Offering())
    minimize(problem, algorithm, ("n_eval", 300), seed=1, copy_algorithm=False)
    assert algorithm.domain.solved and algorithm.evaluator.n_eval == len(seen) == 300
