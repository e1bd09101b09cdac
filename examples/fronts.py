"""Several objectives, without water: the tables of docs/fronts.md."""

import moocore
import numpy as np
from harness import Harness
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from pymoo_aco import MOACO
from pymoo_aco.study.fronts import scores

BUDGET = 15_000
POINTS = 100
SEEDS = 5
PEER_SEEDS = 3
PEERS = "SMS-EMOA", "NSGA-II"
SHIFTED = ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz1", "dtlz2", "dtlz3"]
ROTATED = ["zdt1", "zdt2", "dtlz2", "dtlz3"]
CONSTRAINED = {
    **{f"mw{number}": {} for number in range(1, 15)},
    "c1dtlz3": {"n_var": 12, "n_obj": 3},
    "c2dtlz2": {"n_var": 12, "n_obj": 3},
    "c3dtlz4": {"n_var": 12, "n_obj": 3},
    "dascmop1": {"difficulty": 8},
    "dascmop5": {"difficulty": 8},
    "ctp4": {},
    "ctp8": {},
    "tnk": {},
    "osy": {},
    "welded_beam": {},
}


class Shifted(Problem):
    """A ZDT or DTLZ problem in which each distance variable has an optimal value of its own."""

    def __init__(self, name, seed=0):
        self.published = published(name)
        n_var, n_obj = self.published.n_var, self.published.n_obj
        xl, xu = self.published.bounds()
        super().__init__(n_var=n_var, n_obj=n_obj, xl=xl, xu=xu)
        self.shift = np.zeros(n_var)
        shares = np.random.default_rng(seed).uniform(-0.2, 0.2, n_var - n_obj + 1)
        self.shift[n_obj - 1 :] = shares * (xu - xl)[n_obj - 1 :]
        # These have their optimum on a bound. It moves inside, with a mirror image below it.
        self.is_mirrored = name in ("zdt1", "zdt2", "zdt3", "zdt6")
        if self.is_mirrored:
            self.shift[1:] += 0.5

    def _evaluate(self, X, out, *args, **kwargs):
        X = self.moved(X)
        if self.is_mirrored:
            X = np.abs(X)
        out["F"] = self.published.evaluate(X)

    def moved(self, X):
        return X - self.shift


class Rotated(Shifted):
    """Its distance variables are also turned about their optimum, so that none acts on its own."""

    def __init__(self, name, seed=0):
        super().__init__(name, seed)
        count = self.n_var - self.n_obj + 1
        self.rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(count, count)))[0]
        self.optimum = 0.0
        if name.startswith("dtlz"):
            self.optimum = 0.5

    def moved(self, X):
        X = super().moved(X)
        distances = X[:, self.n_obj - 1 :]
        distances[:] = (distances - self.optimum) @ self.rotation + self.optimum
        return X


def _no_front(*args, **kwargs):
    return None


def offline(name):
    """One of `CONSTRAINED`, without the front that pymoo would download for some."""
    problem = get_problem(name, **CONSTRAINED[name])
    problem._calc_pareto_front = _no_front
    return problem


def published(name):
    if name in CONSTRAINED:
        return offline(name)
    if name == "dtlz3":
        return get_problem(name, n_var=12)
    return get_problem(name)


def true_front(problem):
    if problem.n_obj == 2:
        return problem.pareto_front(1000, use_cache=False)
    directions = get_reference_directions("das-dennis", 3, n_partitions=30)
    return problem.pareto_front(directions, use_cache=False)


def das_cmop_front(name):
    """By a grid over the position variable and the distance, which is 0.5 or more if feasible."""
    problem = get_problem(name, **CONSTRAINED[name])
    problem.g1 = problem.g2 = lambda X: 0.500001 + X[:, [1]]
    X = np.zeros((1000 * 100, problem.n_var))
    X[:, :2] = np.mgrid[0:1:1000j, 0:0.7:100j].reshape(2, -1).T
    F, G = problem.evaluate(X)
    return moocore.filter_dominated(F[(G <= 0).all(axis=1)])


def peer(label, problem):
    if label == "SMS-EMOA":
        return SMSEMOA()
    if label == "C-TAEA":
        partitions = {2: 99, 3: 12}[problem.n_obj]
        return CTAEA(get_reference_directions("das-dennis", problem.n_obj, n_partitions=partitions))
    return "NSGA2"


def found(run, name, problem, label):
    """Each run's front, which is empty if it found nothing feasible."""
    algorithm, seeds = MOACO(archive_size=POINTS), SEEDS
    if label != "MOACO":
        algorithm, seeds = peer(label, problem), PEER_SEEDS
    study = run.study(f"{name}-{label}", problem, {label: algorithm}, seeds, BUDGET)
    return [record.get("front") or [] for record in study.records]


