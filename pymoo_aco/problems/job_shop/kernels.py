"""Compiled loops over job shop schedules. Importing this imports numba.

Operations are numbered job by job. The local search is a tabu search that moves an operation to
an end of its block on a critical path, or an end into the block (Zhang, Li, Guan and Rao, 2007).
Each move is judged by Balas and Vazacopoulos's (1998) estimate.
"""

from typing import NamedTuple

import numpy as np

from pymoo_aco.jit.compiling import compiled, routine

LEAST_TENURE = 4  # iterations, for which the order of two operations may not be changed back


class Shop(NamedTuple):
    """By operation. `times` has a last entry of 0, so that -1 can stand for no operation."""

    jobs: np.ndarray
    machines: np.ndarray
    times: np.ndarray
    job_before: np.ndarray
    job_after: np.ndarray
    job_starts: np.ndarray  # by job, its first operation; then their number
    machine_places: np.ndarray  # a number that differs among the operations of one machine
    n_machines: int


class Sequences(NamedTuple):
    """The order on each machine, and what follows from it. All but `order` are by operation.

    A head is the earliest end, and a tail the longest way from the start to the end of all work.
    """

    before: np.ndarray
    after: np.ndarray
    heads: np.ndarray
    tails: np.ndarray
    order: np.ndarray  # one in which each operation comes after all that it waits for
    waits: np.ndarray


