"""The five papers' experiments with their own settings: the tables of docs/papers.md."""

from functools import partial

import numpy as np
from harness import Harness, means
from matplotlib.figure import Figure
from pymoo.optimize import minimize

from pymoo_aco import ACS, ERMMAS, MMAS, AntSystem, ElitistAntSystem, RankAntSystem, presets
from pymoo_aco.analysis import plot_convergence, plot_distance, plot_phases
from pymoo_aco.study import rival, sweep
from wds_problems import Pipes, best_known_cost, get_problem
from wds_problems.benchmarks.networks import definition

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
MADADGAR["minlp_2_decoded"] = MADADGAR["minlp_2"]


def _panels(count, rows=1):
    figure = Figure(figsize=(3.6 * count, 3.1 * rows), layout="constrained")
    return figure, figure.subplots(rows, count, squeeze=False).ravel()


def _save(run, figure, name):
    if run.options.out:
        run.folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(run.folder / f"{name}.png", dpi=80)


def _plot_sweep(ax, study, labels, values, name):
    """The mean in millions, in a band from the least to the greatest. Marks where runs failed."""
    rows, places = study.summary().set_index("algorithm").loc[labels], range(len(values))
    [line] = ax.plot(places, rows["mean"] / 1e6, "o-", markersize=3, label=name)
    ax.fill_between(
        places, rows["best"] / 1e6, rows["worst"] / 1e6, color=line.get_color(), alpha=0.2
    )
    for place, row in zip(places, rows.itertuples(), strict=True):
        if row.feasible < row.runs:
            height = 0.94 - 0.07 * (len(ax.lines) - 1)
            where = {"transform": ax.get_xaxis_transform(), "ha": "center", "size": "x-small"}
            ax.text(place, height, f"{row.feasible}/{row.runs}", color=line.get_color(), **where)
    ax.set_xticks(places, [f"{value:g}" for value in values], size="small")
    ax.set(xlim=(-0.4, len(values) - 0.6), ylabel="cost (millions)")
    ax.legend(fontsize="small", loc="lower left" if len(ax.texts) else "best")


def zecchin(run):
    for name, problem in run.problems(ZECCHIN):
        budget, published = ZECCHIN[name]
        traces = {}
        for variant, theirs in zip(ZECCHIN_VARIANTS, published, strict=True):
            study = run.study(name, problem, presets.zecchin(variant, name), 20, budget)
            [row] = study.summary().to_dict("records")
            traces |= study.traces(name)
            yield {
                "problem": name,
                "variant": variant.__name__,
                "feasible": f"{row['feasible']} of {row['runs']}",
                **{key: round(row[key] / 1e6, 3) for key in ("best", "worst", "mean")},
                "published": theirs,
                "difference (%)": round(100 * (row["mean"] / 1e6 / theirs - 1), 2),
                "evaluations_to_best": row["evaluations_to_best"],
            }
        if run.options.out and name in ("new_york", "hanoi"):
            figure = Figure(figsize=(13, 3.8), layout="constrained")
            cost, distance, phases = figure.subplots(1, 3)
            plot_convergence(traces, cost, column="iteration_best").set(title=name)
            plot_distance(traces, distance)
            plot_phases(traces, phases)
            figure.savefig(run.folder / f"{name}.png", dpi=90)


def zecchin_sweeps(run):
    """Five seeds a value; the other settings stay the paper's."""
    sigmas = [2, 5, 10, 20, 40, 70]
    sweeps = {
        "sigma": (sigmas, (ElitistAntSystem, RankAntSystem)),
        "p_best": ([1e-5, 1e-3, 0.05, 0.5, 0.9, 0.99], (MMAS,)),
        "delta": ([0, 1e-5, 1e-4, 1e-3, 0.01, 0.1], (MMAS,)),
    }
    figure, axes = _panels(3, rows=2)
    for row, (name, problem) in enumerate(run.problems(["new_york", "hanoi"])):
        for ax, (setting, (values, variants)) in zip(axes[3 * row :], sweeps.items(), strict=False):
            for variant in variants:
                values = values[:2] if run.quick else values
                algorithms = {
                    f"{variant.__name__} {setting}={value}": presets.zecchin(
                        variant, name, **{setting: value}
                    )
                    for value in values
                }
                study = run.study(name, problem, algorithms, 5, ZECCHIN[name][0])
                _plot_sweep(ax, study, list(algorithms), values, variant.__name__)
                yield {
                    "problem": name,
                    "variant": variant.__name__,
                    "setting": setting,
                    "means": "; ".join(means(study).values()),
                }
            ax.set(title=name, xlabel=setting)
    _save(run, figure, "zecchin_sweeps")


def _smoother_goyang():
    """Their pressures fit C = 130, where they print 100."""
    [pipes] = definition("goyang")["pipes"]
    catalog = pipes["catalog"] | {"roughness": [130] * len(pipes["catalog"]["cost"])}
    return get_problem("goyang", decisions=[Pipes(catalog=catalog)])


