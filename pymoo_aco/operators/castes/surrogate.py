"""Desirability that is learnt: what each option does to the objective and to each constraint."""

from dataclasses import replace

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco.colony import Colony
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.castes.base import Caste, Guides
from pymoo_aco.operators.penalty import FeasibilityFirst, Penalty
from pymoo_aco.space import Space

MOST_ENTRIES = 5_000_000  # of a model: variables x options x outputs
MOST_STEPS = 3  # between an ant and its origin, for their difference to teach
LEAST_VARIANCE = 0.02  # of a step, which starts at 1
KNOWN_VARIANCE = 0.3  # under which a step counts as known
MOVES = 6  # that an ant makes
CANDIDATES = 48  # among which it picks each move but the first


def _unit_for(objectives: np.ndarray) -> float:
    """One in which their differences fit single precision; 0 if they have none.

    It is a power of 2, and so changes no digit.
    """
    values = np.unique(objectives[objectives < np.inf])
    if len(values) < 2:
        return 0.0
    typical = np.median(np.diff(values))
    if 1e-12 < typical < 1e12:
        return 1.0
    return float(2 ** np.round(np.log2(typical)))


class AdditiveModel:
    """F, G and H change by `effects[variable, new option] - effects[variable, old option]`.

    It learns the `steps` between neighbouring options by a Kalman filter with diagonal covariance:
    an error is shared among the steps that were taken, in proportion to their `variances`.
    """

    def __init__(self, n_options: np.ndarray, n_outputs: int) -> None:
        shape = len(n_options), int(n_options.max())
        self.steps = np.zeros((*shape, n_outputs))  # from the option below
        self.effects = np.zeros(self.steps.shape, np.float32)
        self.variances = np.ones(shape)
        self._n_unknown = self.variances.cumsum(axis=1)

    def knows(self, variables: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        return self._n_unknown[variables, old] == self._n_unknown[variables, new]

    def learn(self, origins: Colony, ants: Colony) -> None:
        old = origins.options
        new = ants.options
        with np.errstate(invalid="ignore"):
            changes = ants.outputs - origins.outputs
        is_near = np.abs(new - old).sum(axis=1) <= MOST_STEPS
        teaches = is_near & (np.abs(changes) < 1e30).all(axis=1)
        rows, variables = np.nonzero(teaches[:, None] & (old != new))
        if not len(rows):
            return
        old = old[rows, variables]
        new = new[rows, variables]
        counts = np.abs(new - old)
        lowest = variables * self.variances.shape[1] + np.minimum(old, new) + 1
        cells = np.repeat(lowest - counts.cumsum() + counts, counts) + np.arange(counts.sum())
        cells, columns = np.unique(cells, return_inverse=True)
        taken = np.zeros((len(changes), len(cells)))
        taken[np.repeat(rows, counts), columns] = np.repeat(np.sign(new - old), counts)
        self._correct(
            np.unravel_index(cells, self.variances.shape), taken[teaches], changes[teaches]
        )
        touched = np.unique(variables)
        self.effects[touched] = self.steps[touched].cumsum(axis=1)
        self._n_unknown[touched] = (self.variances[touched] > KNOWN_VARIANCE).cumsum(axis=1)

    def _correct(
        self, cells: tuple[np.ndarray, ...], taken: np.ndarray, changes: np.ndarray
    ) -> None:
        """`taken` is 1 or -1 where an ant, a row, took the step of a cell up or down."""
        weights = np.abs(taken) * self.variances[cells]
        gains = weights / (weights.sum(axis=1, keepdims=True) + 1e-300)
        overlaps = np.maximum(gains.sum(axis=0), 1)[:, None]  # of ants that correct one step
        self.steps[cells] += (gains * taken).T @ (changes - taken @ self.steps[cells]) / overlaps
        self.variances[cells] = np.maximum(
            self.variances[cells] * (1 - gains).prod(axis=0), LEAST_VARIANCE
        )


class SurrogateAnts(Caste):
    """Change one option at random, then others that an `AdditiveModel` says will pay.

    The model learns from the ants of all castes, so it costs no evaluations.
    """

    builds_permutations = False

    @staticmethod
    def suits(problem: Problem, space: Space) -> bool:
        entries = space.n_var * float(space.n_options.max()) * (1 + problem.n_constr)
        return space.is_discrete and problem.n_obj == 1 and entries <= MOST_ENTRIES

    def setup(self, problem: Problem, space: Space) -> None:
        if not self.suits(problem, space):
            raise UsageError(
                "SurrogateAnts need one objective, and discrete variables with at most "
                f"{MOST_ENTRIES:,} variables x options x outputs. Leave them out of the castes."
            )
        self.model = AdditiveModel(space.n_options, 1 + problem.n_constr)
        self._penalty: Penalty = FeasibilityFirst()
        self._unit = 0.0  # of the objective, in the model

    def observe(self, archive: Colony) -> None:
        self._archive = archive

    def compare(self, origins: Colony, ants: Colony, penalty: Penalty) -> None:
        if not self._unit:
            self._unit = _unit_for(np.append(origins.f, ants.f))
        unit = self._unit or 1.0
        self.model.learn(replace(origins, F=origins.F / unit), replace(ants, F=ants.F / unit))
        is_ours = type(penalty).__module__ == Penalty.__module__
        if is_ours:  # another may read what no model predicts
            self._penalty = penalty

    def _scores(self, outputs: np.ndarray) -> np.ndarray:
        rows = outputs.reshape(-1, outputs.shape[-1])
        n_inequalities = self._archive.G.shape[1]
        F = rows[:, :1].astype(float) * self._unit
        G = rows[:, 1 : 1 + n_inequalities]
        H = rows[:, 1 + n_inequalities :]
        cv = np.maximum(G, 0).sum(axis=1) + np.abs(H).sum(axis=1)
        predicted = Colony(rows[:, :0], F, G, H, cv.astype(float))
        return self._penalty(predicted).reshape(outputs.shape[:-1])

    def __call__(
        self, guides: Guides, space: Space, random_state: np.random.Generator
    ) -> np.ndarray:
        options = guides.own.astype(int)
        ants = np.arange(len(guides.own))
        rows = {each.tobytes(): row for row, each in enumerate(self._archive.positions)}
        outputs = self._archive[[rows[each.tobytes()] for each in guides.own]].outputs
        outputs[:, 0] = 0  # only changes matter, and they would drown in a large objective
        outputs = np.clip(outputs, -1e30, 1e30).astype(np.float32)
        is_free = np.ones(options.shape, bool)
        best = options.copy()
        least = np.full(len(ants), np.inf)
        for move in range(MOVES):
            n_candidates = CANDIDATES
            score_if_unknown = np.inf
            if move == 0:  # an ant whose first move is unknown stops there, and so measures it
                n_candidates = 1
                score_if_unknown = -np.inf
            variables = random_state.integers(space.n_var, size=(len(ants), n_candidates))
            old = options[ants[:, None], variables]
            new = _nearby(old, space.n_options[variables], random_state)
            predicted = self.model.effects[variables, new]
            predicted -= self.model.effects[variables, old]
            predicted += outputs[:, None]
            scores = self._scores(predicted)
            counts = self.model.knows(variables, old, new) & is_free[ants[:, None], variables]
            scores[~counts | (new == old)] = score_if_unknown
            chosen = ants, scores.argmin(axis=1)
            variables = variables[chosen]
            new = new[chosen]
            scores = scores[chosen]
            moves = scores < np.inf
            is_best = scores < least
            options[ants[moves], variables[moves]] = new[moves]
            is_free[ants, variables] = False
            outputs[moves] = predicted[chosen][moves]
            best[is_best] = options[is_best]
            least[is_best] = scores[is_best]
        return np.where(best == np.floor(guides.own), guides.own, best + 0.5)


def _nearby(
    options: np.ndarray, n_options: np.ndarray, random_state: np.random.Generator
) -> np.ndarray:
    jumps = random_state.geometric(0.7, options.shape)
    jumps[random_state.random(options.shape) < 0.5] *= -1
    is_inside = (options + jumps >= 0) & (options + jumps < n_options)
    return np.where(is_inside, options + jumps, options - jumps) % n_options
