"""A global search along one variable, for values that better every objective at once."""

import numpy as np

from pymoo_aco.operators.pareto import scaled

N_STRATA = 12  # of the first grid
MOST_SAMPLES = 150  # beyond which the grid is made no finer
SAMPLES_A_VALLEY = 5
MOST_VALLEYS = 24  # that are refined in one round
MOST_ROUNDS = 16
TOLERANCE = 1e-6  # of the line's range of heights


class LineSweep:
    """The objectives along one variable of a solution whose other variables are held.

    It samples a grid, makes that finer until it resolves the valleys, and then descends by
    parabolas into each valley that may be the deepest. `wanted` holds the values to evaluate next,
    and is empty at the end. A line on which the objectives conflict ends after its first grid.
    """

    def __init__(
        self,
        value: float,
        objectives: np.ndarray,
        bounds: tuple[float, float],
        random_state: np.random.Generator,
    ) -> None:
        low, high = bounds
        shares = (np.arange(N_STRATA) + random_state.random(N_STRATA)) / N_STRATA
        self.wanted: list[float] = [*(low + shares * (high - low)).tolist(), low, high]
        self.better_value: float | None = None  # the best that dominates the solution
        self._origin = objectives
        self._samples = {value: objectives}
        self._n_rounds = 0
        self._is_resolved = False

    def add(self, value: float, objectives: np.ndarray) -> None:
        self._samples.setdefault(value, objectives)

    def plan(self, random_state: np.random.Generator) -> None:
        """Ends a round, and sets `wanted` for the next."""
        self._n_rounds += 1
        self.wanted = []
        values = sorted(self._samples)
        changes = np.array([self._samples[value] for value in values]) - self._origin
        gains = (changes < 0).any(axis=1)
        loses = (changes > 0).any(axis=1)
        if len(values) < 3 or not changes.any():
            return
        if self._n_rounds == 1 and np.count_nonzero(gains & loses) > len(values) / 4:
            return
        heights = scaled(changes).sum(axis=1)
        dominating = np.flatnonzero(gains & ~loses)
        if len(dominating):
            self.better_value = values[dominating[heights[dominating].argmin()]]
        if self._n_rounds >= MOST_ROUNDS:
            return
        walled = np.concatenate([[np.inf], heights, [np.inf]])
        valleys = np.flatnonzero((heights < walled[:-2]) & (heights <= walled[2:]))
        if not self._is_resolved and self._is_too_coarse(len(values), len(valleys)):
            shares = random_state.uniform(0.35, 0.65, len(values) - 1)
            self.wanted = (values[:-1] + shares * np.diff(values)).tolist()
            return
        self._is_resolved = True
        deepest = valleys[np.argsort(heights[valleys], kind="stable")[:MOST_VALLEYS]]
        self.wanted = _descents(values, heights.tolist(), deepest.tolist())

    def _is_too_coarse(self, n_samples: int, n_valleys: int) -> bool:
        if self._n_rounds == 1:  # so few samples can hide many valleys behind two
            return n_valleys > 1
        return n_samples < min(SAMPLES_A_VALLEY * n_valleys, MOST_SAMPLES)


def _descents(values: list[float], heights: list[float], valleys: list[int]) -> list[float]:
    """New values in each valley whose floor may lie below the lowest sample."""
    lowest = min(heights)
    least_gain = TOLERANCE * (max(heights) - lowest)
    wanted = []
    for at in valleys:
        before = max(at - 1, 0)
        after = min(at + 1, len(values) - 1)
        depth = max(heights[before], heights[after]) - heights[at]
        if heights[at] - depth >= lowest - least_gain:
            continue
        left = values[at] - values[before]
        right = values[after] - values[at]
        if not left or not right:  # on a bound
            wanted.append(values[at] + (right - left) / 8)
            continue
        fall = (heights[before] - heights[at]) * right
        rise = (heights[after] - heights[at]) * left
        if not fall + rise:  # too small for floating point
            continue
        step = (fall * right - rise * left) / (2 * (fall + rise))  # to the parabola's vertex
        # Vertices alone would leave the wider side of the bracket as it is.
        wider = max(right, -left, key=abs)
        wanted += [values[at] + step, values[at] + wider / 5]
    return wanted
