"""The caste that learns how variables go together."""

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.castes.independent import IndependentCaste, RunState, Score
from pymoo_aco.operators.castes.pheromone import has_trails
from pymoo_aco.operators.gaussian import AdaptiveGaussian
from pymoo_aco.operators.quadratic import QuadraticModel
from pymoo_aco.operators.restart import SettledScores
from pymoo_aco.space import Space

MOST_VARIABLES = 200  # for `ACO` to choose this caste
LEAST_RANKED = 4
WIDE = 0.2  # a new kernel's deviation, as a share of each variable's range
NARROW = 0.02  # that of one which refines the archive's best
RESOLUTION = 1e-13  # the deviation at which it has converged
MOST_CONDITION = 1e7
OPTION_DEVIATION = 0.2  # at least, so that a discrete variable can still change
OWN_BUDGET = 1000  # evaluations a variable; of any more, it leaves half to the archive
GENERATIONS = 38  # for a restart, times the root of the number of variables
MOST_GROWTH = 8  # of a generation, from one start to the next
# Under noise
NOISY_GROWTH = 5  # of the first generation
LEAST_GENERATIONS = 60
BLURRED = 2.0  # the deviation of a generation's scores over the noise's, under which it grows
DROWNED = 1.25  # and that under which the kernel widens


def _columns(space: Space) -> np.ndarray:
    """The variables that a kernel moves. Where most have few options, it moves only the others."""
    moves = (space.high > space.low) & (space.n_options != 1) & ~space.unordered
    fine = moves & ~has_trails(space)
    if 0 < 2 * np.count_nonzero(fine) < np.count_nonzero(moves):
        return np.flatnonzero(fine)
    return np.flatnonzero(moves)


