"""A search that shows its progress, can be stopped at any time, and leaves checkpoints."""

from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import numpy as np
from pymoo.core.algorithm import Algorithm

from pymoo_aco.colony import Colony
from wds_problems.cli.algorithms import ANTS
from wds_problems.cli.compiling import announce_compiling
from wds_problems.cli.run.algorithm import set_up, solutions_of, termination
from wds_problems.cli.run.checkpoints import CheckpointWriter, RunSettings, StoredRun
from wds_problems.cli.run.incumbents import Incumbents
from wds_problems.cli.run.progress import SearchBar
from wds_problems.cli.run.protocols import DesignProblem
from wds_problems.cli.run.record_check import RecordCheck
from wds_problems.cli.run.stopping import FINISHED, OUT_OF_TIME, Stopper, StopSearch
from wds_problems.compiling.parts import parts_to_evaluate
from wds_problems.compiling.processes import compile_missing
from wds_problems.definition import progress
from wds_problems.problems.network import NetworkDesign


class Search:
    """Runs any algorithm, and watches every evaluation through the problem's callback.

    Checkpoints go to `folder`, if there is one. `rules` are those that the problem was built with.
    `n_eval` and `seconds` include those of the run that is resumed.
    """

    def __init__(
        self, problem: DesignProblem, settings: RunSettings, folder: Path | None, rules: int
    ) -> None:
        self.problem = problem
        self.settings = settings
        self.rules = rules
        self.algorithm: Algorithm | None = None
        self.budget: int | None = None
        self.n_eval = 0
        self.seconds = 0.0
        self.has_begun = False
        self.incumbents = Incumbents()
        self.check = RecordCheck(problem)
        self.stopper = Stopper(has_design=lambda: bool(self.incumbents.leaders))
        self._checkpoints = CheckpointWriter(folder, self._stored_form)
        self._resumed: list[list[float]] = []
        self._earlier_seconds = 0.0
        self._at_work: Algorithm | None = None

    def resume(self, stored: StoredRun) -> None:
        """Takes up the state of a checkpoint, before `run`."""
        self.budget = stored["budget"]
        self.n_eval = stored["n_eval"]
        self.seconds = stored["seconds"]
        self._earlier_seconds = stored["seconds"]
        self._resumed = stored["solutions"]
        self.incumbents.restore(stored)
        if self.incumbents.leaders and not stored.get("is_corrected"):
            # The record of an earlier release may rest on a verdict that has since been corrected.
            self.incumbents.evaluate_again(self.problem, self.n_eval)

    def save(self) -> None:
        """Writes a checkpoint now."""
        self._checkpoints.save()

    def _stored_form(self) -> StoredRun:
        return {
            "settings": self.settings,
            "rules": self.rules,
            "is_corrected": True,
            "budget": self.budget,
            "n_eval": self.n_eval,
            "seconds": self.seconds,
            **self.incumbents.stored_form(),
            "solutions": self.solutions(),
        }

    @property
    def has_tried_all(self) -> bool:
        """Whether the algorithm has evaluated every design that there is."""
        return bool(getattr(self.algorithm, "has_tried_all", False))

    @property
    def n_lineages(self) -> int:
        """The most that have searched side by side."""
        operator = getattr(self.algorithm, "operator", None)
        return getattr(operator, "most_lineages", 1)

    @property
    def is_improving(self) -> bool:
        """Whether a longer run is likely to find better."""
        return not self.has_tried_all and self.incumbents.is_improving(self.n_eval)

    @property
    def best(self) -> list[float]:
        """The design to report."""
        return self.incumbents.leaders[-1]

    def solutions(self) -> list[list[float]]:
        """The best so far, then the algorithm's archive, front or population."""
        others = None
        if self.algorithm is not None:
            others = solutions_of(self.algorithm)
        if others is None:
            others = self._resumed
        return [*self.incumbents.leaders[-1:], *others]

    def run(self, evaluations: int | None, seconds: float | None, quiet: bool) -> None:
        """Goes on until `evaluations` have been spent in all, or for `seconds` more."""
        self.budget = evaluations
        if evaluations and self.n_eval >= evaluations:
            return
        with announce_compiling():
            name = self.settings["algorithm"]
            self.algorithm = self._set_up(name, self.problem, self._resumed, seconds)
            self._prepare_to_search()
        self.has_begun = True
        stopper = self.stopper
        stopper.start_clock(seconds)
        self._checkpoints.start()
        with (
            stopper.catching_signals(),
            closing(SearchBar(evaluations, self.n_eval, quiet)) as bar,
            announce_compiling(partial(self._discount, bar)),
            suppress(StopSearch),
        ):
            stopper.may_break_off = True
            self._search(bar)
            stopper.may_break_off = False
        self.seconds = self._earlier_seconds + stopper.elapsed
        is_out_of_time = getattr(self._at_work, "seconds_left", stopper.seconds_left) <= 0
        if stopper.status == FINISHED and is_out_of_time and not self.has_tried_all:
            stopper.status = OUT_OF_TIME
        self.save()

    def _prepare_to_search(self) -> None:
        """For a subclass, before the time starts."""

    def _search(self, bar: SearchBar) -> None:
        self._step_through(self.algorithm, self.problem, partial(self._take, bar))

    def _set_up(
        self,
        name: str,
        problem: DesignProblem,
        solutions: list[list[float]],
        seconds: float | None,
    ) -> Algorithm:
        """For the evaluations that are left."""
        evaluations_left = None
        if self.budget:
            evaluations_left = self.budget - self.n_eval
        seed: int | list[int] = self.settings["seed"]
        if self.n_eval:  # a resumed run must not repeat the first one's draws
            seed = [self.settings["seed"], self.n_eval]
        algorithm = set_up(name, problem, solutions, termination(evaluations_left, seconds), seed)
        if isinstance(problem, NetworkDesign):  # the hydraulic search has seen to its own
            compile_missing(parts_to_evaluate(problem), problem.simulator.cores)
        return algorithm

    def _step_through(
        self, algorithm: Algorithm, problem: DesignProblem, take: Callable[[Colony], None]
    ) -> None:
        """`take` sees each batch that the problem evaluates."""
        self._at_work = algorithm
        problem.callback = partial(self._observe, take)
        try:
            self._secure_a_design(algorithm)
            while algorithm.has_next():
                algorithm.next()
        finally:
            problem.callback = None

    def _secure_a_design(self, algorithm: Algorithm) -> None:
        """pymoo's algorithms evaluate a whole population first, which cannot be broken off until
        there is a design to show. Where that would take long, one start goes ahead."""
        problem = self.problem
        if self.incumbents.leaders or self.settings["algorithm"] in ANTS:
            return
        if not isinstance(problem, NetworkDesign):
            return
        if problem.definition.model.link_steps > progress.LONG:
            starts = problem.starting_points()
            if starts is None:
                starts = problem.xu[None]
            problem.evaluate(starts[:1])
            algorithm.evaluator.n_eval += 1

    def _discount(self, bar: SearchBar, seconds: float) -> None:
        """Compiling does not count against the time limit."""
        self.stopper.discount(seconds)
        if self._at_work is not None and self._at_work.start_time:
            self._at_work.start_time += seconds
        bar.discount(seconds)

    def _observe(
        self, take: Callable[[Colony], None], X: np.ndarray, out: dict[str, np.ndarray]
    ) -> None:
        """Takes in a batch that has been evaluated. No signal breaks this off halfway."""
        self.stopper.may_break_off = False
        take(Colony.from_outputs(X, {"F": out["F"], "G": out["G"]}))
        self.seconds = self._earlier_seconds + self.stopper.elapsed
        self._checkpoints.save_if_due()
        self.stopper.stop_if_due()
        self.stopper.may_break_off = True
        self._after_batch()

    def _after_batch(self) -> None:
        """For a subclass, which may end the algorithm's work here."""

    def _take(self, bar: SearchBar, batch: Colony) -> None:
        self._count(bar, len(batch))
        self._add(bar, batch)

    def _count(self, bar: SearchBar, n_designs: int) -> None:
        self.n_eval += n_designs
        bar.advance(n_designs)

    def _add(self, bar: SearchBar, batch: Colony) -> None:
        if self.incumbents.add(batch, self.n_eval):
            if self.incumbents.is_feasible:
                self.check.withdraw_refused(self.incumbents, self.n_eval)
            bar.show_best(*self.incumbents.record)
