"""How trails learn: one small class for each variant's equation."""

from dataclasses import dataclass, fields
from typing import ClassVar, NamedTuple

import numpy as np

from pymoo_aco import checks
from pymoo_aco.operators.trails.options import Trails


class Ranked(NamedTuple):
    """Ants, the best first: their option indices, and what each deposits (the papers' Q / f)."""

    options: np.ndarray
    reward: np.ndarray

    def top(self, n: int) -> "Ranked":
        return Ranked(self.options[:n], self.reward[:n])


class Iteration(NamedTuple):
    """`elite` are the best distinct ants of the run so far. `number` counts from 1."""

    ants: Ranked
    elite: Ranked
    number: int
    share_used: float


@dataclass
class Update:
    """An update rule. `rho` is persistence: the share of a trail that stays.

    With a `rank_power`, the default rewards are 1 / rank to that power. A rule in which every ant
    deposits needs this, or the many poor ants would swamp the few good ones.
    """

    rho: float = 0.98
    rank_power: ClassVar[float] = 0

    def __post_init__(self) -> None:
        ours = next(cls for cls in type(self).__mro__ if cls.__module__ == __name__)
        for field in fields(ours):
            checks.setting(field.name, getattr(self, field.name))

    def __call__(self, trails: Trails, iteration: Iteration) -> None:
        raise NotImplementedError

    def elite_size(self, pop_size: int) -> int:
        return 1

    def first_trail(self, trails: Trails) -> float:
        """tau0, in deposits of a near-optimal ant (Zecchin et al., Table 1)."""
        return (trails.n_var * trails.mean_options) ** 0.5


class AntSystemUpdate(Update):
    """Every ant deposits (Zecchin et al., equations 2 and 3)."""

    rank_power = 2

    def __call__(self, trails: Trails, iteration: Iteration) -> None:
        trails.evaporate(self.rho)
        trails.deposit(*iteration.ants)


class BestAntUpdate(Update):
    """Only the iteration's best ant deposits (Moeini and Moulaei, equations 2 and 3)."""

    def __call__(self, trails: Trails, iteration: Iteration) -> None:
        trails.evaporate(self.rho)
        trails.deposit(*iteration.ants.top(1))


@dataclass
class ElitistUpdate(Update):
    """Every ant deposits, and `sigma` more follow the global best (equation 4)."""

    sigma: int = 8
    rank_power = 2

    def __call__(self, trails: Trails, iteration: Iteration) -> None:
        best = iteration.elite.top(1)
        trails.evaporate(self.rho)
        trails.deposit(*self.followers(iteration.ants))
        trails.deposit(best.options, self.sigma * best.reward)

    def followers(self, ants: Ranked) -> Ranked:
        return ants

    def first_trail(self, trails: Trails) -> float:
        return self.sigma * super().first_trail(trails)


class RankUpdate(ElitistUpdate):
    """As elitist, but only ranks k < sigma deposit, sigma - k times each (equation 5)."""

    rank_power = 0

    def followers(self, ants: Ranked) -> Ranked:
        options, reward = ants.top(self.sigma - 1)
        return Ranked(options, reward * (self.sigma - 1 - np.arange(len(reward))))


@dataclass
class MaxMinUpdate(Update):
    """Deposit, bound, smooth (Zecchin et al., equations 6 to 8).

    `schedule` says who deposits. `"iteration_best"`: always that ant. `"periodic"`: the global best
    as well, every `period` iterations. `"share"`: the global best instead, ever more often as the
    run goes on (Baker et al.).
    """

    p_best: float = 0.5
    delta: float = 0.0
    schedule: str = "periodic"
    period: int = 10

    def __call__(self, trails: Trails, iteration: Iteration) -> None:
        trails.evaporate(self.rho)
        for ants in self.depositors(iteration):
            self.deposit(trails, ants)
        tau_min, tau_max = self.bounds(trails, iteration.elite.reward[0])
        np.minimum(np.maximum(trails.tau, tau_min), tau_max, out=trails.tau)
        if self.delta:
            trails.tau += self.delta * (tau_max - trails.tau)

    def depositors(self, iteration: Iteration) -> list[Ranked]:
        ants, elite, number, used = iteration
        if self.schedule == "periodic" and number % self.period == 0:
            return [ants, elite]
        if self.schedule == "share" and used >= 0.1:
            is_elites_turn = number % _elite_period(used) == 0
            if is_elites_turn:
                return [elite]
        return [ants]

    def deposit(self, trails: Trails, ants: Ranked) -> None:
        trails.deposit(*ants.top(1))

    def bounds(self, trails: Trails, best_reward: float) -> tuple[float, float]:
        """Equation 6 gives the ratio of two weights, tau^alpha, for the chance `p_best`."""
        tau_max = best_reward / (1 - self.rho)
        root = self.p_best ** (1 / trails.n_var)
        ratio = min((1 - root) / (max(trails.mean_options - 1, 1e-9) * root), 1.0)
        return tau_max * ratio ** (1 / (trails.alpha or 1.0)), tau_max

    def first_trail(self, trails: Trails) -> float:
        return 1e100  # the first update cuts it to tau_max


def _elite_period(share_used: float) -> int:
    """Baker et al.'s iterations from one deposit of the global best to the next."""
    if share_used < 0.3:
        return 6
    if share_used < 0.7:
        return 4
    return 3


@dataclass
class RankMaxMinUpdate(MaxMinUpdate):
    """Baker et al.: MMAS where the best `sigma` ants each deposit Q / (f rank).

    Without `sigma`, a tenth of the colony.
    """

    schedule: str = "share"
    sigma: int | None = None

    def elite_size(self, pop_size: int) -> int:
        return self.sigma or max(1, round(pop_size / 10))

    def depositors(self, iteration: Iteration) -> list[Ranked]:
        size = self.elite_size(len(iteration.ants.reward))
        return [ants.top(size) for ants in super().depositors(iteration)]

    def deposit(self, trails: Trails, ants: Ranked) -> None:
        trails.deposit(ants.options, ants.reward / np.arange(1, len(ants.reward) + 1))


@dataclass
class ColonySystemUpdate(Update):
    """Only the global best's path evaporates and gains (Afshar et al., equations 7 and 11)."""

    rho: float = 0.9

    def __call__(self, trails: Trails, iteration: Iteration) -> None:
        path = trails.path(iteration.elite.options[0])
        trails.tau[path] = self.rho * trails.tau[path] + (1 - self.rho) * iteration.elite.reward[0]

    def first_trail(self, trails: Trails) -> float:
        return 1 / (trails.n_var * trails.mean_options) ** 0.5


def promote(trails: Trails, options: np.ndarray) -> None:
    """Lifts a new best path to the strongest trail anywhere (Afshar et al., section 4.2)."""
    trails.tau[trails.path(options)] = trails.tau[trails.exists].max()
