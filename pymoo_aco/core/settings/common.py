"""The keywords that every algorithm takes, as editors and type checkers read them."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypedDict

import numpy as np
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.core.termination import Termination
from pymoo.util.archive import Archive
from pymoo.util.display.display import Display
from pymoo.util.display.output import Output

# Solutions as rows or dicts, a `Population` (which is an array), or what draws them.
InitialColony: TypeAlias = np.ndarray | Sequence[object] | dict[str, object] | Sampling


class PymooKeywords(TypedDict, total=False):
    """Those of pymoo's `Algorithm`."""

    termination: Termination | str | tuple | None
    output: Output | None
    display: Display | None
    callback: Callable[[Any], object] | None
    archive: Archive | None
    return_least_infeasible: bool
    save_history: bool
    verbose: bool
    seed: int | None
    evaluator: Evaluator | None


class CommonKeywords(PymooKeywords, total=False):
    """Those of `AntAlgorithm`. Write `**kwargs: Unpack[CommonKeywords]` to pass them on."""

    pop_size: int | None
    sampling: InitialColony | Callable[..., np.ndarray] | None
    initial: InitialColony | None
    starts: bool
    n_offsprings: int | None
    repair: Repair | None
    eliminate_duplicates: bool | DuplicateElimination | None
    permutation: bool | None
    first: int | None
    last: int | None
    progress: bool
