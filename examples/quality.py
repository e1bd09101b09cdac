"""Search quality of ACO and MOACO: the tables of docs/benchmarks.md."""

import re
import tempfile
from pathlib import Path

import numpy as np
from harness import Harness, means
from pymoo.optimize import minimize
from speed import grid_text

import pymoo_aco
from pymoo_aco import ACO, MIACOR, MOACO
from pymoo_aco.operators import (
    CasteSampling,
    DifferenceAnts,
    ExchangeAnts,
    FeasibilityFirst,
    ParetoUpdate,
    PheromoneAnts,
    ScoutAnts,
    SurrogateAnts,
)
from pymoo_aco.study.statistics import front_scores
from wds_problems import NetworkDesign, best_known_cost
from wds_problems.operators import HydraulicSearch

RIVALS = ["GA", "DE", "PSO"]
SMALL = ["two_loop", "two_reservoir", "bakryan", "new_york", "blacksburg", "hanoi", "goyang"]
LARGE = ["fossolo", "pescara", "modena", "balerma"]
RECORDS = {
    # evaluations, seeds
    **dict.fromkeys(["two_loop", "two_reservoir", "goyang", "bakryan"], (5_000, 30)),
    **dict.fromkeys(["new_york", "blacksburg"], (10_000, 30)),
    "hanoi": (15_000, 30),
    "new_york_doubled": (40_000, 30),
    **dict.fromkeys(LARGE, (200_000, 10)),
    "exeter": (100_000, 1),
    "forced_main": (6_000, 20),
    **dict.fromkeys(["minlp_1", "minlp_2", "minlp_3"], (2_000, 100)),
}


def _record_row(run, name, problem, algorithm, budget, seeds):
    record = best_known_cost(name)
    tolerance = 1e-3 if name.startswith(("minlp", "forced")) else 1e-8
    study = run.study(
        name, problem, algorithm, seeds, budget, targets={name: record}, tolerance=tolerance
    )
    [row] = study.summary().to_dict("records")
    return study, {
        "problem": name,
        "evaluations": budget,
        "best known": record,
        "at or under it": f"{round(row['success_rate'] * row['runs'])} of {row['runs']}",
        **{key: row[key] for key in ("feasible", "best", "mean", "evaluations_to_best", "seconds")},
    }


def records(run):
    for name, problem in run.problems(RECORDS):
        study, row = _record_row(run, name, problem, ACO(), *RECORDS[name])
        run.save_design(name, study)
        yield row


def miacor(run):
    for name, problem in run.problems(["minlp_1", "minlp_2", "minlp_3", "forced_main"]):
        budget, seeds = (6_000, 20) if name == "forced_main" else (5_000, 100)
        yield _record_row(run, name, problem, MIACOR(), budget, seeds)[1]


def rivals(run):
    """Without hydraulic knowledge."""
    for name, problem in run.problems([*SMALL, "new_york_doubled", *LARGE, "exeter"]):
        seeds, budget = (1, 3_000) if name == "exeter" else (5, 20_000)
        study = run.study(name, problem, [ACO(domain=False), *RIVALS], seeds, budget)
        yield {"problem": name, "evaluations": budget, "seeds": seeds} | means(study)


def city(run):
    algorithms = {"ACO": ACO(), "no layer": ACO(domain=False)} | {name: name for name in RIVALS}
    for name, problem in run.problems(["city"]):
        study = run.study(name, problem, algorithms, 1, 5_000)
        run.save_design(name, study)
        yield {"problem": name} | means(study)


def ablation(run):
    """The general layer, less one part at a time."""

    def without(kind):
        kinds = DifferenceAnts, ScoutAnts, ExchangeAnts, PheromoneAnts, SurrogateAnts
        return {"sampling": CasteSampling(*(each() for each in kinds if each is not kind))}

    variants = {
        "whole": {},
        "no difference ants": without(DifferenceAnts),
        "no scouts": without(ScoutAnts),
        "no exchange ants": without(ExchangeAnts),
        "no pheromone ants": without(PheromoneAnts),
        "no surrogate ants": without(SurrogateAnts),
        "feasibility first": {"penalty": FeasibilityFirst()},
        "no shrinking": {"shrink": False},
        "no restarts": {"restarts": False},
        "no memory": {"remember": False},
        "no screening": {"screen": False},
    }
    algorithms = {label: ACO(domain=False, **settings) for label, settings in variants.items()}
    cases = {"hanoi": (10, 20_000), "balerma": (2, 20_000)}
    columns = {
        name: means(run.study(name, p, algorithms, *cases[name])) for name, p in run.problems(cases)
    }
    for label in variants:
        yield {"variant": label} | {name: column[label] for name, column in columns.items()}


