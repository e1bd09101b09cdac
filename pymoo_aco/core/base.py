"""What makes an ant algorithm a pymoo `Algorithm`."""

import copy
import inspect
import warnings
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.util.display.single import SingleObjectiveOutput
from pymoo.util.optimum import filter_optimum

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.core import admission, settings
from pymoo_aco.core.asking import AskedColony, as_changed, outputs_of
from pymoo_aco.core.evaluation import MatrixAlgorithm
from pymoo_aco.core.misuse import warn_if_off_graph, warn_of_distances_attribute
from pymoo_aco.core.settings import INITIAL_TYPES, Checked, OfOperator, OfSome, ReadAtSetup
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import hint, is_wrapper
from pymoo_aco.space import Space

_PYMOO_KEYWORDS = [*list(inspect.signature(Algorithm.__init__).parameters)[1:-1], "progress"]
REDRAWS = 10  # of a colony, to replace its duplicates


class AntAlgorithm(MatrixAlgorithm):
    """A subclass says how ants are built (`_build`) and what is learnt from them (`_learn`).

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
    first: the item that every permutation starts with.
    """

    is_initialized: bool
    _untuned: tuple[str, ...] = ()  # attributes that are no hyperparameters

    pop_size, n_offsprings = Checked(), Checked()
    termination: Any = settings.Termination()
    initial, starts, permutation, first, seed = (ReadAtSetup() for _ in range(5))
    penalty: Any = OfSome()
    update: Any = OfSome()
    tau0: Any = OfSome()
    trails_on: Any = OfSome()
    domain: Any = OfSome()
    archive_size: Any = OfSome()
    q: Any = OfSome()
    local_search, reward, promotion, restarts, shrink, screen, remember = (
        OfSome() for _ in range(7)
    )
    rho, sigma, p_best, delta, schedule, period = (OfOperator() for _ in range(6))
    alpha, beta, explorers, q0, phi, xi, zero_solutions = (OfOperator() for _ in range(7))

    def __new__(cls, *args: Any, **kwargs: Any) -> "AntAlgorithm":
        # Only here is a keyword that was given told from its default.
        settings.warn_of_overridden(kwargs)
        return super().__new__(cls)

    def __init__(
        self,
        *,
        pop_size: int | None = None,
        sampling: Any = None,
        initial: Any = None,
        starts: bool = True,
        n_offsprings: int | None = None,
        repair: Any = None,
        eliminate_duplicates: Any = None,
        permutation: bool | None = None,
        first: int | None = None,
        **kwargs: Any,
    ) -> None:
        checks.known_keywords(
            type(self).__name__, kwargs, {*settings.keywords_of(type(self)), "progress"}
        )
        self._progress = kwargs.pop("progress", False)
        super().__init__(**{"output": SingleObjectiveOutput()} | kwargs)
        if isinstance(sampling, INITIAL_TYPES):
            if initial is not None:
                warnings.warn(
                    "sampling gives the first colony, so initial is unused.", stacklevel=3
                )
            initial, sampling = sampling, None
        if not isinstance(initial, (*INITIAL_TYPES, type(None))):
            initial = np.array(initial)
        if not isinstance(eliminate_duplicates, bool):
            example = "True, False or a pymoo DuplicateElimination"
            checks.operator("eliminate_duplicates", eliminate_duplicates, ["do"], example)
        self.pop_size, self.n_offsprings = pop_size, n_offsprings
        self.initial, self.starts = initial, starts
        self.sampling: Any = sampling
        self.repair = checks.operator("repair", repair, ["do"], "a pymoo Repair")
        self.eliminate_duplicates = eliminate_duplicates
        self.permutation = checks.one_of("permutation", permutation, (True, False, None))
        self.first = first
        self.parameters = settings.hyperparameters(self, but=self._untuned)
        self._sampling_given = self.sampling is not None
        self._asked: AskedColony | None = None

    # What a subclass supplies

    def _prepare(self) -> None:
        """Sets up for `self.problem` and `self.space`."""

    def _build(self) -> np.ndarray:
        """The positions of the next ants."""
        raise NotImplementedError

    def _learn(self, colony: Colony, as_built: bool) -> None:
        """`as_built`: the colony is what `_build` returned, or the first rows of it.

        In any case its first ants are the rows `self.built_rows` of that, and the rest strangers.
        """
        raise NotImplementedError

    def _check_objectives(self, problem: Problem) -> None:
        if problem.n_obj != 1:
            raise UsageError(
                f"{type(self).__name__} minimises one objective, and this problem has "
                f"{problem.n_obj}. Use MOACO."
            )

    # What a subclass may use

    @property
    def n_ants(self) -> int:
        """The size of the next colony, by `pop_size` and `n_offsprings`."""
        is_first = self.best is None and self._given_size
        return self.pop_size if is_first else self.n_offsprings or self.pop_size

    def judged(self, ants: Colony) -> Colony:
        """The ants to rank: pymoo's adaptive constraint wrappers forgive some violations."""
        config = self.__dict__.get("adapted_config")
        return ants if config is None else ants.as_judged_by(config)

    def set_up_operator(self, name: str) -> None:
        """Readies an operator for this run. One that replaces it during the run passes here too."""
        if name == "penalty":
            self.penalty.setup(self.problem)

    # pymoo's interface

    def _make_space(self, problem: Problem) -> Space:
        permutation = self.permutation
        if permutation is None and isinstance(self.initial, PermutationRandomSampling):
            permutation = True
        return Space(problem, permutation, self.first)

    def setup(self, problem: Problem, **kwargs: Any) -> "AntAlgorithm":
        checks.known_keywords("minimize()", kwargs, [*_PYMOO_KEYWORDS, "pf"])
        self._check_objectives(problem)
        self._is_set_up, self._given_size = False, self.pop_size
        self.problem, self.space = problem, self._make_space(problem)
        if self.permutation is None and not self.space.is_permutation:
            warn_of_distances_attribute(problem, self.space)
        self._start_records()
        self._usual_budget = self.default_budget(problem)
        # pymoo's default gives up on a run that is still infeasible, or pauses for 30 iterations.
        given = kwargs.get("termination") or self.termination
        kwargs["termination"] = given or ("n_eval", self._usual_budget)
        super().setup(problem, **{"verbose": self.verbose, "progress": self._progress} | kwargs)
        if "adapted_config" in self.__dict__:  # its evaluator counts nothing; `judged` does its job
            self.evaluator: Any = getattr(self.evaluator, "wrapped", self.evaluator)
        self._prepare()
        self._is_set_up, self.parameters, self._n_asked = True, {}, 0
        return self

    def _initialize(self) -> None:
        if (assigned := self._populations.get("assigned")) is not None and self.initial is None:
            self.__dict__["initial"] = assigned
        super()._initialize()
        self._populations = {}

    def next(self) -> None:
        starts_given = not self.is_initialized and (
            self.initial is not None or self._populations.get("assigned") is not None
        )
        is_watched = self.archive is not None or "adapted_config" in self.__dict__
        if starts_given or is_watched or self._asked or not self._evaluates_matrices:
            return super().next()
        if not self.is_initialized:
            self._initialize()
        self._adopt_pop()
        ants, as_built = self._next_ants()
        colony = self._evaluate_in_time(ants, in_one_batch=bool(self.n_offsprings))
        self._take(colony, np.arange(len(colony) * as_built))
        if self.seconds_left <= 0:
            self.termination.terminate()
        self.is_initialized = True
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _post_advance(self) -> None:
        super()._post_advance()
        self._adopt_pop()

    def _next_ants(self) -> tuple[np.ndarray, bool]:
        """With whether they are those that `_build` gave. The problem's own starts come first."""
        ants, as_built = self._admitted(self._built())
        is_first = self.best is None and self.starts and not is_wrapper(self.problem)
        if is_first and (given := hint(self.problem, "starting_points")) is not None:
            given = self._repaired(self.space.encode(given, source="starting_points()"))
            n_kept = max(len(ants) - len(given), len(ants) // 4)
            return self._within_budget(self._with_starts(given, ants[:n_kept])), False
        return self._within_budget(ants), as_built

    def _with_starts(self, starts: np.ndarray, ants: np.ndarray) -> np.ndarray:
        return np.vstack([starts, ants])

    def _built(self) -> np.ndarray:
        source = self.sampling if self._sampling_given else self
        ants = checks.returned(source, self._build(), (None, self.space.n_var), "a row an ant")
        if not len(ants):
            raise UsageError(f"{checks.name_of(source)} must build at least one ant.")
        return self.space.check(ants, checks.name_of(source))

    def _repaired(self, ants: np.ndarray) -> np.ndarray:
        if self.repair is None or not len(ants):
            return ants
        return admission.repaired(ants, self.repair, self)

    def _admitted(self, ants: np.ndarray) -> tuple[np.ndarray, bool]:
        """Repaired and rid of duplicates, with whether they are still row for row the same."""
        ants, size, rule = self._repaired(ants), len(ants), self.eliminate_duplicates
        if not rule:
            return ants, True
        last = Colony.join(self.colony, self.best).positions if self.best else ants[:0]
        kept = ants[admission.distinct_rows(ants, last, rule, self.space)]
        as_built = len(kept) == size
        for redraw in range(REDRAWS + 1):
            if len(kept) >= size:
                break
            more = self._built() if redraw < REDRAWS else self.space.random(size, self.random_state)
            more, known = self._repaired(more), np.vstack([last, kept])
            kept = np.vstack([kept, more[admission.distinct_rows(more, known, rule, self.space)]])
        return kept[:size] if len(kept) else ants[:1], as_built

    def _take(self, colony: Colony, built_rows: np.ndarray) -> None:
        self.colony, self.built_rows = colony, built_rows
        self._populations = {"opt": self._populations.get("opt")}
        self._record(colony)
        self._learn(colony, len(built_rows) == len(colony) == built_rows[-1:].sum() + 1)

    def _adopt_pop(self) -> None:
        """Learns from the solutions that a user has put into `pop`."""
        pop, colony = self._populations.get("pop"), self.colony
        if pop is None or colony is None:
            return
        made = self._populations.get("pop as made")
        new = admission.added(pop, colony, () if made is None else made, self.space)
        if len(new):
            self.evaluator.eval(self.problem, new, algorithm=self)
            self._take(self._as_colony(new), np.arange(0))
            self.colony = Colony.join(colony, self.colony)
        elif len(pop) != len(colony) or not np.array_equal(pop.get("F"), colony.F, equal_nan=True):
            warnings.warn(
                "Ants have already learnt from algorithm.pop, so removing solutions from it or "
                "changing their values does nothing. Solutions that you add to it are taken.",
                stacklevel=2,
            )
            self._populations = {}

    # Ask and tell

    def infill(self) -> Population | None:
        self._stop_waiting()
        self._adopt_pop()
        return super().infill()

    def _initialize_infill(self) -> Population:
        if (given := self.initial) is None:
            return self._infill()
        source = checks.name_of(given) if isinstance(given, Sampling) else "the first colony"
        if isinstance(given, PermutationRandomSampling) and self.space.is_permutation:
            given = self.space.decode(self.space.random(self.n_ants, self.random_state))
        elif isinstance(given, Sampling):
            given = given.do(self.problem, self.n_ants, random_state=self.random_state)
        is_population = isinstance(given, Population)
        if is_population and len(given) and all(individual.evaluated for individual in given):
            return given
        X = given.get("X") if is_population else [given] if isinstance(given, dict) else given
        if not len(X):
            return self._infill()
        ants = self._repaired(self.space.encode(X, check=False, source=source))
        ants = self.space.check(self.space.with_first_fixed(ants), source)
        if rule := self.eliminate_duplicates:
            ants = ants[admission.distinct_rows(ants, ants[:0], rule, self.space)]
        return self._ask(self._within_budget(ants), as_built=False)

    def _infill(self) -> Population:
        return self._ask(*self._next_ants())

    def _ask(self, ants: np.ndarray, as_built: bool) -> Population:
        self._n_asked += 1
        self._asked, self._asked_as_built = AskedColony(ants, self.space, self._n_asked), as_built
        self._n_eval_when_asked = self.evaluator.n_eval
        return self._asked.population()

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        """`tell()`. A colony that is told in parts is learnt from when it is whole, or at the next
        `ask()`.
        """
        if isinstance(infills, Individual | list):
            infills = Population.create(*np.atleast_1d(infills))
        if infills is None or not len(infills):
            raise UsageError("tell() needs the evaluated ants: pass infills=population.")
        if any(np.size(each.F) != self.problem.n_obj for each in infills):
            raise UsageError("tell() got ants without F. Evaluate them first.")
        if self._asked is None:
            return super().advance(infills=infills, **kwargs)
        self._asked.take(infills)
        # Ants that were evaluated elsewhere count too.
        self.evaluator.n_eval = max(
            self.evaluator.n_eval, self._n_eval_when_asked + len(self._asked.rows)
        )
        if not self._asked.is_waiting:
            return super().advance(infills=self._asked.ants(), **kwargs)
        so_far = infills if self.opt is None else Population.merge(self.opt, infills)
        self._populations = {"pop": infills, "opt": filter_optimum(so_far, least_infeasible=True)}
        return self.opt

    def _stop_waiting(self) -> None:
        if self._asked and self._asked.told:
            super().advance(infills=self._asked.ants())

    def has_next(self) -> bool:
        is_last = self._asked and (
            self.evaluations_left <= 0 or self.n_iter >= self._limit("n_max_gen")
        )
        if is_last:  # there will be no `ask()` to show that the rest are not coming
            self._stop_waiting()
        return super().has_next()

    def _as_colony(self, ants: Population) -> Colony:
        positions = self.space.encode(ants.get("X"), source="tell() or pop")
        return Colony.from_outputs(positions, outputs_of(ants))

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        asked, self._asked, self._populations = self._asked, None, {}
        colony, rows = self._as_colony(infills), asked.rows if asked else np.arange(0)
        if asked and "X" not in outputs_of(infills[:1]):  # type: ignore[index]
            told = colony.positions[: len(rows)]
            told[:] = as_changed(asked.positions[rows], told, self.space)
        self._take(colony, rows if asked and self._asked_as_built else rows[:0])

    _initialize_advance = _advance

    def result(self) -> Result:
        self._stop_waiting()
        self._confirm()
        result = super().result()
        if self.best is not None and not self.best.cv.any():
            warn_if_off_graph(self.problem, self.space, self.best)
        if result.X is None and self.best is not None:
            warnings.warn(
                f"No feasible solution was found, so res.X is None. The least violation was "
                f"{self.best.cv.min():.6g}. Allow more evaluations, or pass "
                "return_least_infeasible=True to get that solution.",
                stacklevel=2,
            )
        return result

    def __getstate__(self) -> dict[str, Any]:
        assigned = self._populations.get("assigned")
        kept = {} if assigned is None else {"pop": assigned, "assigned": assigned}
        state: dict[str, Any] = self.__dict__ | {"_populations": kept}
        if getattr(self.display, "progress", None):  # a live progress bar cannot be copied
            state["display"] = copy.copy(self.display)
            state["display"].progress = None
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        for parameter in self.parameters.values():  # pymoo's wrappers share them with the wrapped
            parameter.algorithm = self
