"""The limits of one solved design, as rows of the linear programme. Their values are in metres."""

import numpy as np

from wds_problems.search.schedules.limits import TankExcess
from wds_problems.search.schedules.prediction import STILL, Day, Moves, Prediction, Stops
from wds_problems.search.schedules.switching.linear_programme import Rows

SPARE = 2e-4  # m that a tank's row keeps in hand
LOST_SHARE = 0.7  # of its last rate, at which a tank would have gone on past its end
PARTS_OF_DAY = 4  # in each of which a tank's rows share a slack
STEPS_A_JUNCTION = 6
JUNCTION_WEIGHT = 0.3
SPARE_HEAD = 0.002  # m
SECONDS_A_METRE = 600  # what a spell that is so much too short counts as


def tank_rows(
    day: Day,
    moves: Moves,
    prediction: Prediction,
    excess: TankExcess,
    ends: tuple[np.ndarray, np.ndarray],
    stops: Stops,
) -> list[Rows]:
    """A tank stays within its limits, and off those `ends` at which it has no `stops`.

    The rows are where it turns, and where a switch that bears on it would come to lie.
    """
    lost = _lost_levels(day, stops)
    head = day.head + lost
    rises = moves.effect[:, : head.shape[1]] / day.area[moves.step]
    moved_head, moved_slopes = _at_moved_switches(day, head, moves, rises, prediction)
    bears_on = np.abs(rises) > 0.1 * np.abs(rises).max(axis=0, initial=0)
    lowest = day.head.min(axis=0) + excess.low + SPARE
    lowest = np.where(stops.at_bottom, lowest, np.maximum(lowest, ends[0]))
    highest = day.head.max(axis=0) - excess.high - SPARE
    highest = np.where(stops.at_top, highest, np.minimum(highest, ends[1]))
    turns = _near_turns(head)
    rows = []
    for tank, (steps, moved) in enumerate(zip(turns.T, bears_on.T, strict=True)):
        heads = np.append(head[steps, tank], moved_head[moved, tank])
        slopes = np.vstack([prediction.levels[steps, tank], moved_slopes[moved, tank]])
        part = np.append(day.time[steps], moves.time[moved]) * PARTS_OF_DAY // (day.time[-1] + 1)
        rows.append(Rows(lowest[tank] - heads, -slopes, part))
        rows.append(Rows(heads - highest[tank], slopes, part))
    at_end = excess.end - lost[-1] + SPARE
    rows.append(Rows(at_end, -prediction.levels[-1], np.arange(len(at_end))))
    return rows


def _lost_levels(day: Day, stops: Stops) -> np.ndarray:
    """As (step, tank): how much further it would have gone, had it not been empty or full."""
    is_stuck = (day.is_empty | day.is_full) & ~stops.are_holding(day) & (np.abs(day.rate) < STILL)
    steps = np.arange(len(is_stuck))[:, None]
    last_free = np.maximum.accumulate(np.where(is_stuck, 0, steps), axis=0)
    rate = np.where(is_stuck, np.take_along_axis(day.rate, last_free, axis=0), 0.0)
    lost = LOST_SHARE * rate * day.span[:, None]
    return np.cumsum(lost, axis=0) - lost


def _near_turns(head: np.ndarray) -> np.ndarray:
    """As (step, tank): the last step, those where it turns, and their neighbours."""
    rise = np.diff(head, axis=0)
    turns = np.ones(head.shape, bool)
    turns[0] = False
    turns[1:-1] = rise[:-1] * rise[1:] <= 0
    near = turns.copy()
    near[1:-1] |= turns[2:] | turns[:-2]
    return near


def _at_moved_switches(
    day: Day, head: np.ndarray, moves: Moves, rises: np.ndarray, prediction: Prediction
) -> tuple[np.ndarray, np.ndarray]:
    """Each tank's head at each switch, and its slopes if the time moves with that switch."""
    rate = day.rate[moves.step]
    heads = head[moves.step] + rate * (moves.time - day.time[moves.step])[:, None]
    is_later = moves.direction > 0
    slopes = prediction.levels[np.where(is_later, moves.step, moves.step + 1)]
    own = prediction.levels[moves.step, :, moves.column]
    own += np.where(is_later[:, None], rate + rises, -rate)
    slopes[np.arange(len(own)), :, moves.column] = own
    return heads, slopes


def junction_rows(heads: np.ndarray, slopes: np.ndarray, side: int, excess: float) -> Rows:
    """Of one limit, whose junction has these `heads[step]` and `slopes[step, column]`."""
    value = side * heads - (side * heads).max() + excess + SPARE_HEAD
    steps = np.argsort(-value)[:STEPS_A_JUNCTION]
    return Rows(
        JUNCTION_WEIGHT * value[steps],
        JUNCTION_WEIGHT * side * slopes[steps],
        np.zeros(len(steps), int),
    )


def order_rows(gaps: np.ndarray, least: np.ndarray, following: np.ndarray) -> Rows:
    """Each switch keeps the `least` seconds from the one `following` it, to which it has a gap."""
    switches = np.arange(len(gaps))
    slopes = np.zeros((len(gaps), len(gaps), 2))
    slopes[switches, switches] += 1, -1
    slopes[switches, following] -= 1, -1
    return Rows(
        (least - gaps) / SECONDS_A_METRE, slopes.reshape(len(gaps), -1) / SECONDS_A_METRE, switches
    )
