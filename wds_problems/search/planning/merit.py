"""How the annealing judges a plan: what it aims at, with penalties that follow its misses."""

from typing import NamedTuple

import numpy as np

from wds_problems.search.planning.trials import Plan

# Penalty weights are for a metre, as shares of the aim's scale.
FIRST_WEIGHT = 0.01
WEIGHTS = 0.001, 3.0
FIRST_FAULT_WEIGHT = 0.003
# Controls that chatter are slow to solve, and their cost moves with EPANET's accuracy.
UNREST_WEIGHT = 0.02
RISE = 1.02  # of a weight, in each round in which its limit is missed
CLOSING_RISE = 1.1
FALL = 0.993
FIRST_ALLOWANCE = 0.002  # m
GREATEST_ALLOWANCE = 0.25
ALLOWANCE_KEPT = 0.8  # from one check to the next
CAP_METRES = 100.0  # a hundredth over a cap counts as a metre


class Aim(NamedTuple):
    """The least `F @ weights` for which F is within `caps`. `spans` are its objectives' sizes."""

    weights: np.ndarray
    caps: np.ndarray
    spans: np.ndarray

    def value(self, plan: Plan) -> float:
        return float(plan.F @ self.weights)

    def over_caps(self, plan: Plan) -> np.ndarray:
        return np.maximum(plan.F - self.caps, 0) * CAP_METRES / self.spans

    def standing(self, plan: Plan) -> tuple[float, float]:
        """Plans that hold and keep to the caps come first."""
        violation = plan.fault + plan.excess.clip(0).sum() + self.over_caps(plan).sum()
        return float(violation), self.value(plan)


class Penalties:
    """By slot. An `allowance` is a margin, for what closer checks have found that a walk missed."""

    def __init__(self, n_slots: int, n_objectives: int) -> None:
        self.weights = np.full(n_slots, FIRST_WEIGHT)
        self.cap_weights = np.full(n_objectives, FIRST_WEIGHT)
        self.fault_weight = FIRST_FAULT_WEIGHT
        self.allowance = np.full(n_slots, FIRST_ALLOWANCE)

    def of(self, plan: Plan, aim: Aim) -> float:
        """As a share of the scale. Junctions fail together, so their penalties add as squares."""
        misses = self.weights * np.maximum(plan.excess + self.allowance, 0)
        penalty = np.sqrt(misses @ misses) + self.cap_weights @ aim.over_caps(plan)
        return float(penalty + self.fault_weight * plan.fault + UNREST_WEIGHT * plan.unrest)

    def adapt(self, plan: Plan, aim: Aim, is_closing: bool) -> None:
        """To the plan that the walk stands at."""
        rise = RISE
        if is_closing:
            rise = CLOSING_RISE
        self.weights = _adapted(self.weights, plan.excess > 0, rise)
        self.cap_weights = _adapted(self.cap_weights, aim.over_caps(plan) > 0, CLOSING_RISE)
        if plan.fault:
            self.fault_weight = min(self.fault_weight * rise, WEIGHTS[1])
        else:
            self.fault_weight = max(self.fault_weight * FALL, FIRST_FAULT_WEIGHT)

    def relax(self) -> None:
        """For a new walk, which the weights that closed the last would pin."""
        self.weights = np.minimum(self.weights, FIRST_WEIGHT * np.sqrt(self.weights / FIRST_WEIGHT))
        self.cap_weights = np.full(len(self.cap_weights), FIRST_WEIGHT)

    def learn(self, seen: list[np.ndarray], found: list[np.ndarray]) -> None:
        """From plans' excess as it was `seen`, and as a closer check has `found` it."""
        self.allowance = np.maximum(ALLOWANCE_KEPT * self.allowance, FIRST_ALLOWANCE)
        for before, after in zip(seen, found, strict=True):
            gap = np.where((after > 0) & (before <= 0), after - before, 0.0)
            self.allowance = np.maximum(self.allowance, np.minimum(gap, GREATEST_ALLOWANCE))


def _adapted(weights: np.ndarray, is_missed: np.ndarray, rise: float) -> np.ndarray:
    return np.clip(weights * np.where(is_missed, rise, FALL), *WEIGHTS)
