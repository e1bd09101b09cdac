"""A pump's day as spells on a circle, which can be moved without regard to midnight."""

import numpy as np

from wds_problems.hydraulics.model.operations import DAY
from wds_problems.hydraulics.model.programmes import TimedSpells


def n_slots(timetable: TimedSpells) -> int:
    return DAY // timetable.step


def edges_of(timetable: TimedSpells, x: np.ndarray) -> np.ndarray:
    """The slots at which it goes on, off, on and so forth, rising through at most one day.

    A pump that never switches has one spell of no length, or of the whole day.
    """
    day = n_slots(timetable)
    times, counts = np.unique(x[timetable.switches], return_counts=True)
    times = times[(counts % 2 == 1) & (times < day)]
    is_on = bool(x[timetable.first_state])
    if len(times) and times[0] == 0:
        is_on = not is_on
        times = times[1:]
    if len(times) % 2:
        times = np.append(times, day)
    if not len(times):
        if is_on:
            return np.array([0, day])
        return np.array([0, 0])
    if is_on:
        return np.append(times[1:], times[0] + day)
    return times


def put_edges(timetable: TimedSpells, edges: np.ndarray, x: np.ndarray) -> None:
    """Writes into `x` the one form that it has for these spells. Any that overlap are joined."""
    day = n_slots(timetable)
    is_on = np.zeros(day, bool)
    for start, end in edges.reshape(-1, 2).tolist():
        length = min(max(end - start, 0), day)
        start %= day
        is_on[start : start + length] = True
        is_on[: max(start + length - day, 0)] = True
    put_states(timetable, is_on, x)


def put_states(
    timetable: TimedSpells, is_on: np.ndarray, x: np.ndarray, may_fill_rests: bool = True
) -> None:
    """`is_on` is by slot. If it has too many spells, the shortest runs and rests are dropped."""
    day = len(is_on)
    while True:
        changes = np.flatnonzero(is_on != np.roll(is_on, 1))
        if len(changes) <= len(timetable.switches):
            break
        lengths = np.diff(changes, append=changes[0] + day)
        shortest = np.where(is_on[changes] | may_fill_rests, lengths, day).argmin()
        is_on = is_on.copy()
        is_on[(changes[shortest] + np.arange(lengths[shortest])) % day] ^= True
    changes = changes[changes > 0]
    x[timetable.first_state] = is_on[0]
    x[timetable.switches] = day
    x[timetable.switches[: len(changes)]] = changes
