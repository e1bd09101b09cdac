"""A study's numbers."""

from itertools import combinations
from typing import Any

import moocore
import numpy as np
import pandas as pd
from scipy import stats

REFERENCE_POINT = 1.1


def front_scores(fronts: list[Any], reference: Any) -> tuple[list[float], list[float]]:
    """Each front's hypervolume over the reference's, and its IGD, scaled by the reference's range.

    Without a reference, it is the best of all the fronts. An empty front scores 0 and infinity.
    """
    points = reference or [point for front in fronts for point in front or ()]
    if not points:
        return [0.0] * len(fronts), [np.inf] * len(fronts)
    best = np.array(points) if reference else moocore.filter_dominated(np.array(points))
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    span[span == 0] = 1.0
    best, corner = (best - low) / span, np.full(len(low), REFERENCE_POINT)
    whole = moocore.hypervolume(best, ref=corner)
    scaled = [(np.array(front) - low) / span if front else None for front in fronts]
    return (
        [0.0 if each is None else moocore.hypervolume(each, ref=corner) / whole for each in scaled],
        [np.inf if each is None else moocore.igd(each, best) for each in scaled],
    )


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
            }
        else:
            best = group["best"]
            row |= {"best": best.min(), "mean": best.mean(), "worst": best.max(), "std": best.std()}
            row["success_rate"] = group["success"].mean()
            row["evaluations_to_best"] = group["evaluations_to_best"].mean()
        rows.append(row | {"seconds": group["seconds"].mean()})
    return pd.DataFrame(rows)


def _ranks(runs: pd.DataFrame) -> np.ndarray:
    """Feasible runs by result, then infeasible ones by violation, then failed ones."""
    result = runs["best"].fillna(-runs["hypervolume"]).fillna(0)
    # Results that differ only by rounding are ties.
    keys = zip(
        runs["violation"].fillna(np.inf), (float(f"{each:.12g}") for each in result), strict=True
    )
    return np.unique(np.array(list(keys)), axis=0, return_inverse=True)[1].ravel()


def holm(p_values: np.ndarray) -> np.ndarray:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def rank_tests(runs: pd.DataFrame, alpha: float) -> pd.DataFrame:
    rows = []
    for problem, group in runs.groupby("problem", sort=False):
        ranks, labels = _ranks(group), group["algorithm"].to_numpy()
        for first, second in combinations(dict.fromkeys(labels), 2):
            a, b = ranks[labels == first], ranks[labels == second]
            test = stats.mannwhitneyu(b, a, alternative="two-sided")
            p_value = 1.0 if np.isnan(test.pvalue) else test.pvalue
            rows.append((problem, first, second, test.statistic / (len(a) * len(b)), p_value))
    tests = pd.DataFrame(rows, columns=["problem", "first", "second", "a12", "p"])
    tests["p_holm"] = tests.groupby("problem")["p"].transform(lambda p: holm(p.to_numpy(float)))
    winners = tests["first"].where(tests["a12"] > 0.5, tests["second"])
    tests["better"] = winners.where(tests["p_holm"] < alpha, "")
    return tests
