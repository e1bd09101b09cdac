"""Setting up a run's algorithm from the solutions of a checkpoint, and reading them out again."""

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination import get_termination
from pymoo.termination.max_time import TimeBasedTermination

from pymoo_aco.colony import Colony
from pymoo_aco.core.base import AntAlgorithm
from pymoo_aco.study.rivals import Relaxed, rival
from wds_problems.cli.algorithms import ANTS
from wds_problems.cli.run.protocols import DesignProblem

TOO_FEW_TO_BREED = 10  # pymoo's algorithms start afresh from no more solutions than this


class _Deadline(TimeBasedTermination):
    """A time limit that does not pace a run which is well within it, so that a seed fixes that."""

    def _update(self, algorithm: Algorithm) -> float:
        share = super()._update(algorithm)
        if share > 0.1:
            return share
        return 0.0


def termination(evaluations: int | None, seconds: float | None) -> Termination:
    """Ends a run at whichever of these limits it reaches first."""
    criteria = []
    if evaluations:
        criteria.append(get_termination("n_eval", evaluations))
    if evaluations and seconds:
        criteria.append(_Deadline(seconds))
    elif seconds:
        criteria.append(TimeBasedTermination(seconds))
    return TerminateIfAny(*criteria)


def set_up(
    name: str,
    problem: DesignProblem,
    solutions: list[list[float]],
    until: Termination,
    seed: int | list[int],
) -> Algorithm:
    """The algorithm of this name, ready for its first step. It starts from any `solutions`."""
    start = None
    if solutions:
        start = np.array(solutions)
    if name in ANTS:
        algorithm = ANTS[name](initial=start)
    else:
        algorithm, problem = rival(name, problem)
        if start is not None and len(start) > TOO_FEW_TO_BREED:
            if isinstance(problem, Relaxed):
                start = problem.space.encode(start)
            if name == "CMAES":
                algorithm.x0 = start[0]
            else:
                algorithm.initialization.sampling = start[: algorithm.pop_size]
    algorithm.setup(problem, termination=until, seed=seed)
    return algorithm


def _kept_ants(algorithm: Algorithm) -> Colony:
    if algorithm.problem.n_obj > 1:
        return algorithm.best
    archive = getattr(algorithm, "solutions", None)
    if archive:
        return archive
    return algorithm.colony


def solutions_of(algorithm: Algorithm) -> list[list[float]] | None:
    """Its archive, front or population, in the problem's own variables. None before it has one."""
    if isinstance(algorithm, AntAlgorithm) and algorithm.best is not None:
        return algorithm.space.decode(_kept_ants(algorithm).positions).tolist()
    if not algorithm.is_initialized:
        return None
    X = algorithm.pop.get("X")
    if isinstance(algorithm.problem, Relaxed):
        X = algorithm.problem.decode(X)
    return X.tolist()
