"""What switching a pump on does to the tanks' inflows and to the power drawn, as seen so far.

Two steps that differ only in one pump's switch show that exactly. Where no such pair is at hand,
as for a spell that does not exist yet, the most alike of those that were seen stands in.
"""

import numpy as np

from wds_problems.hydraulics.model.operations import DAY

MEMORY = 200  # observations of one pump
UNCLEAN = 3.0  # how unlike an observation counts, if something else changed with it
AGEING = 0.3  # likewise, for the oldest


class Toggles:
    """Of one timetable. A state has 1 for each pump that runs, and each tank that is full or empty.

    An effect has the change in each tank's inflow, and then in each pump's power.
    """

    def __init__(self, own_pumps: list[int], n_tanks: int, n_pumps: int) -> None:
        self._own = own_pumps
        self._n_tanks = n_tanks
        self._states = np.zeros((MEMORY, n_tanks + n_pumps))
        self._effects = np.zeros((MEMORY, n_tanks + n_pumps))
        self._times = np.zeros(MEMORY)
        self._doubt = np.full(MEMORY, np.inf)
        self._sway = np.zeros(n_pumps)
        self._n_seen = 0

    def note(self, time: int, state: np.ndarray, effect: np.ndarray, is_clean: bool) -> None:
        """`state` is that while the pump runs."""
        if not is_clean and self._n_seen >= MEMORY:
            return
        row = self._n_seen % MEMORY
        self._n_seen += 1
        self._doubt += AGEING / MEMORY
        self._states[row] = state
        self._effects[row] = effect
        self._times[row] = time
        self._doubt[row] = 0.0
        power = np.abs(effect[self._n_tanks :])
        if not is_clean:
            self._doubt[row] = UNCLEAN
        elif power.any():
            self._sway += 0.05 * (power / power.max() - self._sway)

    def likely(self, times: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An effect for each time and state, and whether it is a guess."""
        # Of two states, the nearer is the one that agrees on the pumps whose power it sways.
        weights = np.concatenate([np.ones(self._n_tanks), np.minimum(0.05 + 100 * self._sway, 3)])
        weights[self._n_tanks + np.array(self._own)] = 0.0
        weighed = states * weights
        unlike = weighed.sum(axis=1)[:, None] + (weights - 2 * weighed) @ self._states.T
        unlike += np.abs(times[:, None] - self._times) * (2 / DAY) + self._doubt
        nearest = unlike.argmin(axis=1)
        return self._effects[nearest], self._doubt[nearest] >= UNCLEAN
