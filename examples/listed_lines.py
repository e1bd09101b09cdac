"""How near `ACO()` comes to the optimum of a pipeline with one pressure class, and with four."""

from pathlib import Path

import numpy as np
import pandas as pd
from harness import Harness
from pymoo.optimize import minimize

from pymoo_aco import ACO
from wds_problems import ConveyanceLine, ForcedMain
from wds_problems.problems.pipelines.cheapest_path import cheapest_path

PRICES = pd.read_csv(Path(__file__).parent / "pipeline" / "prices.csv", skiprows=1)
LISTS = {"one class": PRICES[PRICES["Name"].str.endswith("PN20")], "four classes": PRICES}
SEEDS = range(5)
EVALUATIONS = 10_000


def hills(n_reaches, is_pumped):
    """The keywords of a line of 20 km."""
    random = np.random.default_rng(n_reaches)
    along = np.linspace(0, 1, n_reaches + 1)
    lengths = random.uniform(0.5, 1.5, n_reaches) * 20_000 / n_reaches
    ground = random.uniform(-4, 4, n_reaches + 1)
    if is_pumped:
        ground += 100 + 170 * np.sin(2.2 * along) + 20 * np.sin(14 * along)
        pump_nodes = [1, n_reaches // 3]
    else:
        ground += 292 - 120 * along - 50 * np.sin(9 * along) ** 2
        ground[0] = 300
        pump_nodes = []
    profile = {"length": list(lengths), "elevation": ground}
    return {"profile": profile, "flow": 0.2, "pump_nodes": pump_nodes}


def least_cost(problem):
    """For a forced main, the least with pump heads in steps of 0.25 m."""
    if isinstance(problem, ConveyanceLine):
        return problem.solve_exactly().cost
    economics = problem.settings.economics
    heads = np.append(0, np.arange(3, problem.settings.pump_head[1], 0.25))
    yearly = economics.capital_recovery * problem._station_costs(heads)
    yearly += economics.energy_cost(problem.settings.flow, heads)
    stages = list(problem._choices(heads, yearly, economics.capital_recovery).values())
    path = cheapest_path(stages)
    return sum(stage.costs[option] for stage, option in zip(stages, path, strict=True))


def mean_gap(run, problem, least, starts):
    seeds, evaluations = SEEDS, EVALUATIONS
    if run.quick:
        seeds, evaluations = [0], 1000
    gaps = []
    for seed in seeds:
        result = minimize(problem, ACO(starts=starts), ("n_eval", evaluations), seed=seed)
        gaps.append(result.F[0] / least - 1)
    return f"{np.mean(gaps):.3%}"


def gaps(run):
    lines = {
        "gravity_40": (ConveyanceLine, hills(40, False)),
        "pumped_12": (ConveyanceLine, hills(12, True)),
        "pumped_40": (ConveyanceLine, hills(40, True)),
        "forced_12": (ForcedMain, hills(12, True) | {"pump_head": (3, 157)}),
        "forced_40": (ForcedMain, hills(40, True) | {"pump_head": (3, 157)}),
    }
    for name in filter(run.wants, lines):
        kind, keywords = lines[name]
        for classes, prices in LISTS.items():
            problem = kind(**keywords, catalog=prices)
            least = least_cost(problem)
            yield {
                "line": name,
                "list": classes,
                "gap": mean_gap(run, problem, least, True),
                "without the start": mean_gap(run, problem, least, False),
            }


if __name__ == "__main__":
    Harness(__doc__, {"gaps": gaps})
