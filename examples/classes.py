"""How near the search comes to the optimum with pressure classes; see docs/pressure_classes.md."""

import tempfile
from pathlib import Path

import numpy as np
from harness import Harness
from pymoo.optimize import minimize
from schemes import (
    LEAST_PRESSURE,
    gravity_scheme,
    optimum,
    pipes_on_offer,
    price_list,
    pumped_scheme,
)

from pymoo_aco import ACO
from wds_problems import NetworkDesign

LISTS = {"one class": pipes_on_offer([16]), "four classes": pipes_on_offer()}
SEEDS = 101, 102, 103  # each draws a scheme, and seeds its search
SECONDS = 30
PROOF_SECONDS = 60


def problem_of(scheme, pipes):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scheme.inp"
        path.write_text(scheme.inp())
        return NetworkDesign.from_inp(
            path, price_list(pipes), min_pressure=LEAST_PRESSURE, workers=1
        )


def gaps(run, make_scheme, sizes):
    limit = "time", SECONDS
    seeds = SEEDS
    if run.quick:
        limit = "n_eval", 600
        sizes = [8]
        seeds = SEEDS[:1]
    for n_pipes in sizes:
        for name, pipes in LISTS.items():
            found = []
            for seed in seeds:
                scheme = make_scheme(n_pipes, seed)
                best, bound = optimum(scheme, pipes, gap=1e-4, seconds=PROOF_SECONDS)
                result = minimize(problem_of(scheme, pipes), ACO(), limit, seed=seed)
                cost = result.F[0]
                found.append((cost / best - 1, cost / bound - 1, result.algorithm.evaluator.n_eval))
            over_best, over_bound, n_evaluations = np.transpose(found)
            yield {
                "pipes": n_pipes,
                "list": name,
                "mean over the programme's best": f"{over_best.mean():.2%}",
                "worst over its lower bound": f"{over_bound.max():.2%}",
                "evaluations": f"{n_evaluations.mean():,.0f}",
            }


if __name__ == "__main__":
    Harness(
        __doc__,
        {
            "gravity": lambda run: gaps(run, gravity_scheme, [100, 300, 600]),
            "pumped": lambda run: gaps(run, pumped_scheme, [100, 200]),
        },
    )
