"""Dynamic programming along a line whose losses lie on no grid.

The least cost of the rest of the line is a step function of the head, since each of finitely many
designs holds over one range of heads. Those functions are built from the end backwards. Their steps
can double at each reach, so the exact search drops the heads that bounds show to be too dear.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.problems.pipelines.head_costs import HeadCosts

TOLERANCE = 1e-10  # in metres, so that a head that sits on a limit meets it
QUICK_BANDS = 500
BOUND_BANDS = (500, 2000, 8000)  # by round of bounds
MAX_STEPS = 20_000_000  # of all stages together, at 16 bytes each
MAX_STEPS_OF_STAGE = 2_000_000


class Stage(NamedTuple):
    """One choice. By option: its rise in head, its cost, and the heads that it may start from."""

    rises: np.ndarray
    costs: np.ndarray
    least_heads: np.ndarray
    greatest_heads: np.ndarray


# Simplifies the costs at one point of the line. Point i is before stage i.
Simplify = Callable[[int, HeadCosts], HeadCosts]


def good_path(stages: Sequence[Stage]) -> list[int] | None:
    """Each stage's option, from a head of 0. It keeps within the limits, and is found quickly.

    It may not be the cheapest, and where the limits leave little room there may be None.
    """
    stages = _within_reach(stages)
    to_go = _costs_to_go(stages, lambda _, costs: costs.coarsened(QUICK_BANDS, np.maximum))
    return _follow(stages, to_go)


def cheapest_path(stages: Sequence[Stage]) -> list[int] | None:
    """Each stage's option, from a head of 0. None if no path keeps within the limits."""
    stages = _within_reach(stages)
    ceiling = np.inf
    to_come = [HeadCosts.constant(0.0)] * (len(stages) + 1)
    for n_bands in BOUND_BANDS:
        at_most = _costs_to_go(stages, _pruning(to_come, ceiling, n_bands, np.maximum))
        ceiling = min(ceiling, at_most[0].at(np.zeros(1))[0] * (1 + 1e-9))
        at_least = _costs_to_go(stages, _pruning(to_come, ceiling, n_bands, np.minimum))
        to_come = _costs_to_come(stages, _pruning(at_least, ceiling, n_bands, np.minimum))
    to_go = _costs_to_go(stages, lambda point, costs: costs.pruned(to_come[point], ceiling))
    return _follow(stages, to_go)


def _pruning(rest: list[HeadCosts], ceiling: float, n_bands: int, merge: np.ufunc) -> Simplify:
    """`rest` has, by point, a lower bound on the cost of the other part of the line."""
    return lambda point, costs: costs.pruned(rest[point], ceiling).coarsened(n_bands, merge)


def _costs_to_go(stages: Sequence[Stage], simplify: Simplify) -> list[HeadCosts]:
    """By point, of the line after it."""
    to_go = [HeadCosts.constant(0.0)]
    n_steps = 0
    for point in reversed(range(len(stages))):
        to_go.append(simplify(point, _through(stages[point], to_go[-1])))
        n_steps += len(to_go[-1].heads)
        if n_steps > MAX_STEPS or len(to_go[-1].heads) > MAX_STEPS_OF_STAGE:
            raise InputError(
                "The line has too many designs to solve exactly. Use fewer nodes, round the "
                "reaches' lengths, or search it with ACO."
            )
    return to_go[::-1]


def _costs_to_come(stages: Sequence[Stage], simplify: Simplify) -> list[HeadCosts]:
    """By point, of the line before it."""
    to_come = [HeadCosts.constant(0.0).before(0.0, 0.0, -TOLERANCE, TOLERANCE)]
    for point, (rises, costs, least, greatest) in enumerate(stages, 1):
        backwards = Stage(-rises, costs, least + rises, greatest + rises)
        to_come.append(simplify(point, _through(backwards, to_come[-1])))
    return to_come


def _through(stage: Stage, rest: HeadCosts) -> HeadCosts:
    """The least cost of the stage and the rest."""
    best = HeadCosts.constant(np.inf)
    for rise, cost, least, greatest in zip(*stage, strict=True):
        if least < greatest:
            best = best.least_with(rest.before(rise, cost, least, greatest))
    return best


def _follow(stages: Sequence[Stage], to_go: list[HeadCosts]) -> list[int] | None:
    """Down the line on the true heads, so that the path holds however coarse the costs are."""
    path = []
    head = 0.0
    for stage, rest in zip(stages, to_go[1:], strict=True):
        totals = stage.costs + rest.at(head + stage.rises)
        totals[(head < stage.least_heads) | (head > stage.greatest_heads)] = np.inf
        if np.isinf(totals.min()):
            return None
        path.append(int(totals.argmin()))
        head += stage.rises[path[-1]]
    return path


def _within_reach(stages: Sequence[Stage]) -> list[Stage]:
    """The stages, limited to the heads that the earlier ones could give."""
    limited = []
    lowest = highest = 0.0
    for stage in stages:
        least = np.maximum(stage.least_heads, lowest) - TOLERANCE
        greatest = np.minimum(stage.greatest_heads, highest) + TOLERANCE
        limited.append(Stage(stage.rises, stage.costs, least, greatest))
        is_open = least < greatest
        lowest = np.min(least + stage.rises, where=is_open, initial=np.inf)
        highest = np.max(greatest + stage.rises, where=is_open, initial=-np.inf)
    return limited