def hypervolumes(run, name, problem, peers, reference=None):
    """Means, as shares of the reference's. Without one, it is the best of all the runs."""
    runs = {label: found(run, name, problem, label) for label in ("MOACO", *peers)}
    if reference is None:
        points = [point for each in runs.values() for front in each for point in front]
        if not points:
            return dict.fromkeys(runs, 0.0)
        reference = moocore.filter_dominated(np.array(points))
    return {label: scores(each, reference.tolist())[:, 0].mean() for label, each in runs.items()}


def _cells(values, prefix=""):
    return {prefix + label: f"{value:.3f}" for label, value in values.items()}


def shifted(run):
    """As published, and with an optimal value of its own for each distance variable."""
    for name in filter(run.wants, SHIFTED):
        reference, row = true_front(published(name)), {"problem": name}
        for kind, problem in {"published": published(name), "shifted": Shifted(name)}.items():
            values = hypervolumes(run, f"{kind}-{name}", problem, PEERS, reference)
            row |= _cells(values, f"{kind}: ")
        yield row


def rotated(run):
    for name in filter(run.wants, ROTATED):
        reference = true_front(published(name))
        values = hypervolumes(run, f"rotated-{name}", Rotated(name), PEERS, reference)
        yield {"problem": name} | _cells(values)


def constrained(run):
    table = []
    for name in filter(run.wants, CONSTRAINED):
        reference = None
        if name.startswith("dascmop"):  # here the best of all the runs may be far from the front
            reference = das_cmop_front(name)
        table.append(hypervolumes(run, name, offline(name), ("C-TAEA", "NSGA-II"), reference))
        yield {"problem": name} | _cells(table[-1])
    if table:
        means = {label: np.mean([row[label] for row in table]) for label in table[0]}
        yield {"problem": "mean"} | _cells(means)


def fronts(run):
    """IGD with 100 points each, in objectives scaled by the true front's range."""
    for name in filter(run.wants, ["zdt1", "zdt2", "zdt3", "dtlz2", "welded_beam"]):
        problem = published(name)
        study = run.study(name, problem, [MOACO(archive_size=100), "NSGA2"], 5, 20_000)
        if name == "welded_beam":  # pymoo downloads this front; take the best of all the runs
            reference = moocore.filter_dominated(np.vstack([r["front"] for r in study.records]))
        elif name == "dtlz2":
            directions = get_reference_directions("das-dennis", 3, n_partitions=30)
            reference = problem.pareto_front(directions, use_cache=False)
        else:
            reference = problem.pareto_front()
        igd, row = IGD(reference, zero_to_one=True), {"problem": name}
        for label in ("MOACO", "NSGA2"):
            runs = [np.array(r["front"]) for r in study.records if r["algorithm"] == label]
            row[label] = f"{np.mean([igd(F) for F in runs]):.4f}"
        yield row


def many_objectives(run):
    """IGD on DTLZ2, to 5,000 random points of its front. NSGA-III has Deb and Jain's sizes."""
    if not run.wants("dtlz2"):
        return
    for n_obj, partitions in {5: [6], 8: [3, 2], 10: [3, 2]}.items():
        layers = zip(partitions, (1.0, 0.5), strict=False)
        directions = np.vstack(
            [
                get_reference_directions("das-dennis", n_obj, n_partitions=p, scaling=s)
                for p, s in layers
            ]
        )
        problem = get_problem("dtlz2", n_var=n_obj + 9, n_obj=n_obj)
        reference = np.abs(np.random.default_rng(0).normal(size=(5000, n_obj)))
        reference /= np.linalg.norm(reference, axis=1, keepdims=True)
        algorithms = {"NSGA-III": NSGA3(directions), "MOACO": MOACO()}
        algorithms["MOACO, as many points"] = MOACO(archive_size=len(directions))
        row = {"objectives": n_obj, "points": len(directions)}
        budget, seeds = 20_000, (1, 2, 3)
        if run.quick:
            budget, seeds = 300, (1,)
        for label, algorithm in algorithms.items():
            runs = [minimize(problem, algorithm, ("n_eval", budget), seed=s) for s in seeds]
            row[label] = f"{np.mean([moocore.igd(res.F, reference) for res in runs]):.3f}"
        yield row


EXPERIMENTS = fronts, shifted, rotated, constrained, many_objectives

if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in EXPERIMENTS})
