"""How ants build solutions from trails."""

import numpy as np

from pymoo_aco import checks
from pymoo_aco.construction.walk import ChoiceRule
from pymoo_aco.operators.trails.options import GraphTrails, StepwiseTrails, Trails


class ProportionalSampling:
    """An option is chosen in proportion to tau^alpha eta^beta (Zecchin et al., equation 1).

    The last `explorers` ants read tau_max - tau for tau (Afshar et al., equations 14 and 15).
    Without `beta`, it is the trails' `usual_beta`.
    """

    q0 = phi = 0.0

    def __init__(self, alpha: float = 1.0, beta: float | None = None, explorers: int = 0) -> None:
        self.alpha = checks.setting("alpha", alpha)
        self.beta = checks.setting("beta", beta)
        self.explorers = checks.setting("explorers", explorers)

    def __call__(
        self, trails: Trails, n_ants: int, tau0: float, random_state: np.random.Generator
    ) -> np.ndarray:
        """Option indices, as (ant, variable)."""
        if isinstance(trails, StepwiseTrails):
            rule = ChoiceRule(self.alpha, self.beta_for(trails), self.q0, self.phi, tau0)
            return trails.construct(rule, n_ants, self.explorers, random_state)
        draws = random_state.random((n_ants, trails.n_var))
        explores = np.arange(n_ants) >= n_ants - self.explorers
        if self.q0 or self.phi or isinstance(trails, GraphTrails):
            greedy = random_state.random(draws.shape) < self.q0
            return self._walk(trails, draws, greedy, explores, tau0)
        options = _spin(self._weights(trails, trails.tau, trails.eta), draws)
        if self.explorers:
            reversed_trails = trails.tau[trails.exists].max() - trails.tau
            options[explores] = _spin(
                self._weights(trails, reversed_trails, trails.eta), draws[explores]
            )
        return options

    def beta_for(self, trails: Trails) -> float:
        if self.beta is None:
            return trails.usual_beta
        return self.beta

    def _weights(self, trails: Trails, tau: np.ndarray, eta: np.ndarray) -> np.ndarray:
        """In logarithms, so that no scale of trail can overflow or vanish."""
        beta = self.beta_for(trails)
        logs = self.alpha * np.log(np.maximum(tau, 1e-300)) + beta * np.log(eta + 1e-300)
        logs[eta == 0] = -np.inf
        return np.exp(logs - logs.max(axis=1, keepdims=True))

    def _walk(
        self,
        trails: Trails,
        draws: np.ndarray,
        greedy: np.ndarray,
        explores: np.ndarray,
        tau0: float,
    ) -> np.ndarray:
        """Step by step, for ants whose choices depend on their own or on other ants' last."""
        options = np.empty(draws.shape, int)
        states = np.zeros(len(draws), int)
        tau_max = 0.0
        if self.explorers:
            tau_max = trails.tau[trails.exists].max()
        for ants, variables in trails.steps(len(draws), in_turn=self.phi > 0):
            slots, eta = trails.choices(variables, states[ants])
            tau = trails.tau[variables[:, None], slots]
            if explores[ants[-1]]:
                tau = np.where(explores[ants, None], tau_max - tau, tau)
            weights = self._weights(trails, tau, eta)
            # A greedy ant spins a wheel that holds only the best options, which breaks ties fairly.
            wheel = np.where(greedy[ants, variables, None], weights == 1, weights).cumsum(axis=1)
            chosen = (wheel <= draws[ants, variables, None] * wheel[:, -1:]).sum(axis=1)
            options[ants, variables] = chosen
            states[ants] = trails.follow(variables, states[ants], chosen)
            if self.phi:
                used = variables, slots[np.arange(len(slots)), chosen]
                trails.tau[used] += self.phi * (tau0 - trails.tau[used])
        return options


class GreedySampling(ProportionalSampling):
    """The rule of ACS: the best option with probability `q0`, else a proportional choice.

    Each ant moves the trails that it uses a share `phi` towards tau0 before the next ant sets out
    (Afshar et al., equations 5, 6 and 8).
    """

    def __init__(
        self,
        alpha: float = 1.0,
        beta: float | None = None,
        q0: float = 0.7,
        phi: float = 0.01,
        explorers: int = 0,
    ) -> None:
        super().__init__(alpha, beta, explorers)
        self.q0 = checks.setting("q0", q0)
        self.phi = checks.setting("phi", phi)


def _spin(weights: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """One roulette wheel a variable, spun for all ants."""
    edges = weights.cumsum(axis=1)
    edges /= edges[:, -1:]
    if weights.shape[1] > 32:
        pairs = zip(edges, draws.T, strict=True)
        return np.column_stack([np.searchsorted(row, spins, "right") for row, spins in pairs])
    is_passed = np.ascontiguousarray(edges.T[:-1, None]) <= draws  # as (edge, ant, variable)
    return np.add.reduce(is_passed.view(np.int8), dtype=np.int8).astype(int)
