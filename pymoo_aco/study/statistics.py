"""A study's numbers."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from pymoo_aco.errors import UsageError
from pymoo_aco.study import fronts as front_scoring
from pymoo_aco.study.fronts import Front


def front_scores(fronts: list[Front], reference: Front) -> tuple[list[float], list[float]]:
    """Each whole front's hypervolume and IGD; see `fronts.scores`."""
    volumes, distances = front_scoring.scores(fronts, reference).T[:2].tolist()
    return volumes, distances


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (problem, algorithm), group in runs.groupby(["problem", "algorithm"], sort=False):
        row = {
            "problem": problem,
            "algorithm": algorithm,
            "runs": len(group),
            "feasible": int((group["status"] == "feasible").sum()),
            "failed": int((group["status"] == "failed").sum()),
        }
        if group["hypervolume"].notna().any():
            volume = group["hypervolume"]
            row |= {
                "hypervolume": volume.mean(),
                "hypervolume_std": volume.std(),
                "igd": group["igd"].mean(),
                "igd_plus": group["igd_plus"].mean(),
                "points": group["points"].mean(),
            }
        else:
            best = group["best"]
            row |= {"best": best.min(), "mean": best.mean(), "worst": best.max(), "std": best.std()}
            row["success_rate"] = group["success"].mean()
            row["evaluations_to_best"] = group["evaluations_to_best"].mean()
        rows.append(row | {"seconds": group["seconds"].mean()})
    return pd.DataFrame(rows)


def _levels(values: np.ndarray, ties: float, scale: float) -> np.ndarray:
    """Each value's place among the distinct ones. Those within a share `ties` of each other's size,
    or of `scale` near 0, are not distinct.
    """
    levels = np.empty(len(values), int)
    level = -1
    first = -np.inf
    for row in np.argsort(values, kind="stable"):
        if level < 0 or values[row] > first + ties * max(abs(first), scale):
            level = level + 1
            first = values[row]
        levels[row] = level
    return levels


def run_ranks(runs: pd.DataFrame, indicator: str, ties: float, scale: float) -> np.ndarray:
    """Of one problem's runs: feasible ones by result, infeasible ones by violation, failed ones."""
    keys = [runs["violation"].fillna(np.inf).to_numpy()]
    if runs["hypervolume"].isna().all():
        keys.append(_levels(runs["best"].fillna(0).to_numpy(), ties, scale))
    else:  # fronts beyond the reference point have no hypervolume, but IGD+ tells them apart
        first = runs[indicator]
        if indicator == "hypervolume":  # of which more is better
            first = -first
        keys += [
            _levels(each.to_numpy(), ties, 1.0)
            for each in (first, runs["igd_plus"].where(first == 0, 0))
        ]
    return stats.rankdata(np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel())


def holm(p_values: np.ndarray) -> np.ndarray:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def rank_tests(runs: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """`runs` has each run's `rank` within its problem."""
    rows = []
    for problem, group in runs.groupby("problem", sort=False):
        ranks = group["rank"].to_numpy()
        labels = group["algorithm"].to_numpy()
        for first, second in combinations(dict.fromkeys(labels), 2):
            a = ranks[labels == first]
            b = ranks[labels == second]
            test = stats.mannwhitneyu(b, a, alternative="two-sided")
            p_value = np.nan_to_num(test.pvalue, nan=1.0)
            rows.append((problem, first, second, test.statistic / (len(a) * len(b)), p_value))
    tests = pd.DataFrame(rows, columns=["problem", "first", "second", "a12", "p"])
    tests["p_holm"] = tests.groupby("problem")["p"].transform(lambda p: holm(p.to_numpy(float)))
    winners = tests["first"].where(tests["a12"] > 0.5, tests["second"])
    tests["better"] = winners.where(tests["p_holm"] < alpha, "")
    return tests


class Friedman(NamedTuple):
    """Whether algorithms' ranks differ across problems (Demšar, 2006).

    If `p` is small, two `mean_ranks` further apart than Nemenyi's `critical_difference` differ.
    """

    statistic: float
    p: float
    critical_difference: float
    mean_ranks: dict[str, float]
    n_problems: int


def problem_ranks(runs: pd.DataFrame) -> pd.DataFrame:
    """As (problem, algorithm), by the mean `rank` of the runs; only problems that all have run."""
    means = runs.groupby(["problem", "algorithm"], sort=False)["rank"].mean().unstack(sort=False)
    return means.dropna().rank(axis=1)


def friedman(ranks: pd.DataFrame, alpha: float) -> Friedman:
    n, k = ranks.shape
    if n < 2 or k < 2:
        raise UsageError(
            "Friedman's test needs two or more algorithms, all run on two or more problems."
        )
    centred = ranks.to_numpy() - (k + 1) / 2
    spread = (centred**2).sum()  # less where there are ties
    statistic = 0.0
    if spread:
        statistic = float((k - 1) * (centred.sum(axis=0) ** 2).sum() / spread)
    q = stats.studentized_range.ppf(1 - alpha, k, np.inf) / np.sqrt(2)
    difference = float(q * np.sqrt(k * (k + 1) / (6 * n)))
    return Friedman(
        statistic,
        float(stats.chi2.sf(statistic, k - 1)),
        difference,
        ranks.mean().sort_values(kind="stable").to_dict(),
        n,
    )
