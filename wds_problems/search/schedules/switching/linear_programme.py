"""The linear programme that proposes a design's next switching times: equation 14."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array

LEAST_SLOPE = 1e-6  # m a slot
GREATEST_SLOPE = 10.0
MOST_SECONDS = 2.0  # a thousand times the usual; without a limit, HiGHS has been seen never to end
MOST_MENDINGS = 6  # of the rounded moves
MOST_PAIRED = 12  # changes of one slot, whose pairs are tried too


class Rows(NamedTuple):
    """Each holds if `value + slopes @ moves` is 0 or less. Those of a `group` share one slack."""

    value: np.ndarray
    slopes: np.ndarray
    group: np.ndarray


def joined(parts: list[Rows]) -> Rows:
    """The parts' groups stay apart."""
    rows = Rows(*map(np.concatenate, zip(*parts, strict=True)))
    part = np.repeat(np.arange(len(parts)), [len(each.value) for each in parts])
    return rows._replace(group=rows.group * len(parts) + part)


def best_moves(cost: np.ndarray, reach: np.ndarray, rows: Rows, slack_cost: float) -> np.ndarray:
    """How many whole slots to make each move, from 0 to its `reach`."""
    is_free = reach > 0
    moves = np.zeros(len(cost))
    if not is_free.any():
        return moves
    cost = cost[is_free]
    reach = reach[is_free]
    slopes = np.clip(rows.slopes[:, is_free], -GREATEST_SLOPE, GREATEST_SLOPE)
    can_bind = rows.value + np.maximum(slopes, 0) @ reach > 0
    rows = Rows(rows.value[can_bind], slopes[can_bind], rows.group[can_bind])
    if not can_bind.any():
        moves[is_free] = np.where(cost < 0, reach, 0)
        return moves
    rounded = np.rint(_relaxed(cost, reach, rows, slack_cost))
    moves[is_free] = _mended(rounded, cost, reach, rows, slack_cost)
    return moves


def _relaxed(cost: np.ndarray, reach: np.ndarray, rows: Rows, slack_cost: float) -> np.ndarray:
    """With nothing whole, `milp` is scipy's quickest way to the simplex method of HiGHS."""
    groups, group = np.unique(rows.group, return_inverse=True)
    matrix = np.hstack([rows.slopes, -np.eye(len(groups))[group]])
    matrix[np.abs(matrix) < LEAST_SLOPE] = 0.0
    result = milp(
        np.append(cost, np.full(len(groups), slack_cost)),
        constraints=LinearConstraint(csc_array(matrix), ub=-rows.value),
        bounds=Bounds(0, np.append(reach, np.full(len(groups), np.inf))),
        options={"presolve": False, "time_limit": MOST_SECONDS},
    )
    if result.x is None:
        return np.zeros(len(cost))
    return result.x[: len(cost)]


def _mended(
    moves: np.ndarray, cost: np.ndarray, reach: np.ndarray, rows: Rows, slack_cost: float
) -> np.ndarray:
    """Rounding breaks rows, so one or two moves change by a slot for as long as that helps."""
    value = rows.value + rows.slopes @ moves
    is_near = value > -2 * np.abs(rows.slopes).max(axis=1)
    value = value[is_near]
    slopes = rows.slopes[is_near].T
    for _ in range(MOST_MENDINGS):
        broken = np.maximum(value, 0).sum()
        if not broken:
            break
        longer = np.flatnonzero(moves < reach)
        column = np.concatenate([longer, np.flatnonzero(moves > 0)])
        sign = np.where(np.arange(len(column)) < len(longer), 1, -1)
        effect = sign[:, None] * slopes[column]
        price = sign * cost[column]
        single = price + slack_cost * np.maximum(value + effect, 0).sum(axis=1)
        first = np.argsort(effect[:, value > 0].sum(axis=1))[:MOST_PAIRED]
        paired = np.maximum(value + effect[first, None] + effect, 0).sum(axis=2)
        paired = price[first, None] + price + slack_cost * paired
        paired[column[first, None] == column] = np.inf
        if min(single.min(), paired.min()) >= slack_cost * broken:
            break
        changes = [single.argmin()]
        if paired.min() < single.min():
            row, second = divmod(paired.argmin(), len(column))
            changes = [first[row], second]
        moves[column[changes]] += sign[changes]
        value = value + effect[changes].sum(axis=0)
    return moves
