"""One step of every ant that is under way, compiled. Importing this imports numba."""

import numpy as np

from pymoo_aco.jit.compiling import compiled, routine

# What an ant knows of a trail. A positive mark counts the times that its origin takes it.
DEAD_END = -2
SHUNNED = -1
MOST_TIMES = 127  # that a mark can count
# An ant chooses among the moves of the highest rank.
BARRED, LAST_RESORT, ORDINARY, OF_ORIGIN, ALONG_ORIGIN = range(5)


@routine
def _rank(mark: int, is_in_origin: bool, is_following: bool) -> int:
    if mark == DEAD_END:
        return BARRED
    if mark == SHUNNED:
        return LAST_RESORT
    if is_following and mark > 0:
        return ALONG_ORIGIN
    if is_following and is_in_origin:
        return OF_ORIGIN
    return ORDINARY


@routine
def _power(base: float, exponent: float) -> float:
    """The usual exponents need no logarithm."""
    if exponent == 1:
        return base
    if exponent == 2:
        return base * base
    if exponent == 0:
        return 1.0
    return base**exponent


@routine
def _spin(weights: np.ndarray, count: int, is_greedy: bool, draw: float) -> int:
    """One of the first `count`, by weight. A greedy ant's wheel holds only the heaviest."""
    heaviest = 0.0
    for index in range(count):
        heaviest = max(heaviest, weights[index])
    total = 0.0
    for index in range(count):
        if not is_greedy or weights[index] == heaviest:
            total += weights[index]
        weights[index] = total
    if total == 0:
        return int(draw * count)
    index = 0
    while weights[index] <= draw * total and weights[index] < total:
        index += 1
    return index


@compiled
def mark_origin(marks: np.ndarray, trails_ahead: np.ndarray) -> None:
    """An ant shuns the first of its origin's trails that lie ahead, and will follow the others."""
    for trail in trails_ahead:
        marks[trail] = min(marks[trail] + 1, MOST_TIMES)
    if len(trails_ahead):
        marks[trails_ahead[0]] = SHUNNED


@compiled
def step(
    ants: np.ndarray,
    moves: np.ndarray,
    desirability: np.ndarray,
    trails: np.ndarray,
    tau: np.ndarray,
    rule: np.ndarray,
    explores: np.ndarray,
    betas: np.ndarray,
    marks: np.ndarray,
    in_origin: np.ndarray,
    departures: np.ndarray,
    draws: np.ndarray,
    solutions: np.ndarray,
    taken: np.ndarray,
    lengths: np.ndarray,
) -> tuple[np.ndarray, bool]:
    """Each of the `ants` makes one of the moves in its row; `Walk` describes the other arrays.

    Returns the ants that had none to make, and whether all values were usable.
    """
    alpha, q0, phi, tau0, tau_max = rule
    stuck = np.empty(len(ants), np.int64)
    n_stuck = 0
    columns = np.empty(moves.shape[1], np.int64)
    weights = np.empty(moves.shape[1])
    for row, ant in enumerate(ants):
        best_rank = LAST_RESORT
        count = 0
        for column in range(moves.shape[1]):
            eta = desirability[row, column]
            if eta == 0:
                continue
            move = moves[row, column]
            trail = trails[row, column]
            if not (0 < eta < np.inf and 0 <= move < in_origin.shape[1] and 0 <= trail < len(tau)):
                return stuck[:0], False
            rank = _rank(marks[ant, trail], in_origin[ant, move], departures[ant] <= 0)
            if rank > best_rank:
                best_rank = rank
                count = 0
            if rank == best_rank:
                columns[count] = column
                count += 1
        if count == 0:
            stuck[n_stuck] = ant
            n_stuck += 1
            continue
        # Both factors are scaled to at most 1, so that no power of them overflows.
        most_eta = 0.0
        most_tau = 1e-300
        for index in range(count):
            weights[index] = tau[trails[row, columns[index]]]
            if explores[ant]:
                weights[index] = max(tau_max - weights[index], 0.0)
            most_tau = max(most_tau, weights[index])
            most_eta = max(most_eta, desirability[row, columns[index]])
        for index in range(count):
            eta = desirability[row, columns[index]] / most_eta
            weights[index] = _power(weights[index] / most_tau, alpha) * _power(eta, betas[ant])
        column = columns[_spin(weights, count, draws[row, 0] < q0, draws[row, 1])]
        trail = trails[row, column]
        solutions[ant, lengths[ant]] = moves[row, column]
        taken[ant, lengths[ant]] = trail
        lengths[ant] += 1
        if marks[ant, trail] > 0:
            marks[ant, trail] -= 1
        else:
            departures[ant] -= 1
        if phi > 0:
            tau[trail] += phi * (tau0 - tau[trail])
    return stuck[:n_stuck], True
