"""Pheromone trails on the moves of a problem's `construction()`."""

import numpy as np

from pymoo_aco.construction.rules import ConstructionRules
from pymoo_aco.construction.walk import USUAL_BETA, ChoiceRule, Walk, arrivals, fresh_walks
from pymoo_aco.operators.trails.options import StepwiseTrails

TRIAL_ANTS = 8
MOST_KNOWN = 2000  # solutions whose trails are kept at hand


class ConstructionTrails(StepwiseTrails):
    """`tau[trail]` has one axis. An option is a move plus 1, so that 0 stands for none.

    Solutions differ in length, so `n_var` and `mean_options`, from which update rules work out
    their bounds, are those of recent ants.
    """

    def __init__(self, rules: ConstructionRules) -> None:
        self.rules = rules
        self.tau = np.ones(rules.n_trails)
        self.exists = np.ones(rules.n_trails, bool)
        self.usual_beta = USUAL_BETA
        self._known: dict[bytes, np.ndarray] = {}
        # A trial also compiles what is needed, before the run's clock starts.
        trial_state = np.random.default_rng(0)
        trial = self.construct(ChoiceRule(0.0, USUAL_BETA), TRIAL_ANTS, 0, trial_state)
        if rules.has_local_search:
            rules.improve(trial[:1] - 1, trial_state)

    def construct(
        self, rule: ChoiceRule, n_ants: int, explorers: int, random_state: np.random.Generator
    ) -> np.ndarray:
        explores = np.arange(n_ants) >= n_ants - explorers
        walks = fresh_walks(self.rules, self.tau, rule, explores, random_state)
        self.measure(walks)
        return arrivals(walks) + 1

    def measure(self, walks: list[Walk]) -> None:
        lengths = np.concatenate([walk.lengths[walk.has_arrived] for walk in walks])
        n_steps = sum(walk.n_steps for walk in walks)
        if len(lengths):
            self.n_var = max(round(np.median(lengths)), 1)
            self.mean_options = max(sum(walk.n_options for walk in walks) / max(n_steps, 1), 1.0)

    def along(self, options: np.ndarray) -> np.ndarray:
        """The trail of each move of one ant."""
        key = options[options > 0].tobytes()
        if key not in self._known:
            if len(self._known) >= MOST_KNOWN:
                self._known = {}
            self._known[key] = self.rules.trails_of(options - 1)
        return self._known[key]

    def deposit(self, options: np.ndarray, amounts: np.ndarray | float) -> None:
        """A trail that an ant takes twice gets its amount once."""
        for ant, amount in zip(options, np.broadcast_to(amounts, len(options)), strict=True):
            self.tau[self.along(ant)] += amount

    def path(self, options: np.ndarray) -> tuple[np.ndarray, ...]:
        return (self.along(options),)

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_known": {}}
