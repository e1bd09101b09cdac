"""The caste that searches each variable on its own, where the objective is a sum over them."""

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.colony import Colony
from pymoo_aco.operators.castes.independent import IndependentCaste, RunState, Score
from pymoo_aco.space import Space

MOST_LINES = 1000  # a generation's size grows as their square
LEAST_POINTS = 10  # that the budget must allow on each line
N_TESTS = 4  # of additivity, with three ants each
ADDITIVE = 1e-5  # the error that a test allows, as a share of the changes that it measures
ROUNDING = 2e-15  # of a score
HIGHEST = 1e60  # worthwhile gains; a line is cut off there, so that no square overflows
WORTHWHILE = 1e-3  # a gain, as a share of the median value on a line
LEAST_GAPS = 8  # in a generation, over all lines
PATIENCE = 160  # points on a line since a worthwhile gain, before its gaps are left
MOST_VAIN = 8  # generations without any gain, before its dip is left too


class Line:
    """The objective along one variable, at `points` in rising order. Its least `values` is 0."""

    def __init__(self, start: float, low: float, high: float, is_discrete: bool) -> None:
        self.is_discrete = is_discrete
        self.points = self._snapped(np.array([start]))
        self.values = np.zeros(1)
        self.best = self.points[0]
        self._first = np.setdiff1d(self._snapped(np.linspace(low, high, 4)), self.points)
        self._resolution = 1e-13 * (high - low)
        if is_discrete:
            self._resolution = 1.0
        self._worthwhile = 0.0
        self._idle = 0
        self._n_vain = 0

    def _snapped(self, points: np.ndarray) -> np.ndarray:
        if self.is_discrete:
            return np.floor(points) + 0.5
        return points

    def next_points(self, count: int) -> np.ndarray:
        """The bottom of a dip, and the middles of the `count` most promising gaps."""
        if len(self.points) == 1:
            return self._first
        if self._idle > PATIENCE:
            count = 0
        if not self._worthwhile or (not count and self._n_vain > MOST_VAIN):
            return self.points[:0]
        x = self.points
        with np.errstate(over="ignore"):
            y = np.minimum(self.values / self._worthwhile, HIGHEST)
        widths = x[1:] - x[:-1]
        # The least curvature with which a parabola through a gap's ends would make such a gain.
        roots = np.sqrt(y + 1)
        difficulty = (roots[1:] + roots[:-1]) / widths
        gaps = np.flatnonzero(widths > self._resolution)
        gaps = gaps[np.argsort(difficulty[gaps])[:count]]
        points = set(self._snapped(x[gaps] + widths[gaps] / 2))
        points.update(self._snapped(self._deepest_dip(y, widths)))
        return np.array(sorted(points.difference(x)))

    def _deepest_dip(self, y: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """Its bottom, by a parabola through three points; nothing if there is none to find."""
        dips = np.flatnonzero((y[1:-1] < y[:-2]) & (y[1:-1] <= y[2:]))
        if not len(dips):
            return np.zeros(0)
        slopes = (y[1:] - y[:-1]) / widths
        curvatures = (slopes[dips + 1] - slopes[dips]) / (widths[dips] + widths[dips + 1])
        steps = -(slopes[dips] / curvatures + widths[dips]) / 2
        deepest = np.argmin(y[dips + 1] - curvatures * steps**2)
        dip = dips[deepest]
        step = steps[deepest]
        left, right = widths[dip : dip + 2]
        # Parabolas creep towards a bottom whose one side is far longer than the other.
        if left > 10 * right:
            step = -np.sqrt(left * right)
        elif right > 10 * left:
            step = np.sqrt(left * right)
        if abs(step) < self._resolution / 2:
            return np.zeros(0)
        return self.points[[dip + 1]] + step

    def add(self, points: np.ndarray, values: np.ndarray) -> None:
        """`values` are relative to that at `best`."""
        self._idle += len(points)
        if values.min() < -self._worthwhile:
            self._idle = 0
        self._n_vain += 1
        if values.min() < 0:
            self._n_vain = 0
            self.best = points[values.argmin()]
        self.points, rows = np.unique(np.append(self.points, points), return_index=True)
        self.values = np.append(self.values, values)[rows] - min(values.min(), 0)
        self._worthwhile = WORTHWHILE * np.sort(self.values)[len(self.values) // 2]


class LineAnts(IndependentCaste):
    """Search along each variable for its best value, if the effects of variables add up.

    A dozen ants test that first. The search is Baudiš and Pošík's Brent-STEP: it closes in on the
    deepest dip by parabolas, and halves the gap that could most easily hide a deeper one.
    """

    def setup(self, problem: Problem, space: Space) -> None:
        self._space = space
        self._columns = np.flatnonzero(space.high > space.low)
        self._lines: list[Line] = []
        self._is_done = not 0 < len(self._columns) <= MOST_LINES

    def build(self, run: RunState, random_state: np.random.Generator) -> np.ndarray | None:
        if self._is_done:
            return None
        if not self._lines:
            if run.left < LEAST_POINTS * len(self._columns):
                return None
            self._known = run.archive[:1]
            if len(self._columns) > 1:
                return self._tests(random_state)
            self._start_lines()
        n_gaps = max(run.least_ants // len(self._lines) - 1, LEAST_GAPS // len(self._lines), 1)
        points = [line.next_points(n_gaps) for line in self._lines]
        # The first ant takes every line's best, and each other differs from it in one variable.
        self._line_of = np.repeat(np.arange(-1, len(points)), [1, *map(len, points)])
        positions = np.tile(self._best(), (len(self._line_of), 1))
        columns = self._columns[self._line_of[1:]]
        positions[np.arange(1, len(positions)), columns] = np.concatenate(points)
        self._is_done = len(positions) == 1
        return positions

    def _start_lines(self) -> None:
        space = self._space
        origin = self._known.positions[0]
        self._lines = [
            Line(origin[column], space.low[column], space.high[column], space.discrete[column])
            for column in self._columns
        ]

    def _best(self) -> np.ndarray:
        position = self._known.positions[0].copy()
        position[self._columns] = [line.best for line in self._lines]
        return position

    def _tests(self, random_state: np.random.Generator) -> np.ndarray:
        """Random ants, and then the same with only one half of their changes, and the other."""
        origin = self._known.positions
        far = self._space.random(N_TESTS, random_state)
        half = np.zeros(far.shape, bool)
        half[:, self._columns[::2]] = True
        half[:, self._columns] = random_state.permuted(half[:, self._columns], axis=1)
        return np.vstack([far, np.where(half, far, origin), np.where(half, origin, far)])

    def take(self, rows: np.ndarray, ants: Colony, score: Score) -> bool:
        known = Colony.join(self._known, ants)
        scores = score(known)
        if not np.isfinite(scores).all():
            self._is_done = True
        elif self._lines:
            self._extend_lines(rows, known, scores)
        elif len(rows) == 3 * N_TESTS and _adds_up(scores):
            self._start_lines()
        else:
            self._is_done = True
        return True

    def _extend_lines(self, rows: np.ndarray, known: Colony, scores: np.ndarray) -> None:
        """`known` ends with the generation's ants. Their origin may be one of the last's."""
        origins = self._rows_at_best(known)
        if not len(origins):  # it was lost or repaired, so the others have nothing to compare with
            self._is_done = True
            return
        if scores[origins[0]] - scores[0] > 1e3 * ROUNDING * abs(scores[0]):
            self._is_done = True  # the gains did not add up after all
        ants = known[len(known) - len(rows) :]
        values = scores[len(known) - len(rows) :] - scores[origins[0]]
        lines = self._line_of[rows]
        for index in np.unique(lines[lines >= 0]):
            own = lines == index
            self._lines[index].add(ants.positions[own, self._columns[index]], values[own])
        self._known = known[np.append(self._rows_at_best(known), origins)[:1]]

    def _rows_at_best(self, ants: Colony) -> np.ndarray:
        floor = self._space.floor
        return np.flatnonzero((floor(ants.positions) == floor(self._best())).all(axis=1))


def _adds_up(scores: np.ndarray) -> bool:
    """Of the origin, and then of the ants of `LineAnts._tests`."""
    both, first, second = (scores[1:] - scores[0]).reshape(3, -1)
    # A huge value, such as a user's mark for a failure, hides what the other half does.
    if (((both == first) & (second != 0)) | ((both == second) & (first != 0))).any():
        return False
    sizes = np.maximum(np.abs(scores[1:]).reshape(3, -1).max(axis=0), abs(scores[0]))
    allowed = ADDITIVE * np.abs(first) + ADDITIVE * np.abs(second) + ROUNDING * sizes
    return bool((np.abs(both - first - second) <= allowed).all() and both.any())
