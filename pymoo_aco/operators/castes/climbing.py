"""The caste that follows one solution uphill, and across plateaus."""

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.castes.independent import IndependentCaste, RunState, Score
from pymoo_aco.space import Space

N_ANTS = 12
MOST_LEVELS = 4
PATIENCE = 8  # evaluations without a gain, for each option that a variable could change to
MORE_CHANGES = 0.4  # the chance of a second change, and then of each further one
LAST_HANDOVER = 0.4  # of the run; an archive that started later would not catch up


class ClimbingAnts(IndependentCaste):
    """All set out from one solution, which moves to the best of them if that is no worse.

    Where only a few changes pay, or none until a plateau is crossed, an archive would have to find
    each of them again for every member. These ants try the variables in turn.
    """

    @staticmethod
    def suits(space: Space) -> bool:
        """Many options in an order are like real values, and may need to move together."""
        return bool(((space.n_options <= MOST_LEVELS) | space.unordered).all())

    def setup(self, problem: Problem, space: Space) -> None:
        if not space.is_discrete:
            raise UsageError("ClimbingAnts need discrete variables. Leave them out of the castes.")
        self._space = space
        self._columns = np.flatnonzero(space.n_options > 1)
        self._patience = PATIENCE * np.minimum(space.n_options - 1, 4).sum()
        self._origin: Colony | None = None
        self._untried = np.arange(0)
        self._combined: np.ndarray | None = None
        self._idle = 0
        self._n_until_gain = 0

    def build(self, run: RunState, random_state: np.random.Generator) -> np.ndarray | None:
        is_early = run.share_used < LAST_HANDOVER
        if not len(self._columns) or (
            self._idle > self._patience + self._n_until_gain and is_early
        ):
            return None
        pair = Colony.join(self._origin, run.archive[:1])
        self._origin = pair[pair.order()[:1]]
        n_ants = run.rounded_up(N_ANTS)
        n_more = random_state.geometric(1 - MORE_CHANGES, n_ants) - 1
        ants = np.append(np.arange(n_ants), np.repeat(np.arange(n_ants), n_more))
        columns = np.append(
            self._next_columns(n_ants, random_state),
            random_state.choice(self._columns, n_more.sum()),
        )
        positions = np.repeat(self._origin.positions, n_ants, axis=0)
        positions[ants, columns] = self._other_options(columns, random_state) + 0.5
        if self._combined is not None:
            positions[0] = self._combined
            self._combined = None
        return positions

    def _next_columns(self, count: int, random_state: np.random.Generator) -> np.ndarray:
        while len(self._untried) < count:
            self._untried = np.append(self._untried, random_state.permutation(self._columns))
        columns, self._untried = np.split(self._untried, [count])
        return columns

    def _other_options(self, columns: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        """Any other option, or just as often a neighbouring one, if options have an order."""
        assert self._origin is not None
        n_options = self._space.n_options[columns]
        old = self._origin.options[0, columns]
        anywhere = (old + random_state.integers(1, n_options)) % n_options
        draws = random_state.random(len(columns))
        near = old + np.where(draws < 0.25, -1, 1)
        is_near = (draws < 0.5) & (near >= 0) & (near < n_options)
        return np.where(is_near & ~self._space.unordered[columns], near, anywhere)

    def take(self, rows: np.ndarray, ants: Colony, score: Score) -> bool:
        assert self._origin is not None
        scores = score(Colony.join(ants, self._origin))
        self._idle += len(ants)
        if scores.min() < scores[-1]:
            self._n_until_gain += self._idle
            self._idle = 0
        order = np.argsort(scores, kind="stable")  # ants come before the origin, and so win ties
        no_worse = order[: np.argmax(order == len(ants))]
        if len(no_worse) > 1:  # the next colony tries all their changes at once
            origin = self._origin.positions[0]
            self._combined = origin
            for position in ants.positions[no_worse[::-1]]:
                self._combined = np.where(position != origin, position, self._combined)
        if len(no_worse):
            self._origin = ants[no_worse[:1]]
        return True
