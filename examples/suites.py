"""Public suites, noise and Hanoi as a black box: the tables of docs/suites.md."""

import importlib
import json
import time

import numpy as np
from harness import Harness
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_aco import ACO
from pymoo_aco.study import rival
from wds_problems import best_known_cost

TARGETS = np.logspace(2, -8, 51)
GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal, with a trend": range(15, 20),
    "multimodal, without": range(20, 25),
    "all": range(1, 25),
}
# bbob-mixint multiplies each BBOB function by one of these (Tušar, Brockhoff and Hansen, 2019).
MIXINT_SCALES = 10.0 ** np.array(
    [0, -3, -1, -1, 0, -2, 0, -2, -2, -3, -2, -4, -1, 0, -1, 0, 1, 0, 1, -1, 0, 0, 1, -1]
)


class BlackBox(Problem):
    """A function of the rows of X, with no hint but which variables are whole, or a permutation."""

    def __init__(self, function, integers=None, permutation=False, **description):
        super().__init__(**description)
        self.function, self.integers, self.permutation = function, integers, permutation

    def integer_variables(self):
        return self.integers

    def is_permutation(self):
        return self.permutation

    def _evaluate(self, X, out, *args, **kwargs):
        if self.n_ieq_constr:
            out["F"], out["G"] = self.function(X)
        else:
            out["F"] = np.array(self.function(X), float)


# Each search takes a problem, a budget and a seed, and gives the X and F that it reports.


def ants(problem, budget, seed, **settings):
    res = minimize(problem, ACO(**settings), ("n_eval", budget), seed=seed)
    return res.X, res.F


def pymoos(name):
    def search(problem, budget, seed):
        algorithm, adapted = rival(name, problem)
        res = minimize(adapted, algorithm, ("n_eval", budget), seed=seed)
        return res.X, res.F

    return search


def ipop_cma_es(problem, budget, seed):
    """Active CMA-ES from random starts, with twice the population at each restart."""
    import cma

    random, spans = np.random.default_rng(seed), problem.xu - problem.xl
    whole = np.zeros(problem.n_var, bool) | (problem.integers is not None and problem.integers)
    margin = np.where(whole, 0.4999, 0)  # so that the outer values are as wide as the others
    options = {"CMA_stds": spans + 2 * margin, "verbose": -9}
    if whole.any():  # BBOB's real functions are defined everywhere, and bounds would slow it
        options["bounds"] = [problem.xl - margin, problem.xu + margin]
        options["integer_variables"] = list(np.flatnonzero(whole))
    size, best = 4 + int(3 * np.log(problem.n_var)), (None, [np.inf])
    while budget > 0:
        start = problem.xl + spans * random.uniform(0.1, 0.9, problem.n_var)
        strategy = cma.CMAEvolutionStrategy(
            start, 0.2, options | {"popsize": size, "seed": int(random.integers(1, 2**31))}
        )
        while budget > 0 and not strategy.stop():
            asked = strategy.ask()
            X = np.where(whole, np.rint(asked), asked)[:budget]
            F = np.array(problem.function(X))
            budget -= len(asked)
            if F.min() < best[1][0]:
                best = X[F.argmin()], [F.min()]
            if F.min() <= problem.data.get("last_target", -np.inf):  # no more to gain
                return best
            if budget > 0:
                strategy.tell(asked, list(F))
        size *= 2
    return best


