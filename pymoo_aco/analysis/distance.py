"""Mean colony distance (Zecchin, Maier and Simpson, 2007, equations 18 to 20)."""

import numpy as np


def colony_distance(solutions: np.ndarray) -> tuple[float, float]:
    """The mean ordinal and Hamming distances over all pairs of rows, with no loop over pairs."""
    solutions = np.asarray(solutions)
    m, n_var = solutions.shape
    if m < 2:
        return 0.0, 0.0
    pairs = m * (m - 1) / 2
    are_indices = solutions.dtype.kind in "iu" and solutions.min() >= 0
    if are_indices and solutions.max() + 1 <= m:
        ordinal, equal = _by_counting(solutions)
    else:
        ordinal, equal = _by_sorting(solutions)
    return float(ordinal / pairs), float(n_var - equal / pairs)


def _by_counting(solutions: np.ndarray) -> tuple[float, float]:
    """Over all pairs and variables, the sum of differences and the number of equal values."""
    m, n_var = solutions.shape
    width = solutions.max() + 1
    cells = solutions + np.arange(n_var) * width
    counts = np.bincount(cells.ravel(), minlength=n_var * width).reshape(n_var, -1)
    below = counts.cumsum(axis=1)
    return (below * (m - below)).sum(), (counts * (counts - 1)).sum() / 2


def _by_sorting(solutions: np.ndarray) -> tuple[float, float]:
    """The same, for any values."""
    m = len(solutions)
    ranks = np.arange(1, m)
    gaps = np.diff(np.sort(solutions.T.astype(float), axis=1), axis=1)
    first_equal = np.maximum.accumulate(np.where(gaps > 0, ranks, 0), axis=1)
    return (gaps * (ranks * (m - ranks))).sum(), (ranks - first_equal).sum()
