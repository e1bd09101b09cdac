"""What the rules of practice cost, and what a budget buys: tables of docs/benchmarks.md.

wntr ships Net3 and ky4. For Balerma and Modena, set WDS_NETWORKS to their folder.
"""

from functools import partial

import numpy as np
from day import day_task
from harness import Harness
from pymoo.optimize import minimize
from utility import files, sizing

from pymoo_aco import ACO, MOACO
from pymoo_aco.study.rivals import rival
from wds_problems import Load, Pipes, best_known_cost, get_problem

FIRES = Load("fire", fire_flow={"has:demand": 1500}, each=True, at="peak", min_pressure=20)
RENEWALS = {
    "Net3, a day and 59 fires": {"duration": 24, "growth": 1.3, "loads": [FIRES]},
    "ky4, the peak hour": {"duration": 0, "at": "peak", "growth": 3},
    "ky4, a day": {"duration": 24, "growth": 2.3, "min_pressure": 38},
}


def runs(run, problem, algorithm, evaluations, n_seeds=3):
    if run.quick:
        evaluations, n_seeds = 300, 1
    for seed in range(11, 11 + n_seeds):
        limit = "n_eval", evaluations
        yield minimize(problem, algorithm, limit, seed=seed, return_least_infeasible=True)


def practice(run):
    """The free optimum is the best known, or else the best of the free runs."""
    tasks = {name: partial(get_problem, name) for name, _ in run.problems(["balerma", "modena"])}
    for name, path in files(run, ("Net3",) if run.quick else ("ky4",)):
        tasks[name] = partial(day_task, path)
    for name, task in tasks.items():
        found = {}
        for practical in (False, True):
            problem = task(practical=practical, workers=1, stress_test=False)
            found[practical] = [problem.design(r.X) for r in runs(run, problem, ACO(), 30_000)]
        free = min(found[False], key=lambda design: design.cost)
        optimum = free.cost
        if name in ("balerma", "modena"):
            optimum = min(optimum, best_known_cost(name))
        pipes = np.array([sum(choice.cost for choice in each.choices) for each in found[True]])
        yield {
            "network": name,
            "free optimum": f"{optimum:,.0f}",
            "practical pipes": f"{pipes.mean():,.0f}",
            "above": f"{pipes.mean() / optimum - 1:.1%}",
            "at worst": f"{pipes.max() / optimum - 1:.1%}",
            "feasible": sum(each.feasible for each in found[True]),
            "reversals, free": len(free.workmanship.reversals),
            "changes of size, free": free.workmanship.size_changes,
            "practical": found[True][0].workmanship.size_changes,
        }


def renewals(run):
    for title, study in RENEWALS.items():
        for _, path in files(run, (title.partition(",")[0],)):
            usual = {"decisions": [Pipes("*", ["leave", "replace"])], "min_pressure": 35}
            yield title, partial(sizing, path, **usual | study)


def curve(run):
    """A front's cheapest design that meets every limit, against a run on cost alone."""
    for title, task in renewals(run):
        least = np.mean([result.F[0] for result in runs(run, task(), ACO(), 10_000)])
        row = {"task": title, "least cost": f"{least:,.0f}"}
        for objective in ("shortfall", "pressure_margin", "energy"):
            ends = []
            for result in runs(run, task(objectives=("cost", objective)), MOACO(), 10_000):
                F = result.F[result.CV[:, 0] == 0]
                if objective == "shortfall":
                    row["starts at"] = max(row.get("starts at", 0), F[:, 0].min())
                    F = F[F[:, 1] == 0]
                ends.append(F[:, 0].min(initial=np.inf) / least - 1)
            row[objective] = f"{np.mean(ends):+.1%} ({np.max(ends):+.1%})"
        yield row


def budget(run):
    """The shortfall that is left for a quarter of the least cost."""
    for title, task in renewals(run):
        [least] = runs(run, task(), ACO(), 10_000, n_seeds=1)
        problem = task(budget=round(least.F[0] / 4, -3))
        row = {"task": title, "budget": f"{problem.definition.budget:,.0f}"}
        row["today"] = f"{problem.as_built().shortfall:.4g}"
        algorithms = {"ACO": (ACO(), problem), "plain ants": (ACO(domain=False), problem)}
        for name, (algorithm, form) in (algorithms | {"GA": rival("GA", problem)}).items():
            left = [result.F[0] for result in runs(run, form, algorithm, 5000)]
            row[name] = f"{np.mean(left):.4g}"
        yield row


if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in (practice, curve, budget)})
