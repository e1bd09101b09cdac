"""The five papers' experiments with their own settings: the tables of docs/papers.md."""

from functools import partial

import numpy as np
from harness import Harness
from matplotlib.figure import Figure
from pymoo.optimize import minimize

from pymoo_aco import ACS, ERMMAS, MMAS, AntSystem, ElitistAntSystem, RankAntSystem, presets
from pymoo_aco.analysis import plot_convergence, plot_distance, plot_phases
from pymoo_aco.study import rival, sweep
from wds_problems import best_known_cost

ZECCHIN_VARIANTS = (AntSystem, ElitistAntSystem, RankAntSystem, MMAS, ACS)
ZECCHIN = {
    # evaluations, and each variant's published mean in $M
    "two_reservoir": (10_000, [1.750, 1.750, 1.750, 1.750, 1.770]),
    "new_york": (45_000, [39.910, 38.988, 38.777, 38.836, 39.629]),
    "hanoi": (120_000, [np.nan, 7.295, 6.506, 6.394, 8.109]),
    "new_york_doubled": (510_000, [83.572, 79.806, 78.492, 78.213, 80.586]),
}
MOEINI = {
    # published best and mean, of AntSystem and of MMAS
    "two_loop": [(419_000, 433_200), (419_000, 421_900)],
    "new_york": [(71_270_000, 83_990_000), (38_640_000, 45_870_000)],
    "goyang": [(175_783_163, 175_856_569), (175_783_163, 175_783_163)],
}
MADADGAR = {"minlp_1": (100, 576), "minlp_2": (100, 763), "minlp_3": (97, 761)}


def zecchin(run):
    for name, problem in run.problems(ZECCHIN):
        budget, published = ZECCHIN[name]
        traces = {}
        for variant, theirs in zip(ZECCHIN_VARIANTS, published, strict=True):
            # ACS builds one ant at a time, and the largest case is long.
            seeds = 20 if variant in (RankAntSystem, MMAS) or budget < 500_000 else 5
            seeds = min(seeds, 5 if budget < 500_000 else 2) if variant is ACS else seeds
            study = run.study(name, problem, presets.zecchin(variant, name), seeds, budget)
            [row] = study.summary().to_dict("records")
            traces |= study.traces(name)
            yield {
                "problem": name,
                "variant": variant.__name__,
                "feasible": f"{row['feasible']} of {row['runs']}",
                "mean ($M)": round(row["mean"] / 1e6, 3),
                "published": theirs,
                "difference (%)": round(100 * (row["mean"] / 1e6 / theirs - 1), 2),
                "evaluations_to_best": row["evaluations_to_best"],
            }
        if run.options.out:
            figure = Figure(figsize=(13, 3.8), layout="constrained")
            cost, distance, phases = figure.subplots(1, 3)
            plot_convergence(traces, cost, column="iteration_best").set(title=name)
            plot_distance(traces, distance)
            plot_phases(traces, phases)
            figure.savefig(run.folder / f"{name}.png", dpi=90)


def moeini(run):
    for name, problem in run.problems(MOEINI):
        study = run.study(
            name, problem, [presets.moeini(v) for v in (AntSystem, MMAS)], 10, 100_000
        )
        for row, (best, mean) in zip(study.summary().to_dict("records"), MOEINI[name], strict=True):
            ours = {key: row[key] for key in ("problem", "algorithm", "feasible", "best", "mean")}
            theirs = {"published best": float(best), "published mean": float(mean)}
            yield ours | theirs | {"evaluations_to_best": row["evaluations_to_best"]}


def baker(run):
    """Their sweep of rho, at 1,000 evaluations of 20 ants: as many iterations as theirs."""
    for name, problem in run.problems(["city"]):
        values = [0.7, 0.99] if run.quick else [0.7, 0.8, 0.9, 0.99]
        algorithms = {
            "AntSystem": presets.baker(AntSystem, pop_size=20),
            "GA": rival("GA", problem, pop_size=20)[0],
        }
        for variant in (MMAS, ERMMAS):
            swept = sweep(partial(presets.baker, variant, pop_size=20), rho=values)
            algorithms |= {
                label.replace("baker", variant.__name__): each for label, each in swept.items()
            }
        for row in run.study(name, problem, algorithms, 1, 1_000).runs().to_dict("records"):
            yield {key: row[key] for key in ("algorithm", "status", "best", "violation")}


def afshar(run):
    """What each addition to ACS contributes."""
    bare = {"promotion": False, "explorers": 0, "local_search": False}
    algorithms = {
        "no graph": presets.afshar(**bare, trails_on="options"),
        "edges": presets.afshar(**bare, trails_on="edges"),
        "nodes": presets.afshar(**bare),
        "nodes + promotion": presets.afshar(explorers=0, local_search=False),
        "nodes + explorers": presets.afshar(promotion=False, local_search=False),
        "nodes + local search": presets.afshar(promotion=False, explorers=0),
        "all": presets.afshar(),
    }
    rows = {label: {"ACS with": label} for label in algorithms}
    for name, problem in run.problems(["conveyance_1", "conveyance_2", "conveyance_3"]):
        optimum, tolerance = problem.solve_exactly().cost, 1e-9 if name == "conveyance_1" else 0.005
        for label, algorithm in algorithms.items():
            seeds = 20 if label == "all" else 5
            study = run.study(
                name,
                problem,
                {label: algorithm},
                seeds,
                20_000,
                targets={name: optimum},
                tolerance=tolerance,
            )
            runs = study.runs()
            gap = 100 * max(runs["best"].mean() / optimum - 1, 0)
            rows[label][name] = f"{runs['success'].sum()} of {len(runs)}; {gap:.3f}%"
    yield from rows.values()


def madadgar(run):
    """The MINLP runs end by the paper's own rule, so they have no budget."""
    for name, problem in run.problems(MADADGAR):
        seeds = range(1, 3 if run.quick else 101)
        results = [minimize(problem, presets.madadgar(name), seed=seed) for seed in seeds]
        wins = sum(r.F is not None and r.F[0] <= 1.001 * best_known_cost(name) for r in results)
        evaluations = np.mean([r.algorithm.evaluator.n_eval for r in results])
        yield {
            "problem": name,
            "ours": f"{wins} of {len(seeds)} runs, {evaluations:.0f} evaluations",
            "published": "{} of 100 runs, {} evaluations".format(*MADADGAR[name]),
        }
    for name, problem in run.problems(["forced_main"]):
        study = run.study(name, problem, presets.madadgar(name), 20, 6_000)
        [row] = study.summary().to_dict("records")
        yield {
            "problem": name,
            "ours": "best {best:,.0f}, mean {mean:,.0f}, worst {worst:,.0f}".format(**row),
            "published": "best 122,710, mean 123,120, worst 124,380",
        }


if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in (zecchin, moeini, baker, afshar, madadgar)})
