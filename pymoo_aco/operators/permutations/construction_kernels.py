"""Compiled loops that build permutations from trails. Importing this imports numba."""

import numpy as np

from pymoo_aco.jit.compiling import compiled


@compiled
def construct(
    tau: np.ndarray,
    eta: np.ndarray,
    candidates: np.ndarray,
    on_successors: bool,
    is_symmetric: bool,
    start: int,
    first: int,
    last: int,
    rule: np.ndarray,
    explores: np.ndarray,
    seed: int,
) -> np.ndarray:
    """One ordering of all the columns of `tau` an ant. `eta` is already to the power beta.

    A row of `tau` is the item before, or a position. An ant chooses among the row's free
    `candidates`; when there are none it takes the best free item (Stützle and Hoos, 2000).
    It sets out from `start`, goes on to `first` and ends at `last`, where those are not -1.
    """
    np.random.seed(seed)
    alpha = rule[0]
    q0 = rule[1]
    phi = rule[2]
    tau0 = rule[3]
    tau_max = rule[4]
    n = len(tau)
    orders = np.empty((len(explores), n), np.int64)
    is_free = np.empty(n, np.bool_)
    wheel = np.empty(n)
    places = np.arange(n)
    every = np.arange(n)
    n_free_places = n
    if last >= 0:
        n_free_places = n - 1
    for ant in range(len(explores)):
        is_free[:] = True
        if last >= 0:
            is_free[last] = False
            orders[ant, n - 1] = last
        item = start
        if start < 0:
            item = np.random.randint(n)
        for step in range(n_free_places):
            if not on_successors and (step or start < 0):  # positions are filled in random order
                other = np.random.randint(step, n_free_places)
                places[step], places[other] = places[other], places[step]
            row = places[step]
            if on_successors:
                row = item
            if step == 1 and first >= 0:
                item = first
            elif step or not (on_successors or start >= 0):
                item = -1
                is_greedy = np.random.random() < q0
                for attempt in range(2):
                    options = candidates[row]
                    if attempt:  # no candidate was free
                        options = every
                    total = 0.0
                    most = -1.0
                    n_ties = 0
                    for index in range(len(options)):
                        option = options[index]
                        if is_free[option]:
                            share = tau[row, option] / tau_max
                            if explores[ant]:
                                share = max(1 - share, 0.0)
                            if alpha != 1:
                                share = share**alpha
                            weight = share * eta[row, option]
                            total += weight
                            if weight > most:
                                item = option
                                most = weight
                                n_ties = 1
                            elif weight == most:  # each of the tied has the same chance
                                n_ties += 1
                                if np.random.random() * n_ties < 1:
                                    item = option
                        wheel[index] = total
                    if item >= 0:
                        if total > 0 and not (is_greedy or attempt):
                            spin = np.random.random() * total
                            index = 0
                            while wheel[index] <= spin and wheel[index] < total:
                                index += 1
                            item = options[index]
                        break
            orders[ant, places[step]] = item
            is_free[item] = False
        if phi > 0:
            for place in range(n):
                item = orders[ant, place]
                row = place
                if on_successors:
                    row = orders[ant, place - 1]
                tau[row, item] += phi * (tau0 - tau[row, item])
                if is_symmetric:
                    tau[item, row] = tau[row, item]
    return orders
