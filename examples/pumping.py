"""Pump scheduling on the published benchmarks; see docs/schedule_search.md.

Set WDS_FIELD to the folder that holds van_zyl.inp, richmond.inp and anytown_modified.inp.
"""

from pathlib import Path

import numpy as np
from harness import Harness
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from pymoo_aco import ACO, MMAS
from wds_problems import Energy, InputError, NetworkDesign, Schedules, get_problem

VALLEY = Path(__file__).parent / "valley" / "valley.inp"
BUDGETS = {"van_zyl": 6000, "richmond": 8000, "anytown_pumps": 6000, "valley": 3000}
SEEDS = {"van_zyl": 15, "richmond": 10, "anytown_pumps": 10, "valley": 10}
SEEDS_OF_PARTS = SEEDS | {"richmond": 5}
TIMED = [("van_zyl", 3, 60, 5), ("richmond", 3, 300, 2)]  # name, starts, seconds, seeds
TIMED += [("anytown_pumps", starts, 60, 10) for starts in (1, 2, 3)]


def problem_of(run, name, **options):
    """None if it is not wanted, or not at hand."""
    if not run.wants(name):
        return None
    if name == "valley":
        return NetworkDesign.from_inp(
            VALLEY,
            decisions=[Schedules()],
            energy=Energy(tariff="file", days=1),
            min_pressure=20,
            tank_recovery=1,
            **options,
        )
    try:
        return get_problem(name, **options)
    except InputError as error:
        print(f"Skipping: {error}\n")
        return None


def spread(costs, n_runs):
    row = {"feasible": f"{len(costs)} of {n_runs}"}
    if costs:
        figures = {"best": min(costs), "median": np.median(costs), "mean": np.mean(costs)}
        row |= {name: f"{value:.2f}" for name, value in figures.items()}
    return row


def rows_of(run, name, problem, algorithms, n_seeds):
    study = run.study(name, problem, algorithms, n_seeds, BUDGETS[name])
    for label in algorithms:
        records = [each for each in study.records if each["algorithm"] == label]
        costs = [each["best"] for each in records if "best" in each]
        yield {"problem": name, "algorithm": label} | spread(costs, len(records))


def rivals(run):
    algorithms = {"ACO": ACO(), "GA": GA(), "DE": DE(), "MMAS": MMAS()}
    for name, n_seeds in SEEDS.items():
        if problem := problem_of(run, name):
            yield from rows_of(run, name, problem, algorithms, n_seeds)


def parts(run):
    """On the first seeds of `rivals`, which has the whole of `ACO`."""
    for name, n_seeds in SEEDS_OF_PARTS.items():
        if not (problem := problem_of(run, name)):
            continue
        yield from rows_of(run, name, problem, {"no search": ACO(domain=False)}, n_seeds)
        problem.timetables = list  # without this hint, there are no trails over time
        algorithms = {"no trails over time": ACO(), "neither": ACO(domain=False)}
        yield from rows_of(run, name, problem, algorithms, n_seeds)


def own_inlet(run):
    """Richmond with the file's controls on tank E's inlet. That tank then cannot recover."""
    if named := problem_of(run, "richmond"):
        problem = NetworkDesign.from_inp(
            named.definition.input_files[0],
            decisions=[Schedules()],
            energy=Energy(tariff="file", days=1),
            min_pressure=0,
            tank_recovery={"*": 1, "E": 0.7},
            safeguards={"negative_pressure": False},
            fine_step=False,
        )
        yield from rows_of(run, "richmond", problem, {"ACO": ACO()}, 3)


def timed(run):
    for name, starts, seconds, n_seeds in TIMED:
        if not (problem := problem_of(run, name, starts=starts)):
            continue
        if run.quick:
            seconds, n_seeds = 1, 1
        runs = [minimize(problem, ACO(), ("time", seconds), seed=seed) for seed in range(n_seeds)]
        costs = [each.F[0] for each in runs if each.F is not None]
        for seed, each in enumerate(runs):
            if run.options.out and each.F is not None:
                run.folder.mkdir(parents=True, exist_ok=True)
                problem.design(each.X).write_inp(run.folder / f"{name}-{starts}-{seed}.inp")
        row = {"problem": name, "starts": starts, "seconds": seconds} | spread(costs, n_seeds)
        yield row | {"at the best": sum(cost < min(costs) + 0.005 for cost in costs)}


def agreement(run):
    """The two engines' bills, for random schedules that are free of faults in both."""
    for name in BUDGETS:
        if not (problem := problem_of(run, name)):
            continue
        count = 16 if run.quick else 400
        X = np.random.default_rng(0).integers(0, problem.xu + 1, (count, problem.n_var))
        F, G = problem.evaluate(X)
        reference, reference_G = problem_of(run, name, engine="epanet").evaluate(X)
        is_sound = (G[:, 0] <= 0) & (reference_G[:, 0] <= 0)
        errors = np.abs(F[is_sound] / reference[is_sound] - 1)
        yield {
            "problem": name,
            "within 0.1%": f"{(errors <= 1e-3).sum()} of {len(errors)}",
            "worst": f"{errors.max(initial=0):.1e}",
        }


if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in (rivals, parts, own_inlet, timed, agreement)})
