"""A walk downhill: predict from one design, propose eight, solve them, and take the best."""

from collections.abc import Callable

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.arrays import RankedOptions
from wds_problems.search.descent.equipment import EquipmentTrials, RankChange
from wds_problems.search.descent.proposals import (
    GREATEST_PENALTY_FACTOR,
    ProposalSettings,
    propose,
)
from wds_problems.search.descent.subproblem import ENERGY, LoadSubproblem, LocalModel, SolvedDesign
from wds_problems.search.penalties import PenaltyRule, adapt_weights
from wds_problems.search.protocols import SearchSettings

# Temperatures and penalty weights (per metre) are in units of `RankedOptions.step_cost`.
PENALTY = PenaltyRule(first=3.0, least=0.3, greatest=1e6, rise=1.25, fall=0.93)
CLOSING_PENALTY = PENALTY._replace(rise=PENALTY.rise**2)
FAULT_PENALTY = PenaltyRule(first=1.0, least=1.0, greatest=1e9, rise=2.0, fall=0.95)
NEAR = 2.0  # m; the weight of a limit with more margin does not fall
LAST_TEMPERATURE = 0.01
CLOSING = 0.75  # the share of a walk after which it makes for feasibility

FIRST_RADIUS = 0.5
LEAST_RADIUS = 0.004
GREATEST_RADIUS = 30.0
RADIUS_SPREAD = 1.5  # of the proposals' radii about the walk's, as a logarithm

LEAST_GAIN = 0.01  # a round that gains less on a feasible design is idle
MOST_IDLE = 2  # after more such rounds in a row, it cools faster
IDLE_SKIP = 3  # the rounds that it then skips each time

EARLY = 0.25  # the share of a walk in which it never gives up
RECOVERY = 0.03  # of its cost; the most that a whole walk is taken to save from then on

AMPLY_MET = -1e6  # as a violation


