"""pymoo's own algorithms, set up fairly for a problem's kind of variables."""

from math import comb
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from pymoo_aco import checks
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import hint, is_wrapper
from pymoo_aco.operators.promising import PromisingOptions
from pymoo_aco.space import Space
from pymoo_aco.study.priorities import Prioritised

RIVALS = ("GA", "DE", "PSO", "CMAES", "NSGA2", "NSGA3")
_SPELLINGS = {"CMA-ES": "CMAES", "NSGA-II": "NSGA2", "NSGA-III": "NSGA3"}
N_DIRECTIONS = 100  # about as many as NSGA-II has individuals


class RoundIntegers(Repair):
    def __init__(self, columns: np.ndarray) -> None:
        super().__init__()
        self.columns = columns

    def _do(self, problem: Problem, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        return np.where(self.columns, np.rint(X.astype(float)), X)


class RoundToPromising(Repair):
    def __init__(self, space: Space, promising: PromisingOptions) -> None:
        super().__init__()
        self.space = space
        self.promising = promising

    def _do(self, problem: Problem, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        positions = self.space.encode(np.rint(X.astype(float)))
        return self.space.decode(self.promising.nearest(positions))


class RandomOrders(Sampling):
    """pymoo's own sampling of permutations always counts from 0."""

    def __init__(self, space: Space) -> None:
        super().__init__()
        self.space = space

    def _do(
        self, problem: Problem, n_samples: int, random_state: np.random.Generator, **kwargs: Any
    ) -> np.ndarray:
        return self.space.decode(self.space.random(n_samples, random_state))


class Relaxed(Problem):
    """Any bounded problem over real variables, where each option owns an equal stretch.

    DE and PSO need this: rounding their individuals would erase the small steps that they live on.
    A permutation is the order of random keys.
    """

    def __init__(self, problem: Problem) -> None:
        self.inner = problem
        self.space = Space(problem)
        sizes = {name: getattr(problem, name) for name in ("n_obj", "n_ieq_constr", "n_eq_constr")}
        super().__init__(
            n_var=self.space.n_var,
            xl=self.space.low,
            xu=self.space.high,
            requires_kwargs=True,
            **sizes,
        )

    def decode(self, positions: np.ndarray) -> np.ndarray:
        if self.space.is_permutation:
            return self.space.decode(np.argsort(positions, axis=-1, kind="stable") + 0.5)
        return self.space.decode(np.clip(positions, self.xl, self.xu))

    def encode(self, X: np.ndarray) -> np.ndarray:
        positions = self.space.encode(X)
        if self.space.is_permutation:
            return np.argsort(positions, axis=-1) + 0.5
        return positions

    def _evaluate(self, X: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        out.update(self.inner.evaluate(self.decode(X), return_as_dictionary=True, **kwargs))
        out.pop("X", None)  # a repaired solution is in the inner problem's terms


class RelaxedToPromising(Relaxed):
    """The stretch of each other option goes to the nearest that is promising."""

    def __init__(self, problem: Problem, promising: PromisingOptions) -> None:
        super().__init__(problem)
        self.promising = promising

    def decode(self, positions: np.ndarray) -> np.ndarray:
        return super().decode(self.promising.nearest(np.clip(positions, self.xl, self.xu)))


class StartsFirst(Sampling):
    """Another sampling, with the problem's `starting_points()` in place of its first rows."""

    def __init__(self, sampling: Sampling) -> None:
        super().__init__()
        self.sampling = sampling

    def do(self, problem: Problem, n_samples: int, *args: Any, **kwargs: Any) -> Population:
        population = self.sampling(problem, n_samples, *args, **kwargs)
        for individual, x in zip(population, starting_points(problem), strict=False):
            individual.X = x
        return population


def starting_points(problem: Problem) -> np.ndarray:
    """Those that ants would get, checked and in the problem's own form. There may be none."""
    if isinstance(problem, Relaxed | Prioritised):
        inner = starting_points(problem.inner)
        if not len(inner):
            return inner
        return problem.encode(inner)
    if is_wrapper(problem):
        return np.empty(0)
    given = hint(problem, "starting_points")
    if given is None or not len(given):
        return np.empty(0)
    space = Space(problem)
    return space.decode(space.encode(given, source="starting_points()"))


def takes_starts(algorithm: Algorithm | str | None) -> bool:
    """Whether `rival` has set this algorithm up to begin with its problem's starting points."""
    initialization = getattr(algorithm, "initialization", None)
    return isinstance(getattr(initialization, "sampling", None), StartsFirst)


def rival_name(name: str) -> str:
    return checks.one_of("An algorithm given by name", _SPELLINGS.get(name, name), RIVALS)


def rival(
    name: str, problem: Problem, *, starts: bool = True, **settings: Any
) -> tuple[Algorithm, Problem]:
    """One of `RIVALS`, and the form of the problem to give it.

    GA, NSGA-II and NSGA-III get the operators that pymoo's manual advises for the variables. DE,
    PSO and CMA-ES get the problem as real variables, which its `decode` turns back into its own.
    All get a `construction()` in such a form, as a priority for each move.

    starts: the first population begins with the problem's `starting_points()`, as the ants' first
        colony does, unless the settings give that population.
    """
    algorithm, form = _set_up(rival_name(name), problem, settings)
    sampling = algorithm.initialization.sampling
    if starts and callable(sampling) and len(starting_points(problem)):
        algorithm.initialization.sampling = StartsFirst(sampling)
    return algorithm, form


def _set_up(name: str, problem: Problem, settings: dict[str, Any]) -> tuple[Algorithm, Problem]:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.algorithms.soo.nonconvex.pso import PSO

    if problem.n_obj > 1 and not name.startswith("NSGA"):
        raise UsageError(f"{name} minimises one objective. Use NSGA2, NSGA3 or MOACO.")
    space = Space(problem)
    if space.construction:
        problem = Prioritised(problem, space.construction)
        space = Space(problem)
    promising = PromisingOptions.of(problem, space)
    if name in ("DE", "PSO", "CMAES"):
        algorithm = {"DE": DE, "PSO": PSO, "CMAES": _cma_es}[name](**settings)
        if promising:
            return algorithm, RelaxedToPromising(problem, promising)
        if space.names or space.discrete.any():
            return algorithm, Relaxed(problem)
        return algorithm, problem
    if name == "NSGA3":
        settings = {"ref_dirs": _directions(problem.n_obj)} | settings
    make = {"GA": GA, "NSGA2": NSGA2, "NSGA3": NSGA3}[name]
    operators = _genetic_operators(space)
    if promising and not space.names:
        operators["repair"] = RoundToPromising(space, promising)
    return make(**operators | settings), problem


def _cma_es(**settings: Any) -> Algorithm:
    from pymoo_aco.study.cma_es import CMAES  # slow to import

    return CMAES(**settings)


def _directions(n_obj: int) -> np.ndarray:
    """Das and Dennis's, with Deb and Jain's inner layer where none would lie inside the front."""
    from pymoo.util.ref_dirs import get_reference_directions

    if n_obj < 2:
        raise UsageError("NSGA3 needs two or more objectives. Use GA.")
    parts = min(range(1, N_DIRECTIONS), key=lambda p: abs(comb(n_obj + p - 1, p) - N_DIRECTIONS))
    layers = [(parts, 1.0)]
    if parts < n_obj - 1:
        layers.append((max(parts - 1, 1), 0.5))
    return np.vstack(
        [
            get_reference_directions("das-dennis", n_obj, n_partitions=p, scaling=s)
            for p, s in layers
        ]
    )


def _genetic_operators(space: Space) -> dict[str, object]:
    from pymoo.core import mixed
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.sampling import rnd

    if space.is_permutation:
        return {
            "sampling": RandomOrders(space),
            "crossover": OrderCrossover(),
            "mutation": InversionMutation(),
        }
    if space.names:
        duplicates = mixed.MixedVariableDuplicateElimination()
        return {
            "sampling": mixed.MixedVariableSampling(),
            "mating": mixed.MixedVariableMating(eliminate_duplicates=duplicates),
            "eliminate_duplicates": duplicates,
        }
    if space.dtype == bool:
        return {
            "sampling": rnd.BinaryRandomSampling(),
            "crossover": TwoPointCrossover(),
            "mutation": BitflipMutation(),
        }
    if not space.discrete.any():
        return {}
    sampling = rnd.FloatRandomSampling()
    if space.is_discrete:
        sampling = rnd.IntegerRandomSampling()
    return {
        "sampling": sampling,
        "crossover": SBX(prob=1.0, eta=3.0, vtype=float),
        "mutation": PM(prob=1.0, eta=3.0, vtype=float),
        "repair": RoundIntegers(space.discrete),
    }