@compiled
def next_operations(
    partial: np.ndarray, lengths: np.ndarray, shop: Shop, patience: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each job's next, the more desirable the sooner it can start."""
    n_jobs = len(shop.job_starts) - 1
    operations = np.empty((len(partial), n_jobs), np.int64)
    desirability = np.zeros(operations.shape)
    for ant, length in enumerate(lengths):
        for job in range(n_jobs):
            operations[ant, job] = shop.job_starts[job]
        job_ready = np.zeros(n_jobs)
        machine_ready = np.zeros(shop.n_machines)
        for operation in partial[ant, :length]:
            job = shop.jobs[operation]
            machine = shop.machines[operation]
            end = max(job_ready[job], machine_ready[machine]) + shop.times[operation]
            job_ready[job] = machine_ready[machine] = end
            operations[ant, job] += 1
        soonest = np.inf
        for job in range(n_jobs):
            if operations[ant, job] == shop.job_starts[job + 1]:
                operations[ant, job] = 0
                job_ready[job] = np.inf
            job_ready[job] = max(job_ready[job], machine_ready[shop.machines[operations[ant, job]]])
            soonest = min(soonest, job_ready[job])
        for job in range(n_jobs):
            if job_ready[job] < np.inf:
                desirability[ant, job] = patience / (patience + job_ready[job] - soonest)
    return operations, desirability


@compiled
def machine_trails(
    partial: np.ndarray, lengths: np.ndarray, operations: np.ndarray, shop: Shop, width: int
) -> np.ndarray:
    """A trail stands for an operation straight after another on its machine, or first on it."""
    trails = np.empty_like(operations)
    for ant, length in enumerate(lengths):
        latest = np.zeros(shop.n_machines, np.int64)
        for operation in partial[ant, :length]:
            latest[shop.machines[operation]] = shop.machine_places[operation] + 1
        for column, operation in enumerate(operations[ant]):
            trails[ant, column] = operation * width + latest[shop.machines[operation]]
    return trails


@compiled
def start_times(X: np.ndarray, shop: Shop) -> np.ndarray:
    """By operation, each as early as the row's order allows. NaN if that is no such order."""
    starts = np.full(X.shape, np.nan)
    for ant, order in enumerate(X):
        machine_ready = np.zeros(shop.n_machines)
        for operation in order:
            if operation < 0 or starts[ant, operation] >= 0:
                break
            start = machine_ready[shop.machines[operation]]
            before = shop.job_before[operation]
            if before >= 0:
                if np.isnan(starts[ant, before]):
                    break
                start = max(start, starts[ant, before] + shop.times[before])
            starts[ant, operation] = start
            machine_ready[shop.machines[operation]] = start + shop.times[operation]
    return starts


@routine
def _makespan(plan: Sequences, shop: Shop) -> float:
    """Works out the order, heads and tails. Infinity if operations wait for each other."""
    n = len(plan.order)
    n_ready = 0
    for operation in range(n):
        plan.waits[operation] = min(shop.job_before[operation] + 1, 1)
        plan.waits[operation] += min(plan.before[operation] + 1, 1)
        if plan.waits[operation] == 0:
            plan.order[n_ready] = operation
            n_ready += 1
    makespan = 0.0
    for place in range(n):
        if place == n_ready:
            return np.inf
        operation = plan.order[place]
        start = max(plan.heads[shop.job_before[operation]], plan.heads[plan.before[operation]])
        plan.heads[operation] = start + shop.times[operation]
        makespan = max(makespan, plan.heads[operation])
        for follower in (shop.job_after[operation], plan.after[operation]):
            if follower >= 0:
                plan.waits[follower] -= 1
                if plan.waits[follower] == 0:
                    plan.order[n_ready] = follower
                    n_ready += 1
    for place in range(n - 1, -1, -1):
        operation = plan.order[place]
        rest = max(plan.tails[shop.job_after[operation]], plan.tails[plan.after[operation]])
        plan.tails[operation] = rest + shop.times[operation]
    return makespan


@routine
def _critical_path(plan: Sequences, shop: Shop, path: np.ndarray) -> int:
    """Fills `path` with one of them, at random, and returns its length."""
    operation = plan.order[0]
    n_ties = 0
    for first in shop.job_starts[:-1]:
        if plan.tails[first] > plan.tails[operation]:
            n_ties = 0
        if plan.tails[first] >= plan.tails[operation]:
            n_ties += 1
            if np.random.random() * n_ties < 1:
                operation = first
    length = 0
    while operation >= 0:
        path[length] = operation
        length += 1
        in_job = shop.job_after[operation]
        operation = plan.after[operation]
        lead = plan.tails[in_job] - plan.tails[operation]
        if lead > 0 or (lead == 0 and np.random.random() < 0.5):
            operation = in_job
    return length


@routine
def _reorder(stretch: np.ndarray, forwards: bool, new: np.ndarray) -> None:
    """`new` becomes the stretch, with its first moved forwards to the end, or its last back."""
    last = len(stretch) - 1
    for place in range(last):
        if forwards:
            new[place] = stretch[place + 1]
        else:
            new[place + 1] = stretch[place]
    if forwards:
        new[last] = stretch[0]
    else:
        new[0] = stretch[last]


@routine
def _is_safe(plan: Sequences, shop: Shop, first: int, last: int, forwards: bool) -> bool:
    """Whether the moved operation cannot come to wait for itself, if times are above 0."""
    if forwards:
        in_job = shop.job_after[first]
        return in_job < 0 or plan.tails[in_job] - shop.times[in_job] < plan.tails[last]
    in_job = shop.job_before[last]
    return in_job < 0 or plan.heads[in_job] - shop.times[in_job] < plan.heads[first]


@routine
def _estimate(
    plan: Sequences, shop: Shop, stretch: np.ndarray, new: np.ndarray, starts: np.ndarray
) -> float:
    """The longest path through the stretch in its `new` order, if all else stayed."""
    end = plan.heads[plan.before[stretch[0]]]
    for place in range(len(stretch)):
        starts[place] = max(end, plan.heads[shop.job_before[new[place]]])
        end = starts[place] + shop.times[new[place]]
    longest = 0.0
    tail = plan.tails[plan.after[stretch[-1]]]
    for place in range(len(stretch) - 1, -1, -1):
        tail = max(tail, plan.tails[shop.job_after[new[place]]]) + shop.times[new[place]]
        longest = max(longest, starts[place] + tail)
    return longest


@routine
def _link(plan: Sequences, before: int, operations: np.ndarray, after: int) -> None:
    for operation in operations:
        plan.after[before] = operation
        plan.before[operation] = before
        before = operation
    plan.after[before] = after
    plan.before[after] = before


@routine
def _tabu_until(
    tabu: np.ndarray, shop: Shop, stretch: np.ndarray, forwards: bool, ban_until: int
) -> int:
    """Until when the move is tabu. With a `ban_until` above 0, undoing it becomes so."""
    until = 0
    for place in range(1, len(stretch)):
        earlier = stretch[0]
        later = stretch[place]
        if not forwards:
            earlier = stretch[place - 1]
            later = stretch[-1]
        until = max(until, tabu[later, shop.machine_places[earlier]])
        if ban_until:
            tabu[earlier, shop.machine_places[later]] = ban_until
    return until


@routine
def _best_move(
    plan: Sequences,
    shop: Shop,
    path: np.ndarray,
    tabu: np.ndarray,
    iteration: int,
    record: float,
    new: np.ndarray,
    starts: np.ndarray,
) -> tuple[int, int, bool]:
    """The stretch of the path to reorder, and the way. It is empty if no move could gain."""
    best = 0, 0, True
    least = np.inf
    n_ties = 0
    end = 0
    while end < len(path):
        begin = end
        end += 1
        while end < len(path) and plan.after[path[end - 1]] == path[end]:
            end += 1
        for low in range(begin, end - 1):
            for high in range(low + 2, end + 1):
                changes_entry = low == begin and begin > 0
                changes_exit = high == end and end < len(path)
                if not (changes_entry or changes_exit):
                    continue
                stretch = path[low:high]
                for forwards in (True, False):
                    is_swap_again = len(stretch) == 2 and not forwards
                    if is_swap_again or not _is_safe(plan, shop, stretch[0], stretch[-1], forwards):
                        continue
                    _reorder(stretch, forwards, new)
                    value = _estimate(plan, shop, stretch, new, starts)
                    if (
                        value >= record
                        and _tabu_until(tabu, shop, stretch, forwards, 0) > iteration
                    ):
                        value = 1e300  # taken only if all are tabu
                    if value < least:
                        least = value
                        n_ties = 0
                    if value == least:
                        n_ties += 1
                        if np.random.random() * n_ties < 1:
                            best = low, high, forwards
    return best


def empty_sequences(shop: Shop) -> Sequences:
    n = len(shop.jobs)
    before, after = np.zeros((2, n + 1), np.int64)
    heads, tails = np.zeros((2, n + 1))
    order, waits = np.zeros((2, n), np.int64)
    return Sequences(before, after, heads, tails, order, waits)


@compiled
def improve(
    X: np.ndarray, shop: Shop, plan: Sequences, tabu: np.ndarray, n_moves: int, seed: int
) -> None:
    """Each row, in place, becomes the best of so many moves. `plan` and `tabu` are work space."""
    np.random.seed(seed)
    n = X.shape[1]
    path = np.empty(n, np.int64)
    new = np.empty(n, np.int64)
    starts = np.empty(n)
    tenure = LEAST_TENURE + (len(shop.job_starts) - 1) // shop.n_machines
    for ant, x in enumerate(X):
        latest = np.full(shop.n_machines, -1)
        for place, operation in enumerate(x):
            _link(plan, latest[shop.machines[operation]], x[place : place + 1], -1)
            latest[shop.machines[operation]] = operation
        record = np.inf
        makespan = _makespan(plan, shop)
        first_iteration = ant * (n_moves + 3 * tenure)  # when the last ant's bans have lapsed
        for iteration in range(first_iteration, first_iteration + n_moves):
            if makespan < record:
                record = makespan
                for place in range(n):
                    x[place] = plan.order[place]
            length = _critical_path(plan, shop, path)
            low, high, forwards = _best_move(
                plan, shop, path[:length], tabu, iteration, record, new, starts
            )
            if low == high:
                break
            stretch = path[low:high]
            before = plan.before[stretch[0]]
            after = plan.after[stretch[-1]]
            ban = tenure + int(np.random.random() * tenure)
            _tabu_until(tabu, shop, stretch, forwards, iteration + 1 + ban)
            _reorder(stretch, forwards, new)
            _link(plan, before, new[: len(stretch)], after)
            makespan = _makespan(plan, shop)
            if makespan == np.inf:  # a job comes to this machine twice, or a time is 0
                _link(plan, before, stretch, after)
                _tabu_until(tabu, shop, new[: len(stretch)], not forwards, iteration + 1 + ban)
                makespan = _makespan(plan, shop)