def cma_es_mean(problem, budget, seed):
    """CMA-ES with 100 samples a generation. It answers with its mean, and has no value for it."""
    import cma

    start = np.random.default_rng(seed).uniform(-4, 4, problem.n_var)
    strategy = cma.CMAEvolutionStrategy(start, 2, {"popsize": 100, "seed": seed, "verbose": -9})
    for _ in range(budget // 100):
        asked = strategy.ask()
        strategy.tell(asked, list(problem.function(np.array(asked))))
    return strategy.mean, [np.nan]


def one_plus_one(problem, budget, seed):
    """The (1+1) EA: each bit flips with the chance 1 / n, and a copy is not evaluated."""
    random = np.random.default_rng(seed)
    x = random.random(problem.n_var) < 0.5
    f = problem.function(x[None])[0]
    while budget > 1:
        flips = random.random(problem.n_var) < 1 / problem.n_var
        if flips.any():
            budget -= 1
            if (new := problem.function((x ^ flips)[None])[0]) <= f:
                x, f = x ^ flips, new
    return x, [f]


def _package(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"Skipping: {name} is missing. Install the extra named benchmarks.\n")
        return None


def _kept(run, name, measure, *arguments):
    """What `measure` returns, which --out keeps for the next run."""
    path = run.folder / f"{name}.json"
    if run.quick or not run.options.out:
        return measure(*arguments)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(measure(*arguments)))
    return json.loads(path.read_text())


def _targets_reached(run, make, n_var, budget, search):
    """Each function's mean share of the targets, and the seconds a run."""
    instances, budget = ([1], 100) if run.quick else (range(1, 6), budget)
    shares, started = np.zeros((24, len(instances))), time.process_time()
    for row, column in np.ndindex(shares.shape):
        problem, optimum = make(row + 1, instances[column], n_var)
        problem.data["last_target"] = optimum + TARGETS[-1]
        error = search(problem, budget, instances[column])[1][0] - optimum
        assert error > -1e-9
        shares[row, column] = np.mean(error <= TARGETS)
    return shares.mean(axis=1).tolist(), (time.process_time() - started) / shares.size


def _by_group(run, make, n_var, budget, **others):
    for label, search in {"ACO": ants, "IPOP-CMA-ES": ipop_cma_es, **others}.items():
        shares, seconds = _kept(
            run, f"{label}-{n_var}", _targets_reached, run, make, n_var, budget, search
        )
        row = {"variables": n_var, "algorithm": label}
        for group, functions in GROUPS.items():
            row[group] = f"{np.mean([shares[number - 1] for number in functions]):.3f}"
        yield row | {"seconds": f"{seconds:.2f}"}


def bbob(run):
    """1,000 evaluations a variable. Choose sizes with such as --only bbob10."""
    if not (ioh := _package("ioh")):
        return

    def make(number, instance, n_var):
        function = ioh.get_problem(number, instance, n_var)
        problem = BlackBox(lambda X: function(X.tolist()), n_var=n_var, xl=-5.0, xu=5.0)
        return problem, function.optimum.y

    for n_var in (5, 10, 20):
        if run.wants(f"bbob{n_var}"):
            others = {"DE": pymoos("DE")} if n_var == 10 else {}
            yield from _by_group(run, make, n_var, 1000 * n_var, **others)


def mixint(run):
    """Eight integers and two real variables, at 5,000 evaluations."""
    if not (run.wants("mixint") and (ioh := _package("ioh")) and (cocoex := _package("cocoex"))):
        return
    suite = cocoex.Suite("bbob-mixint", "", "dimensions:10")

    def make(number, instance, n_var):
        function = suite.get_problem_by_function_dimension_instance(number, n_var, instance)
        problem = BlackBox(
            lambda X: [function(x) for x in X],
            np.arange(n_var) < function.number_of_integer_variables,
            n_var=n_var,
            xl=function.lower_bounds,
            xu=function.upper_bounds,
        )
        optimum = ioh.get_problem(number, instance, n_var).optimum.y
        return problem, MIXINT_SCALES[number - 1] * optimum

    yield from _by_group(run, make, 10, 5000)


def _sphere(X):
    return ((X - 1.234) ** 2).sum(axis=1)


