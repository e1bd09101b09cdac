"""Problems without water: the tables of docs/general_benchmarks.md."""

import numpy as np
from harness import Harness, means
from instances import BEST_KNOWN, Assignment, read
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem

from pymoo_aco import ACO, MMAS
from pymoo_aco.study import rival


def _gap(values, name):
    return 100 * (np.asarray(values) - BEST_KNOWN[name]) / abs(BEST_KNOWN[name])


def tours(run):
    """With distances(), against the clock."""
    for name, seconds in {"kroA100": 2, "lin318": 10, "rat783": 20, "pr1002": 20}.items():
        if not (run.wants(name) and (problem := read(name))):
            continue
        for make, seeds in ((ACO, 10), (MMAS, 3)):
            limit, seeds = (("n_eval", 30), 1) if run.quick else (("time", seconds), seeds)
            results = [minimize(problem, make(), limit, seed=s) for s in range(1, seeds + 1)]
            gaps = _gap([res.F[0] for res in results], name)
            yield {
                "problem": name,
                "seconds": seconds,
                "algorithm": make.__name__,
                "optimal": f"{(gaps == 0).sum()} of {seeds}",
                "mean gap (%)": f"{gaps.mean():.3f}",
                "worst (%)": f"{gaps.max():.3f}",
                "evaluations": f"{np.mean([r.algorithm.evaluator.n_eval for r in results]):,.0f}",
            }


def _black_boxes(run, *names):
    made = {"flow_shop": create_random_flowshop_problem(10, 20, seed=1), "assignment": Assignment()}
    for name in filter(run.wants, names):
        if problem := made.get(name) or read(name, black_box=True):
            yield name, problem


def black_boxes(run):
    """Gaps to the best known in %, or where none is known, the mean itself."""
    names = [
        "eil51",
        "kroA100",
        "nug30",
        "tai50b",
        "flow_shop",
        *list(BEST_KNOWN)[-3:],
        "assignment",
    ]
    for name, problem in _black_boxes(run, *names):
        algorithms = {"ACO": ACO(), "GA": "GA", "GA of 20": rival("GA", problem, pop_size=20)[0]}
        study = run.study(name, problem, algorithms, 3, 50_000)
        cells = means(study)
        if name in BEST_KNOWN:
            cells = {
                r.algorithm: f"{_gap(r.mean, name):.2f}%" for r in study.summary().itertuples()
            }
        yield {"problem": name} | cells


def constrained(run):
    """A run is ended from outside once it is within 0.0001 of the optimum that pymoo gives."""
    for name in filter(run.wants, (f"g{number}" for number in range(1, 25))):
        problem, counts = get_problem(name), []
        seeds = 1 if run.quick else 2 if name in ("g20", "g22") else 10
        for seed in range(1, seeds + 1):
            ants = ACO().setup(
                problem, termination=("n_eval", 400 if run.quick else 500_000), seed=seed
            )
            while ants.has_next():
                ants.next()
                if ants.best.cv[0] == 0 and ants.best.f[0] <= problem.pareto_front().min() + 1e-4:
                    counts.append(ants.evaluator.n_eval)
                    break
        median = f"{np.median(counts):,.0f}" if counts else ""
        yield {"problem": name, "runs": f"{len(counts)} of {seeds}", "median evaluations": median}


def castes(run):
    """Each caste's mean share of the ants in one run of 20,000 evaluations."""
    cases = dict(_black_boxes(run, "kroA100", "tai50b", "flow_shop", "mknapcb1-1", "assignment"))
    cases |= dict(run.problems(["hanoi", "balerma", "conveyance_3", "forced_main"]))
    cases |= {name: get_problem(name) for name in filter(run.wants, ["g7"])}
    for name, problem in cases.items():
        ants = ACO(domain=False).setup(
            problem, termination=("n_eval", 400 if run.quick else 20_000), seed=1
        )
        shares = []
        while ants.has_next():
            ants.next()
            shares.append(ants.sampling.shares * len(ants.colony))
        percent = 100 * np.sum(shares, axis=0) / np.sum(shares)
        names = [
            type(caste).__name__.removesuffix("Ants").lower() for caste in ants.sampling.castes
        ]
        listed = sorted(zip(percent, names, strict=True), reverse=True)
        yield {"problem": name, "shares (%)": ", ".join(f"{n} {p:.0f}" for p, n in listed)}


EXPERIMENTS = tours, black_boxes, constrained, castes

if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in EXPERIMENTS})
