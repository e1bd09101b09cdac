"""Whatever a pymoo user sets acts, warns or is refused by name."""

import warnings

import numpy as np
import pytest
from pymoo.algorithms.hyperparameters import HyperparameterProblem, create
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from support import Menu, Target

import wds_problems
from pymoo_aco import ACO, ACOR, ACS, MIACOR, MMAS, MOACO, AntSystem
from pymoo_aco import operators as op

families = pytest.mark.parametrize("make", [ACO, MOACO, MMAS, ACS, ACOR, MIACOR])


class Watched(Target):
    """Keeps each batch. For MOACO it has a second objective."""

    def __init__(self, make=None):
        super().__init__()
        self.batches, self.n_obj = [], 1 + (make is MOACO)

    def _evaluate(self, X, out, *args, **kwargs):
        self.batches.append(X.copy())
        super()._evaluate(X, out)
        out["F"] = np.column_stack([out["F"], (X**2).sum(axis=1)])[:, : self.n_obj]


class AtLeastZero(Repair):
    def _do(self, problem, X, **kwargs):
        return np.maximum(X, 0)


@families
def test_every_ant_is_repaired(make):
    problem = Watched(make)
    res = minimize(
        problem, make(repair=AtLeastZero(), initial=[[-1] * 6]), ("n_eval", 1500), seed=1
    )
    seen = np.vstack(problem.batches)
    assert seen.min() == 0
    assert 5 <= res.F.reshape(-1, problem.n_obj)[:, 0].min() <= 6
    assert make not in (ACO, MOACO) or len(np.unique(seen, axis=0)) == len(seen)


@pytest.mark.parametrize("make", [MMAS, ACS, ACOR])
@pytest.mark.parametrize("rule", [True, DefaultDuplicateElimination()])
def test_duplicates_are_replaced(make, rule):
    def repeats(**settings):
        minimize(problem := Watched(), make(n_offsprings=10, **settings), ("n_gen", 90), seed=1)
        assert {len(batch) for batch in problem.batches[1:]} == {10}
        pairs = map(np.vstack, zip(problem.batches[1:], problem.batches[2:], strict=False))
        return sum(len(pair) - len(np.unique(pair, axis=0)) for pair in pairs)

    more = {"rho": 0.7} if make is MMAS else {"archive_size": 5} if make is ACOR else {}
    assert repeats(eliminate_duplicates=rule, **more) == 0 < repeats(**more)


def test_aco_takes_a_rule_for_duplicates():
    rule = DefaultDuplicateElimination(epsilon=1.5)
    minimize(problem := Watched(), ACO(eliminate_duplicates=rule), ("n_eval", 600), seed=1)
    gaps = [np.linalg.norm(X[:, None] - X, axis=2) + 9 * np.eye(len(X)) for X in problem.batches]
    assert min(gap.min() for gap in gaps) > 1.5
    assert not ACO(eliminate_duplicates=False).remember


@families
@pytest.mark.parametrize("size", [1, 7, 64])
def test_a_steady_colony(make, size):
    more = {"local_search": True} if make is ACS else {}
    minimize(
        problem := Watched(make), make(n_offsprings=size, **more), ("n_eval", 40 * size), seed=1
    )
    assert [len(batch) for batch in problem.batches] == [size] * 40


@families
def test_hyperparameters_are_found_and_act(make):
    tuning = HyperparameterProblem(make(), None)
    expected = {MMAS: "rho", ACS: "q0", ACOR: "xi", MIACOR: "q"}.get(make, "pop_size")
    variable = tuning.vars[f"parameters.{expected}"]
    assert ("parameters.p_best" in tuning.vars) == (make is MMAS)
    tuned = create(tuning.algorithm, {f"parameters.{expected}": variable.lb})
    runs = [
        minimize(Watched(make), each, ("n_gen", 9), seed=1).pop.get("X").tolist()
        for each in (tuned, make(**{expected: variable.lb}), tuning.algorithm)
    ]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize("make", [ACO, MMAS, ACOR])
