"""Search quality of ACO and MOACO: the tables of docs/benchmarks.md."""

import re
import tempfile
from pathlib import Path

import moocore
import numpy as np
from harness import Harness, means
from pymoo.core.problem import Problem
from pymoo.indicators.igd import IGD
from pymoo.problems import get_problem as pymoo_problem
from pymoo.util.ref_dirs import get_reference_directions
from speed import grid_text

from pymoo_aco import ACO, MIACOR, MOACO
from pymoo_aco.operators import (
    CasteSampling,
    DifferenceAnts,
    ExchangeAnts,
    FeasibilityFirst,
    ParetoUpdate,
    ScoutAnts,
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

    def castes(*kinds):
        return {"sampling": CasteSampling(*(kind() for kind in kinds))}

    variants = {
        "whole": {},
        "no difference ants": castes(ScoutAnts, ExchangeAnts),
        "no scouts": castes(DifferenceAnts, ExchangeAnts),
        "no exchange ants": castes(DifferenceAnts, ScoutAnts),
        "feasibility first": {"penalty": FeasibilityFirst()},
        "no shrinking": {"shrink": False},
        "no restarts": {"restarts": False},
        "no memory": {"remember": False},
        "no screening": {"screen": False},
    }
    algorithms = {label: ACO(domain=False, **settings) for label, settings in variants.items()}
    cases = {"two_loop": (20, 5_000), "hanoi": (10, 20_000), "balerma": (3, 20_000)}
    cases |= {"forced_main": (20, 6_000), "minlp_3": (50, 2_000)}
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


class Knapsack(Problem):
    """100 items, under 5 weight limits."""

    def __init__(self):
        random = np.random.default_rng(7)
        self.weights = random.integers(1, 100, (100, 5))
        self.values = self.weights.mean(axis=1).round() + random.integers(1, 50, 100)
        super().__init__(n_var=100, n_ieq_constr=5, xl=0, xu=1, vtype=bool)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"], out["G"] = -(X @ self.values), X @ self.weights - self.weights.sum(axis=0) / 3


class Assignment(Problem):
    """40 jobs, each for one of 5 agents of limited capacity."""

    def __init__(self):
        random = np.random.default_rng(7)
        self.costs, self.loads = random.integers(10, 50, (40, 5)), random.integers(5, 25, (40, 5))
        super().__init__(n_var=40, n_ieq_constr=5, xl=0, xu=4, vtype=int)

    def _evaluate(self, X, out, *args, **kwargs):
        given = np.rint(X)[:, :, None] == np.arange(5)
        out["F"] = (given * self.costs).sum(axis=(1, 2))
        out["G"] = (given * self.loads).sum(axis=1) - 0.8 * self.loads.sum(axis=0) / 5


def dry(run):
    """Problems without water."""
    problems = {"knapsack": Knapsack(), "assignment": Assignment()}
    problems |= {f"g{number}": pymoo_problem(f"g{number}") for number in range(1, 14)}
    for name in filter(run.wants, problems):
        yield {"problem": name} | means(
            run.study(name, problems[name], [ACO(), *RIVALS], 3, 20_000)
        )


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


def dry_fronts(run):
    """IGD with 100 points each, in objectives scaled by the true front's range."""
    for name in filter(run.wants, ["zdt1", "zdt2", "zdt3", "dtlz2", "welded_beam"]):
        problem = pymoo_problem(name)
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


EXPERIMENTS = (
    records,
    miacor,
    rivals,
    city,
    ablation,
    hydraulic_ablation,
    unseen,
    dry,
    fronts,
    dry_fronts,
)

if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in EXPERIMENTS})