def hydraulic_ablation(run):
    variants = {
        "no pair moves": {"pairs": 0.0},
        "no heat": {"heat": 1e-9},
        "fixed prices": {"adapt": False},
    }
    for name, problem in run.problems(["hanoi", "pescara", "modena", "balerma"]):
        algorithms = {
            label: ACO(domain=HydraulicSearch(problem, **v)) for label, v in variants.items()
        }
        algorithms = {"whole": ACO(), **algorithms, "no layer": ACO(domain=False)}
        yield {"problem": name} | means(run.study(name, problem, algorithms, 3, 8_000))


def unseen(run):
    """Other demands, prices and limits than any that the hydraulic layer was tuned on."""
    changes = {"hanoi": (0.8, 35), "pescara": (1.3, 24), "modena": (0.7, 25), "balerma": (1.3, 15)}
    with tempfile.TemporaryDirectory() as folder:
        path, cases = Path(folder, "network.inp"), {}
        for name, problem in run.problems(changes):
            growth, pressure = changes[name]
            problem.design(problem.xu).write_inp(path)
            text = path.read_text("latin-1")
            old = re.search(r"(?i)Demand Multiplier\s+(\S+)", text)
            option = f"[OPTIONS]\nDemand Multiplier {growth * float(old[1] if old else 1)}\n[END]"
            path.write_text(text.replace("[END]", option, 1), "latin-1")
            prices = {
                each.diameter: 20 + each.diameter**1.2 / 20 for each in problem.variables[0].options
            }
            cases[name] = NetworkDesign.from_inp(path, prices, min_pressure=pressure)
        path.write_text(grid_text(200))
        prices = {diameter: diameter**1.4 / 25 for diameter in (50, 80, 100, 150, 200, 300, 400)}
        cases["grid"] = NetworkDesign.from_inp(path, prices, min_pressure=30)
    for name, problem in cases.items():
        algorithms = {"ACO": ACO(), "ACO(domain=False)": ACO(domain=False), "GA": "GA"}
        yield {"problem": name} | means(run.study(name, problem, algorithms, 3, 8_000))


def bare(run):
    """The papers' variants with no setting and no termination: the gap to the best known, in %."""
    variants = [name for name in pymoo_aco.__all__ if name[0].isupper() and name[-3:] != "ACO"]
    rows = {name: {"variant": name} for name in variants}
    for name, problem in run.problems(SMALL):
        for variant, row in rows.items():
            limit, seeds = (("n_gen", 2), 1) if run.quick else (None, 2 if variant == "ACS" else 5)
            ants = getattr(pymoo_aco, variant)(return_least_infeasible=True)
            results = [minimize(problem, ants, limit, seed=seed) for seed in range(1, seeds + 1)]
            gaps = [
                np.inf if r.CV[0] else 100 * r.F[0] / best_known_cost(name) - 100 for r in results
            ]
            row[name] = f"{max(np.mean(gaps), 0):.1f} ({max(*gaps, 0):.1f})"
    yield from rows.values()


def _undominated(front, reference):
    # The published fronts are rounded, so a point must win by more than that.
    F = np.array(front).reshape(-1, 1, 2) + np.array([1e-5 * reference[0, 0], 1e-5])
    return int((~(reference <= F).all(axis=2).any(axis=1)).sum())


def fronts(run):
    for name, problem in run.problems(SMALL + LARGE, objectives=("cost", "resilience")):
        if (reference := problem.pareto_front()) is None:
            print(f"Skipping {name}: set WDS_FRONTS to the folder of {name}.txt.\n")
            continue
        budget, rival_seeds = (100_000, 2) if name in SMALL else (500_000, 1)
        ours = run.study(name, problem, MOACO(), 10, budget)
        theirs = run.study(name, problem, "NSGA2", rival_seeds, budget)
        found = [np.array(record["front"]).reshape(-1, 2) for record in ours.records]
        size = max(4, *(len(record["front"]) for record in theirs.records))
        cut = [F[ParetoUpdate().thin(F, size)].tolist() for F in found]
        yield {
            "problem": name,
            "MOACO": f"{ours.runs()['hypervolume'].mean():.4f}",
            "worst": f"{ours.runs()['hypervolume'].min():.4f}",
            "cut to NSGA-II's size": f"{np.mean(front_scores(cut, reference.tolist())[0]):.4f}",
            "NSGA-II": f"{theirs.runs()['hypervolume'].mean():.4f}",
            "points": round(np.mean([len(F) for F in found])),
            "beyond the best known": round(np.mean([_undominated(F, reference) for F in found])),
            "seconds": ours.runs()["seconds"].mean(),
            "NSGA-II seconds": f"{theirs.runs()['seconds'].mean():.0f}",
        }


EXPERIMENTS = (
    records,
    miacor,
    rivals,
    city,
    ablation,
    hydraulic_ablation,
    unseen,
    bare,
    fronts,
)

if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in EXPERIMENTS})
