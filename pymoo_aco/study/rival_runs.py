"""Stored runs of rivals that were made without their problem's starting points."""

import copy
import warnings
from collections.abc import Iterable

from pymoo.core.algorithm import Algorithm

from pymoo_aco.study.resuming import Entrant
from pymoo_aco.study.rivals import starting_points, takes_starts
from pymoo_aco.study.store import Record


def algorithm_entrant(algorithm: Algorithm | str) -> Entrant:
    if takes_starts(algorithm):
        return _RivalWithStarts(algorithm)
    return Entrant("algorithm", algorithm)


class _RivalWithStarts(Entrant):
    """It also knows the runs that it made without starts, so that their study resumes."""

    def __init__(self, algorithm: Algorithm) -> None:
        super().__init__("algorithm", algorithm)
        former = copy.copy(algorithm)
        former.initialization = copy.copy(algorithm.initialization)
        former.initialization.sampling = algorithm.initialization.sampling.sampling
        self.without_starts = Entrant("algorithm", former)

    def made(self, run: Record) -> bool:
        return super().made(run) or self.without_starts.made(run)


def warn_of_mixed_starts(
    runs: Iterable[Record], problems: dict[str, Entrant], algorithms: dict[str, Algorithm | str]
) -> None:
    """`runs` are those that stand, and those still to be made, which have no status yet."""
    with_starts = set()
    without: dict[str, set[str]] = {}
    for run in runs:
        is_named = isinstance(run["settings"]["algorithm"], str)
        if not (is_named or run.get("starts") or takes_starts(algorithms.get(run["algorithm"]))):
            continue
        if run.get("starts") or "status" not in run:
            with_starts.add(run["problem"])
        else:
            without.setdefault(run["problem"], set()).add(run["algorithm"])
    for label, rivals in without.items():
        if label in with_starts and len(starting_points(problems[label].value)):
            warnings.warn(
                f"The stored runs of {', '.join(sorted(rivals))} on {label!r} include some made "
                "without the problem's starting points, which newer runs get. For a fair "
                "comparison, use another folder.",
                stacklevel=4,
            )
