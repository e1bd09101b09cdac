"""Ants that follow trails over time, for things that are switched on and off through a cycle."""

from collections.abc import Sequence

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import hint
from pymoo_aco.operators.castes.base import Caste, Guides
from pymoo_aco.space import Space

LEAST_TRAIL = 0.1  # as in MMAS, so that no slot is ever ruled out
N_DEPOSITING = 6
N_WHIMS = 3, 12  # the least and most points through which an ant's own liking for a time runs


class _Timetable:
    """One of the problem's `timetables()`, with its `trail`: one value a slot."""

    def __init__(
        self, first_state: int, switches: Sequence[int], desirability: Sequence[float]
    ) -> None:
        self.first_state = first_state
        self.switches = np.array(switches, int)
        self.desirability = np.array(desirability, float)
        self.trail = np.full(len(self.desirability), 0.5)

    def states(self, positions: np.ndarray) -> np.ndarray:
        """As (solution, slot): whether it is on."""
        options = positions.astype(int)
        n_passed = (options[:, self.switches, None] <= np.arange(len(self.trail))).sum(axis=1)
        return (options[:, [self.first_state]] + n_passed) % 2 == 1

    def put(self, is_on: np.ndarray, position: np.ndarray) -> None:
        """The shortest runs and rests go, until there are switches for the others."""
        n_slots = len(is_on)
        changes = np.flatnonzero(is_on != np.roll(is_on, 1))
        while len(changes) > len(self.switches):
            lengths = np.diff(changes, append=changes[0] + n_slots)
            shortest = lengths.argmin()
            is_on[(changes[shortest] + np.arange(lengths[shortest])) % n_slots] ^= True
            changes = np.flatnonzero(is_on != np.roll(is_on, 1))
        changes = changes[changes > 0]
        position[self.first_state] = int(is_on[0]) + 0.5
        position[self.switches] = n_slots + 0.5
        position[self.switches[: len(changes)]] = changes + 0.5


class SpellAnts(Caste):
    """Lay out a stretch of their origin's timetables anew, with as much time on as before.

    Each slot has a trail: how often the archive's best are on then, fading by the persistence
    `rho`. An ant takes the slots with the most tau^alpha eta^beta, times a liking of its own that
    changes slowly in time, and so makes few spells.
    """

    builds_permutations = False
    reserve = 1.0

    def __init__(self, rho: float = 0.8, alpha: float = 1.0, beta: float = 1.0) -> None:
        self.rho = checks.setting("rho", rho)
        self.alpha = checks.setting("alpha", alpha)
        self.beta = checks.setting("beta", beta)

    @staticmethod
    def suits(problem: Problem, space: Space) -> bool:
        return space.is_discrete and bool(hint(problem, "timetables"))

    def setup(self, problem: Problem, space: Space) -> None:
        if not self.suits(problem, space):
            raise UsageError("SpellAnts need a problem of integers that has timetables().")
        self.timetables = [_Timetable(*each) for each in hint(problem, "timetables")]
        for each in self.timetables:
            fits = (space.n_options[each.switches] == len(each.trail) + 1).all()
            if not (
                fits and space.n_options[each.first_state] == 2 and each.desirability.min() > 0
            ):
                raise UsageError(
                    "In timetables(), a first state runs from 0 to 1, a switch from 0 to the "
                    "number of slots, and each slot has a desirability above 0."
                )

    def observe(self, archive: Colony) -> None:
        best = archive.positions[:N_DEPOSITING]
        weights = np.arange(len(best), 0, -1)
        for each in self.timetables:
            deposit = np.average(each.states(best), axis=0, weights=weights)
            each.trail = np.maximum(self.rho * each.trail + (1 - self.rho) * deposit, LEAST_TRAIL)

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        positions = guides.own.copy()
        for position in positions:
            count = min(random_state.geometric(0.6), len(self.timetables))
            for index in random_state.choice(len(self.timetables), count, replace=False):
                self._lay_out(self.timetables[index], position, random_state)
        return positions

    def _lay_out(
        self, timetable: _Timetable, position: np.ndarray, random_state: np.random.Generator
    ) -> None:
        is_on = timetable.states(position[None])[0]
        n_slots = len(is_on)
        length = max(round(n_slots * random_state.uniform(0.25, 1)), min(2, n_slots))
        slots = (random_state.integers(n_slots) + np.arange(length)) % n_slots
        whims = random_state.gumbel(size=random_state.integers(*N_WHIMS))
        liking = np.interp(np.linspace(0, len(whims) - 1, length), range(len(whims)), whims)
        liking += self.alpha * np.log(timetable.trail[slots])
        liking += self.beta * np.log(timetable.desirability[slots])
        n_on = np.count_nonzero(is_on[slots]) + random_state.normal(0, max(0.03 * n_slots, 0.5))
        is_on[slots] = False
        is_on[slots[np.argsort(-liking)[: max(round(n_on), 0)]]] = True
        timetable.put(is_on, position)
