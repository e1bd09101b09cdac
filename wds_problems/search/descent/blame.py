"""A walk that learns which changes its prediction gets wrong.

Where pumps switch, a few changes do far more harm than predicted. They promise most, so nearly
every proposal has one, and a plain walk shrinks its radius until it takes one at a time.
"""

from typing import Any

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.descent.arrays import WINDOW
from wds_problems.search.descent.proposals import ProposalSettings
from wds_problems.search.descent.subproblem import ENERGY, LocalModel, SolvedDesign
from wds_problems.search.descent.walk import TrustRegionWalk

# The chances that a change is to blame, if it is tried.
FIRST_CHANCE = 0.03
GREATEST_CHANCE = 0.95
NONE_TO_BLAME = 0.05  # that a proposal fails for no one change
CLEARED = 0.3  # multiplies those of a proposal that did as predicted
FORGETTING = 0.03  # in a round
RISK_A_CHANCE = 2.0  # so that from even odds on, no proposal takes a change
# A proposal fails if it misses its predicted merit by this share, and by so much more.
MISSED_SHARE = 0.75
MISSED = 0.1
LEAST_RADIUS = 0.03  # which leaves room for several changes


class BlamingWalk(TrustRegionWalk):
    """`chances[variable, rank]` are those that a change to this rank spoils a proposal."""

    least_radius = LEAST_RADIUS

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        n_variables, n_ranks = self.options.option.shape
        self.chances = np.full((n_variables, n_ranks + WIDTH), FIRST_CHANCE)

    def _candidates(
        self,
        current: SolvedDesign,
        ranks: np.ndarray,
        model: LocalModel,
        settings: ProposalSettings,
    ) -> list[SolvedDesign]:
        prediction = model.prediction
        windows = prediction.first[:, None] + np.arange(WIDTH)
        chances = np.take_along_axis(self.chances, windows, axis=1)
        risk = np.maximum(prediction.risk, self.daring * RISK_A_CHANCE * chances)
        wary = model._replace(prediction=prediction._replace(risk=risk))
        candidates = super()._candidates(current, ranks, wary, settings)
        self._learn(current, ranks, model, candidates)
        return candidates

    def _learn(
        self,
        current: SolvedDesign,
        ranks: np.ndarray,
        model: LocalModel,
        candidates: list[SolvedDesign],
    ) -> None:
        """By Bayes' rule, as if any one change could spoil a proposal."""
        is_limit = model.followed != ENERGY
        limits = model.followed[is_limit]
        violation = current.violation[limits]
        weights = self.weights[limits]
        merit = current.merit(self.weights, self.fault_weight)
        failed = []
        for candidate in candidates:
            moved = np.flatnonzero(candidate.x != current.x)
            to = self.options.rank[moved, candidate.x[moved]]
            places = np.clip(to - model.prediction.first[moved], 0, WINDOW - 1)
            effect = model.prediction.effect[moved, places, : len(is_limit)].sum(axis=0)
            after = np.maximum(violation + effect[is_limit], 0)
            predicted = (
                candidate.value - current.value + weights @ (after - np.maximum(violation, 0))
            )
            actual = candidate.merit(self.weights, self.fault_weight) - merit
            if actual > predicted + MISSED_SHARE * abs(predicted) + MISSED:
                failed.append((moved, to))
            else:
                self.chances[moved, to] *= CLEARED
        for moved, to in failed:
            chances = self.chances[moved, to]
            of_failing = 1 - (1 - NONE_TO_BLAME) * np.prod(1 - chances)
            self.chances[moved, to] = np.minimum(chances / of_failing, GREATEST_CHANCE)
        self.chances += FORGETTING * (FIRST_CHANCE - self.chances)