class CovarianceAnts(IndependentCaste):
    """Draw from one Gaussian kernel, whose axes turn and stretch to fit the valley, as in CMA-ES.

    One ant goes to the optimum of a `QuadraticModel`, as in Hansen's lq-CMA-ES. A kernel that has
    converged starts again elsewhere, with more ants. Variables without an order keep the values of
    the archive's best.

    opens_at: the share of the run after which they start. Above 0, they refine the archive's best.
    """

    def __init__(self, opens_at: float = 0.0) -> None:
        self.opens_at = checks.in_range("opens_at", opens_at, 0, 1, "[)")

    @classmethod
    def default_for(cls, space: Space, budget: int) -> "CovarianceAnts | None":
        """None where they do not suit. Options are left to the archive first, as it does better."""
        n = len(_columns(space))
        if not 0 < n <= MOST_VARIABLES or space.optional.any():
            return None
        if not ((has_trails(space) | space.unordered) & (space.n_options > 1)).any():
            return cls()
        needed = 200 + 70 * n**2
        return cls(opens_at=1 - float(np.clip(needed / budget, 0.05, 0.6)))

    def setup(self, problem: Problem, space: Space) -> None:
        self.columns = _columns(space)
        if not len(self.columns):
            raise UsageError(
                "CovarianceAnts need a real or integer variable that is not fixed. Leave them out "
                "of the castes."
            )
        self._low = space.low[self.columns]
        self._high = space.high[self.columns]
        self._discrete = space.discrete[self.columns]
        self._spans = self._high - self._low
        self._least_deviations = np.where(self._discrete, OPTION_DEVIATION, 1e-30 * self._spans)
        self.kernel: AdaptiveGaussian | None = None
        self._has_converged = False
        self._means: list[np.ndarray] = []
        self._n_ants = 0.0

    def _evaluations_left(self, run: RunState) -> float:
        """For kernels that are yet to start."""
        if self.opens_at or run.noise:
            return run.left
        spare = run.spent + run.left - OWN_BUDGET * len(self.columns)
        return run.left - max(spare, 0) / 2

    def _start(self, run: RunState, random_state: np.random.Generator) -> None:
        """The first kernel lies on the archive's best, and later ones anywhere."""
        n = len(self.columns)
        usual = max(int(4 + 3 * np.log(n)), LEAST_RANKED + 2)  # as repeats are dropped
        self._base = run.archive.positions[0]
        mean = self._base[self.columns]
        width = WIDE
        if self.kernel is not None:
            affordable = self._evaluations_left(run) / (GENERATIONS * n**0.5)
            self._n_ants = max(usual, min(MOST_GROWTH * self._n_ants, affordable))
            mean = self._low + self._spans * random_state.uniform(0.1, 0.9, n)
        elif run.noise is not None:
            self._n_ants = max(usual, min(NOISY_GROWTH * usual, run.left / LEAST_GENERATIONS))
        else:
            self._n_ants = usual
        if self.kernel is None and self.opens_at and run.noise is None:
            width = NARROW
        self.kernel = AdaptiveGaussian(mean, width * self._spans)
        self._model = QuadraticModel(n)
        self._has_settled = SettledScores(n, run.archive.f[0])
        self._has_converged = False
        self._means = []

    def build(self, run: RunState, random_state: np.random.Generator) -> np.ndarray | None:
        if self._has_converged and not (run.restarts and self._evaluations_left(run) > 0):
            return None
        if self._has_converged or self.kernel is None:
            self._start(run, random_state)
        kernel = self.kernel
        assert kernel is not None
        self._noise = run.noise
        self._most_ants = max(self._n_ants, (run.spent + run.left) / LEAST_GENERATIONS)
        kernel.deviations = np.clip(kernel.deviations, self._least_deviations, self._spans)
        self._drawn = kernel.sample(run.rounded_up(int(self._n_ants)), random_state)
        guess = self._model.optimum(kernel)
        self._has_guess = guess is not None
        if guess is not None:
            self._drawn[0] = np.clip(guess, self._low, self._high)
        return self._positions(self._drawn)

    def _positions(self, points: np.ndarray) -> np.ndarray:
        positions = np.repeat(self._base[None], len(points), axis=0)
        positions[:, self.columns] = np.clip(points, self._low, self._high)
        return positions

    def take(self, rows: np.ndarray, ants: Colony, score: Score) -> bool:
        kernel = self.kernel
        assert kernel is not None
        scores = score(ants)
        finite = np.sort(scores[scores < np.inf])
        if len(rows) < LEAST_RANKED or not len(finite):
            kernel.deviations = kernel.deviations / 2  # they may have failed for straying too far
            return False
        points = ants.positions[:, self.columns]
        self._model.add(np.where(self._discrete, np.floor(points) + 0.5, points), scores)
        # An ant stops on a bound, but counts where it was drawn, at a price. Or its shortened step
        # would shrink the kernel in all variables.
        drawn = self._drawn[rows]
        excess = drawn - np.clip(drawn, self._low, self._high)
        spread = finite[len(finite) * 3 // 4] - finite[0]
        oversteps = ((excess / kernel.deviations) ** 2).sum(axis=1) / len(self.columns)
        with np.errstate(over="ignore"):  # a user may mark failures with the largest float
            order = np.lexsort((oversteps, scores - finite[0] + spread * oversteps))
        if self._has_guess:
            self._model.hear(won=rows[order[0]] == 0)
        kernel.update((points + excess)[order])
        if self._noise is not None:
            self._means.append(kernel.mean)
        if self._noise and spread < 100 * self._noise:  # too blurred to tell convergence
            self._outgrow_noise(kernel, float(np.std((finite - finite[0]) / self._noise)))
        else:
            self._has_converged = self._is_spent(kernel, finite[0], spread, len(ants))
        return True

    def _outgrow_noise(self, kernel: AdaptiveGaussian, clarity: float) -> None:
        if clarity < BLURRED:
            self._n_ants = min(1.1 * self._n_ants, self._most_ants)
        if clarity < DROWNED:  # ants further apart show the slope, and their mean is still precise
            kernel.deviations = 1.1 * kernel.deviations

    def _is_spent(self, kernel: AdaptiveGaussian, best: float, spread: float, n_ants: int) -> bool:
        if self._discrete.any():  # ants at other options keep the scores apart
            spread = 0.0
        if self._has_settled(best, spread, n_ants) or kernel.condition > MOST_CONDITION:
            return True
        widths = (kernel.deviations / self._spans)[~self._discrete]
        # Bounds that only stand for infinity are no measure of how finely to search.
        size = np.clip(1e3 * np.abs(kernel.mean / self._spans).max(), 1e-9, 1)
        return len(widths) > 0 and bool(widths.max() < RESOLUTION * size)

    def centres(self) -> list[np.ndarray]:
        """The kernel's mean, averaged over more or fewer of its last generations."""
        n_means = len(self._means)
        if not n_means:
            return []
        counts = (1 + int(share * n_means) for share in (0.25, 0.1, 0.0, 0.5))
        return list(self._positions(np.array([np.mean(self._means[-k:], axis=0) for k in counts])))