def test_the_epsilon_wrapper_forgives_early_violations(make):
    class Floor(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"], out["G"] = X.sum(axis=1), 60 - X.sum(axis=1)

    def early_sum(algorithm):
        sums = []
        problem = Floor(n_var=10, n_ieq_constr=1, xl=0, xu=9, vtype=int)
        note = lambda each: sums.append(np.median(each.colony.F))  # noqa: E731
        res = minimize(problem, algorithm, ("n_eval", 4000), seed=1, callback=note)
        assert (res.F[0], res.algorithm.evaluator.n_eval) == (60, 4000)
        return np.mean(sums[len(sums) // 10 : len(sums) // 4])

    more = {"rho": 0.7} if make is MMAS else {"penalty": op.FeasibilityFirst()}
    assert early_sum(AdaptiveEpsilonConstraintHandling(make(**more))) < early_sum(make(**more)) - 3


@families
@pytest.mark.parametrize("copied", [False, True])
def test_any_order_and_parts_give_the_same_search(make, copied):
    random, problem = np.random.default_rng(0), Watched(make)
    algorithm = make().setup(problem, termination=("n_eval", 700), seed=1)
    while algorithm.has_next():
        ants = algorithm.ask()
        ants = ants[random.permutation(len(ants))]
        for part in np.array_split(
            Population.new(X=ants.get("X")) if copied else ants, min(3, len(ants))
        ):
            algorithm.tell(infills=algorithm.evaluator.eval(problem, part))
            assert algorithm.opt is not None
    whole = minimize(Watched(make), make(), ("n_eval", 700), seed=1)
    assert algorithm.n_gen == whole.algorithm.n_gen
    assert np.array_equal(algorithm.result().pop.get("X"), whole.pop.get("X"))


@families
@pytest.mark.parametrize("limit", [("n_eval", 400), ("n_gen", 8)])
def test_ants_that_are_never_told(make, limit):
    algorithm, told = make().setup(problem := Watched(make), termination=limit, seed=1), []
    while algorithm.has_next():
        ants = algorithm.evaluator.eval(problem, algorithm.ask())[::2]
        told += ants.get("F")[:, 0].tolist()
        algorithm.tell(infills=ants)
    assert algorithm.result().opt.get("F")[:, 0].min() == min(told)
    assert len(problem.batches) == 8 if limit[0] == "n_gen" else algorithm.evaluator.n_eval == 400


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "first", "total"), [("n_gen", 5, 200), ("n_eval", 1000, 10_000)])
def test_an_extended_run_does_as_well_as_a_long_one(kind, first, total):
    problem, extended, straight = get_problem("ackley", n_var=20), [], []
    for seed in range(1, 6):
        minimize(problem, ants := ACO(), (kind, first), seed=seed, copy_algorithm=False)
        ants.termination = get_termination(kind, total)
        extended.append(minimize(problem, ants).F[0])
        straight.append(minimize(problem, ACO(), (kind, total), seed=seed).F[0])
    assert np.median(extended) < 3 * np.median(straight)


class MostlyFails(Problem):
    def __init__(self, share):
        super().__init__(n_var=5, xl=0, xu=1)
        self.share = share

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.where(X[:, 0] > self.share, np.nan, X.sum(axis=1))


@pytest.mark.parametrize(("share", "starts"), [(1, 3), (0.2, 0), (0.02, 2)])
def test_a_small_first_archive_is_topped_up(share, starts):
    ants = ACO(pop_size=30, shrink=False, initial=np.eye(5)[1 : 1 + starts])
    res = minimize(MostlyFails(share), ants, ("n_eval", 700), seed=1)
    assert len(res.algorithm.solutions) == 30


def test_a_failed_design_is_tried_again_but_not_for_ever():
    class Unlucky(Problem):
        tries = 0

        def _evaluate(self, X, out, *args, **kwargs):
            self.tries += (is_best := ~X.any(axis=1)).sum()
            out["F"] = np.where((is_best & (self.tries < 3)) | X.all(axis=1), np.nan, X.sum(axis=1))

    res = minimize(Unlucky(n_var=4, vtype=bool), ACO(), ("n_eval", 500), seed=1)
    assert (res.F[0], res.algorithm.evaluator.n_eval) == (0, 14 + 3 + 5)


def test_a_setting_reaches_its_operator():
    def run(algorithm, **more):
        return minimize(Target(), algorithm, ("n_gen", 9), seed=1, **more).pop.get("X").tolist()

    (assigned := MMAS()).rho = 0.3
    assert run(assigned) == run(MMAS(rho=0.3)) != run(MMAS())
    assert run(MMAS(), callback=lambda each: setattr(each, "alpha", 9)) != run(MMAS())
    assert run(MMAS(), callback=lambda each: setattr(each, "penalty", op.WeightedViolations(1)))
    assert len(run(ACO(), callback=lambda each: setattr(each, "pop_size", 3))) <= 3
    with pytest.raises(ValueError, match="rho"):
        assigned.rho = 2
    with pytest.warns(UserWarning, match="has no rho"):
        ACO().rho = 0.3
    with pytest.warns(UserWarning, match="tau0 is read when"):
        run(MMAS(), callback=lambda each: setattr(each, "tau0", 2))


@families
@pytest.mark.parametrize("how", ["evaluated", "new", "in place"])
def test_solutions_put_into_pop_are_taken(make, how):
    problem = Watched(make)

    def inject(algorithm):
        best = Population.new(X=np.array([Target.BEST]))
        if how == "in place":
            algorithm.pop[0].X = best[0].X
        else:
            best = Evaluator().eval(problem, best) if how == "evaluated" else best
            algorithm.pop = Population.merge(algorithm.pop, best)

    res = minimize(problem, make(), ("n_gen", 1), seed=1, callback=inject)
    assert res.opt.get("F")[:, 0].min() == 0


def test_reading_pop_is_quiet_and_cutting_it_warns():
    with warnings.catch_warnings(action="error"):
        minimize(Menu(), ACO(), ("n_gen", 4), seed=1, callback=lambda each: each.pop.get("F"))
    with pytest.warns(UserWarning, match="removing solutions"):
        minimize(Target(), ACO(), ("n_gen", 2), callback=lambda a: setattr(a, "pop", a.pop[:2]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: MMAS(rho=0.98, update=op.MaxMinUpdate(0.5)), "update overrides rho"),
        (lambda: ACS(q0=0.1, sampling=op.GreedySampling()), "sampling overrides q0"),
        (lambda: MIACOR(xi=1, sampling=op.KernelSampling()), "sampling overrides xi"),
        (lambda: MMAS(trails_on="edges").setup(Target()), "no layered_graph"),
        (lambda: MMAS(domain=True).setup(Target()), "no domain_operator"),
        (lambda: minimize(Target(shift=-99), MMAS(reward=5), ("n_gen", 1)), "f above 0"),
    ],
)
def test_a_keyword_that_cannot_act_warns(make, message):
    with pytest.warns(UserWarning, match=message):
        make()


