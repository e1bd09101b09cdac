"""The base of every ant algorithm: its keywords, and a run from its setup to its result."""

import copy
import warnings
from collections.abc import Callable
from typing import Any, ClassVar, Self, Unpack

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.util.display.single import SingleObjectiveOutput

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.core.asking import AskTellAlgorithm
from pymoo_aco.core.misuse import (
    warn_if_not_constructed,
    warn_if_off_graph,
    warn_of_distances_attribute,
    warn_of_no_feasible,
)
from pymoo_aco.core.settings.attributes import INITIAL_TYPES, ReadAtSetup, TerminationSetting
from pymoo_aco.core.settings.common import InitialColony, PymooKeywords
from pymoo_aco.core.settings.signatures import keywords_of, own_keywords
from pymoo_aco.core.settings.tuning import Ranges, hyperparameters
from pymoo_aco.errors import UsageError
from pymoo_aco.space import Space

_MINIMIZE_KEYWORDS = [*own_keywords(Algorithm), "progress", "pf"]


class AntAlgorithm(AskTellAlgorithm):
    """A subclass says how ants are built (`_build`) and what is learnt from them (`_learn`).

    Each keyword of its constructor can be read and assigned, also where an operator holds it. Its
    `tuning_ranges` say which of them pymoo's hyperparameter tools vary, and how far.

    initial: the first colony: an array, a list, a `Population` or a pymoo `Sampling`. As in pymoo,
        `sampling` takes those too; otherwise it takes the operator that builds the ants.
    starts: without `initial`, the first colony includes the problem's `starting_points()`.
    n_offsprings: a steady colony size. Every colony has so many ants, except the last of a budget,
        and the first if `pop_size` or `initial` says otherwise.
    repair: a pymoo `Repair`, through which every ant passes before it is evaluated.
    eliminate_duplicates: True, or a pymoo `DuplicateElimination`, to replace ants that repeat one
        another or the last colony.
    permutation: whether solutions are orderings of the items 0 to `n_var` - 1. By default they are
        if the problem or a `PermutationRandomSampling` implies it.
    first, last: the items that every permutation starts and ends with.
    progress: show a progress bar.
    """

    tuning_ranges: ClassVar[Ranges] = {"pop_size": (10, 200)}

    is_initialized: bool
    termination = TerminationSetting()
    permutation = ReadAtSetup[bool | None]()
    first = ReadAtSetup[int | None]()
    last = ReadAtSetup[int | None]()
    seed = ReadAtSetup[int | None]()

    def __init__(
        self,
        *,
        pop_size: int | None = None,
        sampling: InitialColony | Callable[..., np.ndarray] | None = None,
        initial: InitialColony | None = None,
        starts: bool = True,
        n_offsprings: int | None = None,
        repair: Repair | None = None,
        eliminate_duplicates: bool | DuplicateElimination | None = None,
        permutation: bool | None = None,
        first: int | None = None,
        last: int | None = None,
        progress: bool = False,
        **kwargs: Unpack[PymooKeywords],
    ) -> None:
        checks.known_keywords(type(self).__name__, kwargs, keywords_of(type(self)))
        self._progress = progress
        kwargs.setdefault("output", SingleObjectiveOutput())
        super().__init__(**kwargs)
        if isinstance(sampling, INITIAL_TYPES):
            if initial is not None:
                warnings.warn(
                    "sampling gives the first colony, so initial is unused.", stacklevel=3
                )
            initial = sampling
            sampling = None
        if initial is not None and not isinstance(initial, INITIAL_TYPES):
            initial = np.array(initial)
        if not isinstance(eliminate_duplicates, bool):
            example = "True, False or a pymoo DuplicateElimination"
            checks.operator("eliminate_duplicates", eliminate_duplicates, ["do"], example)
        self.pop_size = pop_size
        self.n_offsprings = n_offsprings
        self.initial = initial
        self.starts = starts
        self.sampling = sampling
        self.repair = checks.operator("repair", repair, ["do"], "a pymoo Repair")
        self.eliminate_duplicates = eliminate_duplicates
        self.permutation = checks.one_of("permutation", permutation, (True, False, None))
        self.first = first
        self.last = last
        self.parameters = hyperparameters(self)
        self._sampling_given = sampling is not None
        self._asked = None

    @property
    def progress(self) -> bool:
        return self._progress

    @progress.setter
    def progress(self, progress: bool) -> None:
        self._progress = progress

    # What a subclass may supply, beside `_build` and `_learn`

    def _prepare(self) -> None:
        """Sets up for `self.problem` and `self.space`."""

    def _check_objectives(self, problem: Problem) -> None:
        if problem.n_obj != 1:
            raise UsageError(
                f"{type(self).__name__} minimises one objective, and this problem has "
                f"{problem.n_obj}. Use MOACO."
            )

    # What a subclass may use

    def judged(self, ants: Colony) -> Colony:
        """The ants to rank: pymoo's adaptive constraint wrappers forgive some violations."""
        config = self.__dict__.get("adapted_config")
        if config is None:
            return ants
        return ants.as_judged_by(config)

    def set_up_operator(self, name: str) -> None:
        """Readies an operator for this run. One that replaces it during the run passes here too."""
        if name == "penalty":
            self.penalty.setup(self.problem)

    # pymoo's interface

    def _make_space(self, problem: Problem) -> Space:
        permutation = self.permutation
        if permutation is None and isinstance(self.initial, PermutationRandomSampling):
            permutation = True
        return Space(problem, permutation, self.first, self.last)

    def setup(self, problem: Problem, **kwargs: Any) -> Self:
        checks.known_keywords("minimize()", kwargs, _MINIMIZE_KEYWORDS)
        self._check_objectives(problem)
        self._is_set_up = False
        self._given_size = self.pop_size
        self.space = self._make_space(problem)
        self.problem = problem
        if self.permutation is None and not self.space.is_permutation:
            warn_of_distances_attribute(problem, self.space)
        self._start_records()
        self._usual_budget = self.default_budget(problem)
        # pymoo's default gives up on a run that is still infeasible, or pauses for 30 iterations.
        if not kwargs.get("termination"):
            kwargs["termination"] = self.termination or ("n_eval", self._usual_budget)
        kwargs.setdefault("verbose", self.verbose)
        kwargs.setdefault("progress", self._progress)
        super().setup(problem, **kwargs)
        if "adapted_config" in self.__dict__:  # its evaluator counts nothing; `judged` does its job
            self.evaluator = getattr(self.evaluator, "wrapped", self.evaluator)
        self._prepare()
        self._is_set_up = True
        self.parameters = {}
        self._n_asked = 0
        return self

    def _initialize(self) -> None:
        assigned = self._populations.get("assigned")
        if assigned is not None and self.initial is None:
            self.__dict__["initial"] = assigned
        super()._initialize()
        self._populations = {}

    @property
    def _needs_individuals(self) -> bool:
        """Whether this iteration must take pymoo's slower way, through ask and tell."""
        if not self.is_initialized:
            was_assigned = self._populations.get("assigned") is not None
            if self.initial is not None or was_assigned:
                return True
        is_watched = self.archive is not None or "adapted_config" in self.__dict__
        return is_watched or self._asked is not None or not self._evaluates_matrices

    def next(self) -> None:
        if self._needs_individuals:
            super().next()
            return
        if not self.is_initialized:
            self._initialize()
        self._adopt_pop()
        ants, as_built = self._next_ants()
        colony = self._evaluate_in_time(ants, in_one_batch=bool(self.n_offsprings))
        if as_built:
            self._take(colony, built_rows=np.arange(len(colony)))
        else:
            self._take(colony, built_rows=np.arange(0))
        if self.seconds_left <= 0:
            self.termination.terminate()
        self.is_initialized = True
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _post_advance(self) -> None:
        super()._post_advance()
        self._adopt_pop()

    def result(self) -> Result:
        self._stop_waiting()
        self._confirm()
        result = super().result()
        if self.best is not None and not self.best.cv.any():
            warn_if_off_graph(self.problem, self.space, self.best)
            warn_if_not_constructed(self.space, self.best)
        if result.X is None and self.best is not None:
            warn_of_no_feasible(self.best)
        return result

    def __getstate__(self) -> dict[str, Any]:
        """Without the populations that can be made again."""
        state: dict[str, Any] = self.__dict__ | {"_populations": {}}
        assigned = self._populations.get("assigned")
        if assigned is not None:
            state["_populations"] = {"pop": assigned, "assigned": assigned}
        if getattr(self.display, "progress", None):  # a live progress bar cannot be copied
            state["display"] = copy.copy(self.display)
            state["display"].progress = None
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        for parameter in self.parameters.values():  # pymoo's wrappers share them with the wrapped
            parameter.algorithm = self
