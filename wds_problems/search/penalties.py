"""Penalty weights that follow how often their limits are broken (Hadj-Alouane and Bean 1997).

This is equation 7 of docs/hydraulic_search.md. Each method has its own constants, and its own
view of when a weight may fall.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, kernel


class PenaltyRule(NamedTuple):
    """A weight starts at `first`, is multiplied by `rise` or `fall`, and stays within its bounds.

    Weights are in units of `RankedOptions.step_cost`.
    """

    first: float
    least: float
    greatest: float
    rise: float
    fall: float


@inlined
def adapted_weight(
    rule: PenaltyRule, weight: float, violation: float, may_fall: bool, scale: float
) -> float:
    """The next weight of one limit. `scale` turns the rule's bounds into that limit's unit."""
    if violation > 0:
        weight *= rule.rise
    elif may_fall:
        weight *= rule.fall
    return min(max(weight, rule.least * scale), rule.greatest * scale)


@kernel
def adapt_weights(
    rule: PenaltyRule,
    weights: np.ndarray,
    violation: np.ndarray,
    may_fall: np.ndarray,
    scale: np.ndarray,
) -> None:
    """`adapted_weight` for each limit, in place."""
    for i in range(len(weights)):
        weights[i] = adapted_weight(rule, weights[i], violation[i], may_fall[i], scale[i])
