"""What makes an ant algorithm a pymoo `Algorithm`."""

import copy
import inspect
import time
import warnings
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling
from pymoo.util.display.single import SingleObjectiveOutput

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.confirmation import RecordHolders, best_confirmed
from pymoo_aco.hints import final_check, hint, is_wrapper
from pymoo_aco.space import Space

_PYMOO_KEYWORDS = [*list(inspect.signature(Algorithm.__init__).parameters)[1:-1], "progress"]
CHECK_SPACING = 1.5  # a best solution is confirmed each time the count has grown so much
QUICK, CHECK_SHARE = 0.1, 0.02  # checks that take more seconds get only this share of the time
FEW_ANTS = 8
_INITIAL_TYPES = (np.ndarray, list, tuple, dict, Sampling)


class AntAlgorithm(Algorithm):
    """A subclass says how ants are built (`_build`) and what is learnt from them (`_learn`).

    Making an `Individual` costs far more than a fast problem's evaluation. So ants stay rows of a
    matrix, in `colony` (the latest) and `best`, and `pop`, `off` and `opt` are made on demand.

    `initial` gives the first colony: an array, a list, a `Population` or a pymoo `Sampling`. As in
    pymoo, `sampling` takes those too; otherwise it takes the operator that builds the ants.
    Without `initial`, the first colony includes the problem's `starting_points()`, unless `starts`
    is False.
    """

    is_initialized: bool
    starts = True

    def __init__(
        self,
        *,
        pop_size: int | None = None,
        sampling: Any = None,
        initial: Any = None,
        starts: bool = True,
        **kwargs: Any,
    ) -> None:
        parameters = [inspect.signature(cls).parameters for cls in type(self).__mro__[:-2]]
        known = {name for each in parameters for name in each} - {"self", "kwargs"}
        checks.known_keywords(type(self).__name__, kwargs, [*known, *_PYMOO_KEYWORDS])
        self._progress = kwargs.pop("progress", False)
        self._populations: dict[str, Population | None] = {}
        super().__init__(**{"output": SingleObjectiveOutput()} | kwargs)
        self.pop_size = checks.count("pop_size", pop_size)
        self.initial: Any = sampling if isinstance(sampling, _INITIAL_TYPES) else initial
        self.sampling: Any = None if isinstance(sampling, _INITIAL_TYPES) else sampling
        if not starts:  # only then, as stored studies hold a digest of the attributes
            self.starts = False
        self._sampling_given = self.sampling is not None
        self.colony: Colony | None = None
        self.best: Colony | None = None
        self._asked: np.ndarray | None = None

    def _prepare(self) -> None:
        """Sets up for `self.problem` and `self.space`."""

    def _build(self) -> np.ndarray:
        """The positions of the next ants."""
        raise NotImplementedError

    def _learn(self, colony: Colony, as_built: bool) -> None:
        """`as_built`: the colony is what `_build` returned, or the first rows of it."""
        raise NotImplementedError

    def _select_best(self, colony: Colony) -> Colony:
        if self.best is None:
            return colony[colony.order()[:1]]
        leader = colony.order()[0]
        if (colony.cv[leader], colony.f[leader]) < (self.best.cv[0], self.best.f[0]):
            return colony[[leader]]
        return self.best

    def _check_objectives(self, problem: Problem) -> None:
        if problem.n_obj != 1:
            raise ValueError(
                f"{type(self).__name__} minimises one objective, and this problem has "
                f"{problem.n_obj}. Use MOACO."
            )

    # The run's budget

    def default_budget(self, problem: Problem) -> int:
        """The evaluations of a run that is given no termination."""
        return int(np.clip(1000 * problem.n_var * problem.n_obj, 10_000, 200_000))

    def _limit(self, attribute: str) -> float:
        """The least such limit among the criteria that can each end the run."""
        pending, limits = [self.termination], [np.inf]
        while pending:
            criterion = pending.pop()
            limits.append(getattr(criterion, attribute, None) or np.inf)
            if type(criterion).__name__ != "TerminateIfAll":
                pending += getattr(criterion, "criteria", getattr(criterion, "terminations", ()))
        return min(limits)

    @property
    def evaluations_left(self) -> float:
        return np.ceil(self._limit("n_max_evals")) - self.evaluator.n_eval

    @property
    def seconds_left(self) -> float:
        """Less the time that the last check of the result will take."""
        limit = self._limit("max_time")
        spent = time.time() - (self.start_time or time.time())
        return limit - spent - min(self._check_seconds, limit / 2)

    @property
    def share_used(self) -> float:
        """Of the evaluations, iterations or time; without such a limit, of the default budget."""
        evaluations, iterations = self._limit("n_max_evals"), self._limit("n_max_gen")
        shares = [self.evaluator.n_eval / evaluations, (self.n_iter or 0) / iterations]
        if self._limit("max_time") < np.inf:
            shares.append(self.termination.perc)
        elif evaluations == iterations == np.inf:
            shares.append(self.evaluator.n_eval / self._usual_budget)
        return min(max(shares), 1.0)

    # pymoo's interface

    def setup(self, problem: Problem, **kwargs: Any) -> "AntAlgorithm":
        checks.known_keywords("minimize()", kwargs, [*_PYMOO_KEYWORDS, "pf"])
        self._check_objectives(problem)
        self.problem, self.space = problem, Space(problem)
        self._record_holders, self._next_check = RecordHolders(), 0.0
        self._check_seconds, self._checked_at = 0.0, 0.0
        self._seconds_an_ant: float | None = None
        self.confirms = True  # tells a problem that its `confirm` hint is in use
        self._usual_budget = self.default_budget(problem)
        # pymoo's default gives up on a run that is still infeasible, or pauses for 30 iterations.
        given = kwargs.get("termination") or self.termination
        kwargs["termination"] = given or ("n_eval", self._usual_budget)
        super().setup(problem, **{"verbose": self.verbose, "progress": self._progress} | kwargs)
        self._prepare()
        return self

    def next(self) -> None:
        starts_given = self.initial is not None and not self.is_initialized
        if starts_given or not self._evaluates_matrices or self.archive is not None:
            return super().next()
        if not self.is_initialized:
            self._initialize()
        ants, as_built = self._next_ants()
        self._take(self._evaluate_in_time(ants), as_built)
        if self.seconds_left <= 0:
            self.termination.terminate()
        self.is_initialized = True
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def _evaluate_in_time(self, ants: np.ndarray) -> Colony:
        """The first rows only, if all would take the run past its time limit."""
        if self.seconds_left == np.inf:
            return self.evaluate(ants)[0]
        parts: list[Colony] = []
        while len(ants) and (not parts or self.seconds_left > 0):
            count = FEW_ANTS  # to learn how long an ant takes
            if self._seconds_an_ant is not None:
                count = max(int(self.seconds_left / self._seconds_an_ant), 1)
            started = time.perf_counter()
            parts.append(self.evaluate(ants[:count])[0])
            self._seconds_an_ant = (time.perf_counter() - started + 1e-9) / len(parts[-1])
            ants = ants[count:]
        return Colony.join(*parts)

    @property
    def _evaluates_matrices(self) -> bool:
        return type(self.evaluator) is Evaluator and self.evaluator.callback is None

    def evaluate(self, positions: np.ndarray, *names: str) -> tuple[Colony, dict[str, np.ndarray]]:
        """Evaluates and counts ants. The dict also holds the problem's outputs `names`."""
        X, wanted = self.space.decode(positions), [*self.evaluator.evaluate_values_of, *names]
        if self._evaluates_matrices:
            outputs = self.problem.evaluate(
                X, return_values_of=wanted, return_as_dictionary=True, algorithm=self
            )
            self.evaluator.n_eval += len(X)
        else:
            population = Population.new(X=X)
            self.evaluator.eval(self.problem, population, evaluate_values_of=wanted, algorithm=self)
            outputs = _outputs_of(population)
        kept = {name: value for name, value in outputs.items() if name not in names}
        return self._colony(positions, kept), outputs

    def _colony(self, positions: np.ndarray, outputs: dict[str, np.ndarray]) -> Colony:
        """A problem may repair its input, by putting out X."""
        repaired = self.space.encode(outputs["X"]) if "X" in outputs else positions
        return Colony.from_outputs(repaired, outputs)

    def _next_ants(self) -> tuple[np.ndarray, bool]:
        """With whether they are just what `_build` gave. The problem's own starts come first."""
        ants = self._build()
        is_first = self.best is None and self.starts and not is_wrapper(self.problem)
        if is_first and (given := hint(self.problem, "starting_points")) is not None:
            n_kept = max(len(ants) - len(given), len(ants) // 4)
            return self._within_budget(np.vstack([self.space.encode(given), ants[:n_kept]])), False
        return self._within_budget(ants), True

    def _within_budget(self, positions: np.ndarray) -> np.ndarray:
        """A caller who keeps asking after the end gets whole colonies."""
        left = self.evaluations_left
        return positions[: int(left)] if 0 < left < np.inf else positions

    def _initialize_infill(self) -> Population:
        if self.initial is None:
            return self._infill()
        given = self.initial
        if isinstance(given, Sampling):
            given = given.do(self.problem, self.pop_size, random_state=self.random_state)
        is_population = isinstance(given, Population)
        if is_population and all(individual.evaluated for individual in given):
            return given
        X = given.get("X") if is_population else [given] if isinstance(given, dict) else given
        return Population.new(X=self.space.decode(self._within_budget(self.space.encode(X))))

    def _infill(self) -> Population:
        ants, as_built = self._next_ants()
        self._asked = ants if as_built else None
        return Population.new(X=self.space.decode(ants))

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        infills = Population.create(infills) if isinstance(infills, Individual) else infills
        if infills is None or not len(infills):
            raise ValueError("tell() needs the evaluated ants: pass infills=population.")
        X, outputs = infills.get("X"), _outputs_of(infills)
        if outputs["F"].size != len(X) * self.problem.n_obj:
            raise ValueError("tell() got ants without F. Evaluate them first.")
        asked, self._asked = self._asked, None
        if (
            asked is not None
            and len(asked) == len(X)
            and ("X" in outputs or np.array_equal(self.space.decode(asked), X))
        ):
            self._take(self._colony(asked, outputs), as_built=True)
        else:
            self._take(self._colony(self.space.encode(X), outputs), as_built=False)

    _initialize_advance = _advance

    def _take(self, colony: Colony, as_built: bool) -> None:
        self.colony = colony
        self._populations.pop("pop", None)
        self._record(colony)
        self._learn(colony, as_built)

    def _record(self, colony: Colony) -> None:
        best, earlier = self._select_best(colony), self.best
        if best is not earlier:
            self.best = best
            self._populations.pop("opt", None)
            if self.problem.n_obj == 1 and best.cv[0] == 0 and final_check(self.problem):
                self._record_holders.add(colony, earlier)
                is_affordable = self._check_seconds < max(
                    QUICK, CHECK_SHARE * (time.time() - self._checked_at)
                )
                if self.evaluator.n_eval >= self._next_check and is_affordable:
                    self._next_check = CHECK_SPACING * self.evaluator.n_eval
                    self._confirm()

    def _confirm(self) -> None:
        """Falls back on the best that passes the problem's final check."""
        if self.best is None or not (confirm := final_check(self.problem)):
            return
        others = getattr(self, "solutions", None), self.colony, self._record_holders.colony
        started = time.time()
        best = best_confirmed(self.best, others, self.space, confirm)
        self._checked_at = time.time()
        self._check_seconds = self._checked_at - started
        if best is not self.best:
            # Its evaluation can mislead, so the problem should check each new leader itself.
            self.best, self.confirms = best, False
            self._populations.pop("opt", None)

    def _set_optimum(self) -> None:
        """`opt` follows `best` by itself."""

    def _population(self, name: str, colony: Colony | None) -> Population | None:
        if self._populations.get(name) is None and colony is not None:
            self._populations[name] = colony.to_population(self.space).set(
                n_gen=self.n_iter, n_iter=self.n_iter
            )
        return self._populations.get(name)

    pop = off = property(
        lambda self: self._population("pop", self.colony),
        lambda self, value: self._populations.update(pop=value),
    )
    opt = property(
        lambda self: self._population("opt", self.best),
        lambda self, value: self._populations.update(opt=value),
    )

    def result(self) -> Result:
        self._confirm()
        result = super().result()
        if result.X is None and self.best is not None:
            warnings.warn(
                f"No feasible solution was found, so res.X is None. The least violation was "
                f"{self.best.cv.min():.6g}. Allow more evaluations, or pass "
                "return_least_infeasible=True to get that solution.",
                stacklevel=2,
            )
        return result

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = self.__dict__ | {"_populations": {}}
        if getattr(self.display, "progress", None):  # a live progress bar cannot be copied
            state["display"] = copy.copy(self.display)
            state["display"].progress = None
        return state


def _outputs_of(population: Population) -> dict[str, np.ndarray]:
    names = set.intersection(*(each.evaluated for each in population)) | {"F", "G", "H"}
    return {name: population.get(name) for name in sorted(names)}