class Column(op.Penalty):
    def charge(self, ants):
        return ants.F


class Narrow(op.Caste):
    def __call__(self, guides, space, random_state):
        return guides.own[:, :2]


def wild(trails, n_ants, tau0, random_state):
    return np.full((n_ants, 6), 7)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ACO(penalty=100), "penalty must be a Penalty"),
        (lambda: ACO(penalty=op.FeasibilityFirst), r"write FeasibilityFirst\(\)"),
        (lambda: ACO(sampling=op.ScoutAnts()), "CasteSampling"),
        (lambda: MMAS(sampling=op.CasteSampling()), "ProportionalSampling"),
        (lambda: MMAS(update=op.Adaptation()), "update must be an Update"),
        (lambda: ACOR(update=op.MaxMinUpdate()), "update must be an Adaptation"),
        (lambda: ACO(repair=round), "repair must be a pymoo Repair"),
        (lambda: ACO(domain="on"), "domain must be"),
        (lambda: ACO(penalty=Column()), "Column must return one charge an ant"),
        (lambda: ACO(sampling=op.CasteSampling(Narrow())), "Narrow must return a row an ant"),
        (lambda: MMAS(sampling=wild), "is 5.0 in solution 0 from wild"),
    ],
)
def test_a_wrong_operator_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(Target(), make(), ("n_gen", 3), seed=1)


def test_bits_keep_their_bounds():
    class Fewest(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"] = X.sum(axis=1)

    problem = Fewest(n_var=3, xl=np.array([1, 1, 0]), xu=1, vtype=bool)
    assert minimize(problem, ACO(), seed=1).X.tolist() == [True, True, False]


def test_an_output_that_failed_ants_lack():
    class Logs(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out.update({"F": np.nan} if x[0] > 0.8 else {"F": x.sum(), "stress": x[0]})

    with pytest.warns(UserWarning, match="'stress' for only some"):
        assert minimize(Logs(n_var=2, xl=0, xu=1), ACO(), ("n_eval", 500), seed=1).F[0] < 0.01


def test_a_trail_variant_with_the_domain_operator():
    problem = wds_problems.get_problem("two_loop")
    res = minimize(problem, MMAS(domain=True), ("n_eval", 1500), seed=1)
    assert (res.F[0], res.algorithm.evaluator.n_eval) == (419_000, 1500)
    assert minimize(problem, MMAS(), ("n_eval", 1500), seed=1).F[0] > 419_000


def test_where_every_ant_deposits_rewards_fall_with_rank():
    ants = AntSystem(rho=0.5, tau0=2, initial=[[3, -2, 0, 1, 4, k] for k in (-1, 0, 4)])
    tau = minimize(Target(), ants, ("n_gen", 1)).algorithm.trails.tau
    assert tau[-1] == pytest.approx([1, 2, 1 + 1 / 4, 1, 1, 1, 1 + 1 / 9])


def test_ants_evaluated_elsewhere_count_and_a_tuple_extends_the_run():
    algorithm = ACO().setup(Target(), termination=("n_eval", 100), seed=1)
    for limit in (100, 250):
        algorithm.termination = ("n_eval", limit)
        while algorithm.has_next():
            algorithm.tell(infills=Evaluator().eval(Target(), algorithm.ask()))
        assert algorithm.evaluator.n_eval == limit


@pytest.mark.parametrize(
    ("make", "name"), [(ACO, "local_search"), (MOACO, "penalty"), (ACOR, "tau0")]
)
def test_another_algorithms_keyword_warns(make, name):
    with pytest.warns(UserWarning, match=f"has no {name}"):
        setattr(make(), name, 1)


def test_a_result_off_the_graph_warns():
    problem = Target()
    problem.layered_graph = lambda: [(np.array([[0] * 3 + [-1] * 4]), np.ones((1, 7)))] * 6
    with pytest.warns(UserWarning, match="forbids"):
        minimize(problem, ACO(initial=[Target.BEST]), ("n_gen", 2))
