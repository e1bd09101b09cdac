"""Mean colony distance (Zecchin, Maier and Simpson, 2007, equations 18 to 20)."""

import numpy as np


def colony_distance(solutions: np.ndarray) -> tuple[float, float]:
    """The mean ordinal and Hamming distances over all pairs of rows, with no loop over pairs."""
    solutions = np.asarray(solutions)
    m, n_var = solutions.shape
    if m < 2:
        return 0.0, 0.0
    pairs = m * (m - 1) / 2
    if (
        solutions.dtype.kind in "iu"
        and solutions.min() >= 0
        and (width := solutions.max() + 1) <= m
    ):
        cells = solutions + np.arange(n_var) * width
        counts = np.bincount(cells.ravel(), minlength=n_var * width).reshape(n_var, -1)
        below = counts.cumsum(axis=1)
        ordinal, equal = (below * (m - below)).sum(), (counts * (counts - 1)).sum() / 2
    else:
        ordered, ranks = np.sort(solutions.T.astype(float), axis=1), np.arange(1, m)
        gaps = np.diff(ordered, axis=1)
        ordinal = (gaps * (ranks * (m - ranks))).sum()
        equal = (ranks - np.maximum.accumulate(ranks * (gaps > 0), axis=1)).sum()
    return float(ordinal / pairs), float(n_var - equal / pairs)