def moeini(run):
    for name, problem in run.problems(MOEINI):
        problem = _smoother_goyang() if name == "goyang" else problem
        study = run.study(
            name, problem, [presets.moeini(v) for v in (AntSystem, MMAS)], 10, 100_000
        )
        for row, (best, mean) in zip(study.summary().to_dict("records"), MOEINI[name], strict=True):
            ours = {key: row[key] for key in ("problem", "algorithm", "feasible", "best", "mean")}
            theirs = {"published best": float(best), "published mean": float(mean)}
            yield ours | theirs | {"difference (%)": f"{100 * (row['mean'] / mean - 1):+.2f}"}


def baker_sweeps(run):
    """Persistence at their 5,000 evaluations, and colony sizes at 10,000."""
    for name, problem in run.problems(["city"], workers=1):
        figure, (by_rho, by_size) = _panels(2)
        rhos, sizes = [0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.99], [10, 50, 100, 1000]
        for ax, setting, values, budget, variants in (
            (by_rho, "rho", rhos, 5_000, {MMAS: {"pop_size": 20}, ERMMAS: {"pop_size": 20}}),
            (by_size, "pop_size", sizes, 10_000, {AntSystem: {}, MMAS: {"rho": 0.75}}),
        ):
            for variant, fixed in variants.items():
                values = values[:1] if run.quick else values
                swept = sweep(partial(presets.baker, variant, **fixed), **{setting: values})
                algorithms = {
                    k.replace("baker", variant.__name__): each for k, each in swept.items()
                }
                study = run.study(name, problem, algorithms, 5, budget)
                _plot_sweep(ax, study, list(algorithms), values, variant.__name__)
                yield from (
                    {"algorithm": label, "evaluations": budget, "mean": mean}
                    for label, mean in means(study).items()
                )
            ax.set(xlabel=setting, title=f"{budget:,} evaluations")
        by_size.legend(fontsize="small", loc="center left")
        small = run.study(name, problem, {"GA": rival("GA", problem, pop_size=20)[0]}, 5, 5_000)
        yield {"algorithm": "GA", "evaluations": 5_000, "mean": means(small)["GA"]}
        _save(run, figure, "baker_sweeps")


def baker(run):
    """Their two set-ups, with their 100 ants, against the GA."""
    (figure, axes), budget = _panels(2), 50_000
    for ax, pipes_only in zip(axes, (False, True), strict=True):
        for name, problem in run.problems(["city"], pipes_only=pipes_only, workers=1):
            algorithms = {
                "AntSystem": presets.baker(AntSystem),
                "MMAS": presets.baker(MMAS),
                "GA": "GA",
            }
            algorithms["MMAS, rho=0.75"] = presets.baker(MMAS, rho=0.75)
            study = run.study(label := f"{name}_{1 + pipes_only}", problem, algorithms, 5, budget)
            plot_convergence(study.traces(label), ax).set(title=f"set-up {1 + pipes_only}")
            yield {"set-up": 1 + pipes_only, "evaluations": budget} | means(study)
    _save(run, figure, "baker_long_runs")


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


def _successes(run, name, problem, **overrides):
    """The MINLP runs end by the paper's own rule, so they have no budget."""
    seeds = range(1, 3 if run.quick else 101)
    results = [minimize(problem, presets.madadgar(name, **overrides), seed=seed) for seed in seeds]
    wins = sum(r.F is not None and r.F[0] <= 1.001 * best_known_cost(name) for r in results)
    return wins, len(seeds), np.mean([r.algorithm.evaluator.n_eval for r in results])


def madadgar_sweeps(run):
    """Their figure 5."""
    for name, problem in run.problems(["minlp_3"]):
        figure, axes = _panels(2)
        sweeps = {"q": [0.05, 0.1, 0.3, 0.5, 1.0], "archive_size": [10, 15, 20, 30, 50]}
        for ax, (setting, values) in zip(axes, sweeps.items(), strict=True):
            found = [_successes(run, name, problem, **{setting: value}) for value in values]
            bars = ax.bar(list(map(str, values)), [evaluations for *_, evaluations in found])
            ax.bar_label(bars, [f"{100 * wins / runs:.0f}%" for wins, runs, _ in found])
            ax.set(xlabel=setting, ylabel="mean evaluations")
            yield {"setting": setting, "successes": ", ".join(str(wins) for wins, *_ in found)}
        _save(run, figure, "madadgar_sweeps")


def madadgar(run):
    for name, problem in run.problems(MADADGAR):
        yield {
            "problem": name,
            "ours": "{} of {} runs, {:.0f} evaluations".format(*_successes(run, name, problem)),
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


EXPERIMENTS = (
    zecchin,
    zecchin_sweeps,
    moeini,
    baker,
    baker_sweeps,
    afshar,
    madadgar,
    madadgar_sweeps,
)

if __name__ == "__main__":
    Harness(__doc__, {each.__name__: each for each in EXPERIMENTS})