def _noisy_cases():
    """Each true function, whose least value is 0, with its noise and its variables."""
    random = np.random.default_rng(0)
    axes, bits = np.linalg.qr(random.normal(size=(10, 10)))[0], random.random(40) < 0.5
    real = {"n_var": 10, "xl": -5.0, "xu": 5.0}
    for deviation in (0.01, 1, 10):
        yield "sphere", _sphere, deviation, real
    yield "ellipsoid", lambda X: ((X - 1.234) @ axes) ** 2 @ np.logspace(0, 4, 10), 1, real
    yield "integers", lambda X: ((X - 1) ** 2).sum(axis=1), 3, real | {"vtype": int}
    binary = {"n_var": 40, "xl": 0, "xu": 1, "vtype": bool}
    yield "40 bits", lambda X: (bits != X).sum(axis=1), 2, binary
    order = {"n_var": 12, "permutation": True}
    yield "12 in order", lambda X: np.abs(X - np.arange(12)).sum(axis=1), 3, order


def noise(run):
    """The true error of the answer, and in brackets the reported value less the true one."""
    seeds, budget = ([1], 200) if run.quick else (range(1, 11), 10_000)
    searches = {"ACO(noisy=True)": lambda *task: ants(*task, noisy=True), "ACO()": ants}
    searches["CMA-ES's mean"] = cma_es_mean
    for name, true, deviation, description in _noisy_cases():
        if not run.wants(name):
            continue
        row = {"problem": name, "noise": deviation}
        for label, search in searches.items():
            row[label] = ""
            if search is cma_es_mean and name not in ("sphere", "ellipsoid"):
                continue
            errors, biases = [], []
            for seed in seeds:
                noisy = _with_noise(true, deviation, np.random.default_rng([seed, 1]))
                x, f = search(BlackBox(noisy, **description), budget, seed)
                errors.append(true(x[None])[0])
                biases.append(f[0] - errors[-1])
            row[label] = f"{np.mean(errors):.2g} ({np.mean(biases):+.2g})".removesuffix(" (+nan)")
        yield row


def _with_noise(true, deviation, random):
    return lambda X: true(X) + random.normal(0, deviation, len(X))


def _pbo_values(ioh, number, instances, budget, search):
    values = []
    for instance in instances:
        function = ioh.get_problem(number, instance, 100, ioh.ProblemClass.PBO)

        def negated(X, function=function):
            return -np.array(function(X.astype(int).tolist()))

        search(BlackBox(negated, n_var=100, xl=0, xu=1, vtype=bool), budget, instance)
        values.append(function.state.current_best_internal.y)
    return values


def bits(run):
    """The PBO suite with 100 bits, at 10,000 evaluations: the mean best, before it is rescaled."""
    if not (ioh := _package("ioh")):
        return
    # The first instance is plain, the second has bits inverted, and the third shuffled.
    instances, budget = ([2], 100) if run.quick else ([1, 2, 51], 10_000)
    for number, name in ioh.ProblemClass.PBO.problems.items():
        if run.wants(name):
            row = {"problem": name}
            for label, search in {"ACO": ants, "(1+1) EA": one_plus_one}.items():
                task = ioh, number, instances, budget, search
                row[label] = f"{np.mean(_kept(run, f'{label}-{name}', _pbo_values, *task)):.4g}"
            yield row


def _costs(problem, budget, seeds, search):
    return [float(np.ravel(search(problem, budget, seed)[1] or np.inf)[0]) for seed in seeds]


def hanoi(run):
    """With no hint, not even the prices, at 50,000 evaluations."""
    for name, network in run.problems(["hanoi"]):
        sizes = {key: getattr(network, key) for key in ("n_var", "n_ieq_constr", "xl", "xu")}
        problem = BlackBox(network.evaluate, vtype=int, **sizes)
        for label, search, n_seeds in (("ACO", ants, 24), ("DE", pymoos("DE"), 6)):
            seeds, budget = ([1], 2000) if run.quick else (range(1, n_seeds + 1), 50_000)
            costs = np.array(_kept(run, label, _costs, problem, budget, seeds, search))
            yield {
                "algorithm": label,
                "at the record": f"{(costs < best_known_cost(name) + 1).sum()} of {len(costs)}",
                "mean": f"{costs.mean():,.0f}",
                "worst": f"{costs.max():,.0f}",
            }


EXPERIMENTS = bbob, mixint, noise, bits, hanoi

if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in EXPERIMENTS})