class TrustRegionWalk:
    """One walk on a subproblem. Each proposal stays within a radius that follows their success.

    solve: gives the `SolvedDesign` of each row.
    weights: the penalty weight of each limit. They change in place.
    daring: multiplies the share of an unfollowed limit's margin that a change may put at risk.
    options: in place of the subproblem's, with fewer ranks.
    """

    least_radius = LEAST_RADIUS
    penalty = PENALTY
    closing_penalty = CLOSING_PENALTY

    def __init__(
        self,
        subproblem: LoadSubproblem,
        solve: Callable[[np.ndarray], list[SolvedDesign]],
        settings: SearchSettings,
        weights: np.ndarray,
        random: np.random.Generator,
        daring: float = 1.0,
        options: RankedOptions | None = None,
    ) -> None:
        self.subproblem = subproblem
        self.options = options or subproblem.options
        self.solve = solve
        self.settings = settings
        self.weights = weights
        self.random = random
        self.daring = daring
        self.radius = FIRST_RADIUS
        self.fault_weight = FAULT_PENALTY.first
        self.equipment = EquipmentTrials(subproblem)

    def run(
        self, start: np.ndarray, n_rounds: int, first_temperature: float, to_beat: float = np.inf
    ) -> SolvedDesign:
        """The best design that it meets, feasible ones first.

        It gives up once it is too far above the value `to_beat` for the rounds that are left.
        """
        current = self.solve(start[None])[0]
        best = current
        model = None
        cooling = min(LAST_TEMPERATURE, first_temperature) / first_temperature
        n_idle = 0
        index = 0
        while index < n_rounds:
            progress = index / max(n_rounds - 1, 1)
            hoped_for = current.value - RECOVERY * (1 - progress) * abs(current.value)
            if progress > EARLY and hoped_for > to_beat:
                break
            temperature = first_temperature * cooling**progress
            ranks = self.options.rank[np.arange(len(start)), current.x]
            if model is None:
                model = self._predict(current, ranks)
            proposal_settings = self._proposal_settings(temperature)
            candidates = self._candidates(current, ranks, model, proposal_settings)
            best = min([best, *candidates], key=self._score)

            merits = np.array([self._merit(each) for each in candidates])
            winner = int(merits.argmin())
            current_merit = self._merit(current)
            if merits[winner] < current_merit - LEAST_GAIN or not self._is_allowed(current):
                n_idle = 0
            else:
                n_idle += 1

            # Metropolis' rule, on what was solved.
            if merits[winner] < current_merit - temperature * np.log(self.random.random()):
                current = candidates[winner]
                model = None
                self.radius *= (proposal_settings.radius[winner] / self.radius) ** 0.3 * 1.1
            else:
                self.radius *= 0.75
            self.radius = float(np.clip(self.radius, self.least_radius, GREATEST_RADIUS))
            if self.settings.adapt:
                self._adapt_penalties(current, is_closing=progress > CLOSING)
            index += 1
            if n_idle > MOST_IDLE:
                index += IDLE_SKIP
        return best

    # What it aims at: by default, the least cost that meets every limit.

    def _is_allowed(self, design: SolvedDesign) -> bool:
        return design.is_feasible

    def _score(self, design: SolvedDesign) -> tuple[float, ...]:
        return design.score

    def _merit(self, design: SolvedDesign) -> float:
        return design.merit(self.weights, self.fault_weight)

    def _predict(self, design: SolvedDesign, ranks: np.ndarray) -> LocalModel:
        return self.subproblem.predict(design, ranks)

    def _penalised(
        self, design: SolvedDesign, ranks: np.ndarray, model: LocalModel
    ) -> tuple[np.ndarray, np.ndarray]:
        """The violation and the weight of each row of the model's effects."""
        is_energy = model.followed == ENERGY
        violation = np.where(is_energy, AMPLY_MET, design.violation[model.followed])
        weights = np.where(is_energy, 0.0, self.weights[model.followed])
        return np.maximum(violation, AMPLY_MET), weights

    # Its rounds.

    def _proposal_settings(self, temperature: float) -> ProposalSettings:
        """Spread about the walk's own, so that the proposals differ."""
        random = self.random
        temperatures = temperature * np.exp(random.uniform(-1, 1.5, WIDTH))
        radius_factors = np.exp(RADIUS_SPREAD * random.permutation(np.linspace(-1, 1, WIDTH)))
        return ProposalSettings(
            temperature=temperatures,
            radius=self.radius * radius_factors,
            risk_limit=self.daring * random.uniform(0.2, 1.0, WIDTH),
            penalty_factor=GREATEST_PENALTY_FACTOR ** random.random(WIDTH),
            pairs=np.full(WIDTH, float(self.settings.pairs)),
            seed=random.integers(2**63, size=WIDTH).astype(np.uint64),
        )

    def _candidates(
        self,
        current: SolvedDesign,
        ranks: np.ndarray,
        model: LocalModel,
        settings: ProposalSettings,
    ) -> list[SolvedDesign]:
        """Proposes designs on the model around the current one, and solves them."""
        self.equipment.add_to(model, ranks)
        violation, weights = self._penalised(current, ranks, model)
        proposed = propose(
            self.subproblem.network.graph,
            self.options,
            ranks,
            model.prediction,
            model.running_cost,
            violation,
            weights,
            self.subproblem.practice.prices(self.weights, current.usual_flow),
            settings,
        )
        trials = self._diversify(proposed, ranks, has_fault=bool(current.fault))
        # A variable that does not move keeps its option, even one that has no rank of its own.
        proposed_options = self.options.option[np.arange(len(ranks)), proposed]
        candidates = self.solve(np.where(proposed == ranks, current.x, proposed_options))
        for row, change in trials.items():
            self.equipment.record(change, current, candidates[row])
        return candidates

    def _diversify(
        self, proposed: np.ndarray, ranks: np.ndarray, has_fault: bool
    ) -> dict[int, RankChange]:
        """Replaces repeats in `proposed` by random changes, and some rows by trials of equipment.

        Returns the trials, by row.
        """
        equipment = self.equipment.variables
        n_trials = 0
        if len(equipment) == len(ranks):  # nothing is predicted
            n_trials = len(proposed)
        elif len(equipment):
            n_trials = 1
        trials = {}
        for row in range(n_trials):
            trials[row] = self._random_change(equipment, ranks)
            proposed[row] = _changed(ranks, trials[row])

        seen = {ranks.tobytes()}
        for design in proposed[n_trials:]:
            if design.tobytes() not in seen:
                seen.add(design.tobytes())
                continue
            change = self._random_change(np.flatnonzero(self.options.n_ranks > 1), ranks)
            design[:] = _changed(ranks, change)
            if has_fault:  # with little to predict from, larger pipes are the likeliest cure
                grows = self.random.random(len(ranks)) < 0.3 ** self.random.uniform(1, 3)
                design[:] = np.minimum(np.where(grows, ranks + 1, ranks), self.options.n_ranks - 1)
        return trials

    def _random_change(self, variables: np.ndarray, ranks: np.ndarray) -> RankChange:
        """One of the variables, by one rank."""
        variable = variables[self.random.integers(len(variables))]
        now = ranks[variable]
        n_ranks = self.options.n_ranks[variable]
        neighbours = [rank for rank in (now - 1, now + 1) if 0 <= rank < n_ranks]
        return RankChange(variable, now, neighbours[self.random.integers(len(neighbours))])

    def _adapt_penalties(self, design: SolvedDesign, is_closing: bool) -> None:
        """Weights rise where the design breaks a limit. Near ones fall while it breaks none."""
        rule = self.penalty
        if is_closing:
            rule = self.closing_penalty
        metres = self.subproblem.metres
        may_fall = np.zeros(len(metres), bool)
        if self._is_allowed(design):
            may_fall = design.violation * metres > -NEAR
        adapt_weights(rule, self.weights, design.violation, may_fall, metres)
        if design.fault:
            self.fault_weight = min(FAULT_PENALTY.rise * self.fault_weight, FAULT_PENALTY.greatest)
        else:
            self.fault_weight = max(FAULT_PENALTY.fall * self.fault_weight, FAULT_PENALTY.least)


def _changed(ranks: np.ndarray, change: RankChange) -> np.ndarray:
    design = ranks.copy()
    design[change.variable] = change.after
    return design
