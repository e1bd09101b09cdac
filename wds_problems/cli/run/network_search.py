"""A network's search, which turns to the nearest problem if it finds nothing feasible."""

import math
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from pymoo_aco.colony import Colony
from pymoo_aco.core.archive import ArchiveAlgorithm
from wds_problems.cli.run.checkpoints import RunSettings, StoredRun
from wds_problems.cli.run.nearest import (
    SECOND_ALGORITHM,
    LeastInfeasible,
    NearestRecord,
    NearestSearch,
    evaluated,
)
from wds_problems.cli.run.patience import OTHERWISE, Patience
from wds_problems.cli.run.progress import SearchBar
from wds_problems.cli.run.search import Search
from wds_problems.cli.run.stopping import FAILED, INTERRUPTED
from wds_problems.cli.run.tried import TriedDesigns
from wds_problems.design.reach.diagnosis import out_of_reach
from wds_problems.design.reach.findings import OutOfReach
from wds_problems.evaluation.faults import UNSOLVED
from wds_problems.problems.network import NetworkDesign

MOST_CANDIDATES = 8  # for the least infeasible design
LEAST_EVALUATIONS = 20  # and this share of the run must be left, for a second search
LEAST_SHARE = 0.05


class _ChangeOfProblem(BaseException):
    """It ends an algorithm's work from within a batch, as `StopSearch` does."""


class NetworkSearch(Search):
    """`incumbents` are by the true limits throughout. `nearest` is the second search's record."""

    problem: NetworkDesign

    def __init__(
        self, problem: NetworkDesign, settings: RunSettings, folder: Path | None, rules: int
    ) -> None:
        super().__init__(problem, settings, folder, rules)
        self.nearest: NearestRecord | None = None
        self._reach = OutOfReach(problem.definition.network)
        self._patience: Patience | None = None
        self._tried: TriedDesigns | None = None
        self._least_infeasible = LeastInfeasible(problem)
        self._is_on_nearest = False
        self._stored_budget: int | None = None
        self._first_count = 0

    def resume(self, stored: StoredRun) -> None:
        super().resume(stored)
        self._stored_budget = stored["budget"]
        if "nearest" in stored:
            self.nearest = NearestRecord.restored(stored["nearest"])

    def _stored_form(self) -> StoredRun:
        stored = super()._stored_form()
        if self.reported_nearest:
            stored["nearest"] = self.reported_nearest.stored_form()
        return stored

    @property
    def reported_nearest(self) -> NearestRecord | None:
        """None once there is a feasible design."""
        if self.incumbents.is_feasible:
            return None
        return self.nearest

    @property
    def best(self) -> list[float]:
        if self.reported_nearest:
            return self.reported_nearest.incumbents.leaders[-1]
        return super().best

    @property
    def is_improving(self) -> bool:
        record = self.reported_nearest
        if record and not self.has_tried_all:
            return record.incumbents.is_improving(record.n_eval)
        return super().is_improving

    def out_of_reach(self) -> OutOfReach:
        """With the run's best designs among those that are tried."""
        found = self.incumbents.leaders[-1:]
        if self.nearest:
            found += [self.nearest.anchor, self.nearest.incumbents.leaders[-1]]
        problem = self.problem
        return out_of_reach(problem.definition, problem.engine, problem.starting_points, found)

    def run(self, evaluations: int | None, seconds: float | None, quiet: bool) -> None:
        super().run(evaluations, seconds, quiet)
        record = self.reported_nearest
        if record and record.is_under_way and self.stopper.status not in (INTERRUPTED, FAILED):
            record.is_under_way = False
            self.save()

    def _prepare_to_search(self) -> None:
        if self.incumbents.is_feasible:
            return
        self._reach = self.out_of_reach()
        definition = self.problem.definition
        # A new tank can draw pressure down, and a new valve can turn water elsewhere.
        has_new = any(definition.model.network.new)
        if self._reach.is_proven or not has_new:
            for sentence in self._reach.sentences():
                print(sentence, file=sys.stderr, flush=True)
        if self._reach.is_refuted or definition.trades_limits or definition.budget is not None:
            return
        has_no_largest = definition.has_schedules or has_new
        self._patience = Patience(self._reach, self.out_of_reach, has_no_largest)
        if self._tries_all():
            self._tried = TriedDesigns(self.problem)
        if self.nearest and not self._resumes_nearest:
            self.nearest.is_under_way = False
            self._first_count = self.n_eval

    @property
    def _n_designs(self) -> int:
        return math.prod(self.problem.definition.n_options.tolist())

    def _tries_all(self) -> bool:
        algorithm = self.algorithm
        if not isinstance(algorithm, ArchiveAlgorithm):
            return False
        return self._n_designs <= min(algorithm.budget, algorithm.memory.capacity)

    @property
    def _resumes_nearest(self) -> bool:
        """A run that is given more than it had tries the true limits again first."""
        if self.nearest is None or not self.nearest.is_under_way:
            return False
        return (self.budget or math.inf) <= (self._stored_budget or math.inf)

    @property
    def _share_spent(self) -> float:
        share = self.stopper.share_spent
        if self.budget:
            counted = (self.n_eval - self._first_count) / (self.budget - self._first_count)
            share = max(share, counted)
        return share

    @property
    def _has_room(self) -> bool:
        """For another search."""
        if self.budget and self.budget - self.n_eval < LEAST_EVALUATIONS:
            return False
        return self._share_spent < 1 - LEAST_SHARE

    @property
    def _seconds_left(self) -> float | None:
        if self.stopper.seconds_left == math.inf:
            return None
        return max(self.stopper.seconds_left, 1e-3)

    def _search(self, bar: SearchBar) -> None:
        if self._patience is None:
            super()._search(bar)
            return
        keeps_anchor = self._resumes_nearest
        has_given_up = keeps_anchor or self._search_until_hopeless(bar)
        self._patience = None
        if self.incumbents.is_feasible:
            return
        if self.has_tried_all and self._tried:
            self._pick_among(self._tried)
            return
        self._tried = None
        if not (has_given_up or self._has_room):
            return
        has_finished = self._search_nearest(bar, keeps_anchor)
        if not has_finished and self.n_eval < (self.budget or math.inf):
            name = self.settings["algorithm"]
            self._resumed = self.solutions()
            self.algorithm = self._set_up(name, self.problem, self._resumed, self._seconds_left)
            super()._search(bar)

    def _search_until_hopeless(self, bar: SearchBar) -> bool:
        """Says whether it gave up."""
        try:
            super()._search(bar)
        except _ChangeOfProblem:
            return True
        return False

    def _take(self, bar: SearchBar, batch: Colony) -> None:
        super()._take(bar, batch)
        if self._patience is None or self.incumbents.is_feasible:
            return
        self._least_infeasible.add(batch)
        if self._tried:
            self._tried.add(batch)

    def _after_batch(self) -> None:
        if self.incumbents.is_feasible:
            if self._is_on_nearest:
                raise _ChangeOfProblem
        elif self._patience and self._is_hopeless(self._patience):
            raise _ChangeOfProblem

    def _is_hopeless(self, patience: Patience) -> bool:
        if not self._has_room:
            return False
        if self._tried:  # only the time can then keep it from trying every design
            share = self.stopper.share_spent
            if share < OTHERWISE or self.n_eval >= share * self._n_designs:
                return False
        return patience.has_run_out(self._share_spent, self.incumbents.record.violation)

    def _candidates(self, keeps_anchor: bool) -> np.ndarray:
        """The search may have solved its own only in part, so they are all judged again."""
        designs = []
        if self.nearest:
            designs.append(self.nearest.anchor)
        if not keeps_anchor:
            designs.append(self.incumbents.leaders[-1])
            if self._least_infeasible.best is not None:
                designs.append(self._least_infeasible.best.positions[0].tolist())
            if self._reach.nearest is not None:
                designs.append(self._reach.nearest.tolist())
            designs += self.solutions()[:MOST_CANDIDATES]
        distinct = {each.tobytes(): each for each in np.rint(designs).astype(int)}
        return np.array(list(distinct.values())[:MOST_CANDIDATES])

    def _search_nearest(self, bar: SearchBar, keeps_anchor: bool) -> bool:
        """Says whether it went on to the end of the run."""
        candidates = evaluated(self.problem, self._candidates(keeps_anchor))
        self._count_if_room(bar, len(candidates))
        self._add(bar, candidates)
        anchor = LeastInfeasible(self.problem).add(candidates)
        if self.incumbents.is_feasible or not self._can_be_eased(anchor):
            return False
        bar.say(
            f"No design is feasible after {self.n_eval:,} evaluations. Searching for the cheapest "
            f"that comes as near as the least infeasible one, by {SECOND_ALGORITHM}."
        )
        search = NearestSearch(self.problem, anchor, self._reach, self.nearest)
        self._count_if_room(bar, search.n_first)
        self.nearest = search.record
        if self.n_eval == self.budget:
            return True
        solutions = search.first_solutions(self.solutions())
        algorithm = self._set_up(SECOND_ALGORITHM, search.problem, solutions, self._seconds_left)
        search.record.algorithm = algorithm
        self._is_on_nearest = True
        with suppress(_ChangeOfProblem):
            self._step_through(algorithm, search.problem, partial(self._take_near, bar, search))
        self._is_on_nearest = False
        return not self.incumbents.is_feasible

    def _count_if_room(self, bar: SearchBar, n_designs: int) -> None:
        """Of designs that are judged again, which a resumed run may have no evaluations for."""
        if self.budget:
            n_designs = min(n_designs, self.budget - self.n_eval)
        self._count(bar, n_designs)

    def _can_be_eased(self, anchor: Colony) -> bool:
        """Not if it does not balance, or if no junction that has a limit can be supplied."""
        return bool(anchor.cv[0] < UNSOLVED / 2) and not self._reach.leaves_no_limit

    def _take_near(self, bar: SearchBar, search: NearestSearch, batch: Colony) -> None:
        self._count(bar, len(batch))
        if search.take(batch):
            bar.show_nearest(search.record.incumbents.record.value)
        feasible = search.truly_feasible(batch)
        if feasible is not None:
            self._add(bar, feasible)

    def _pick_among(self, tried: TriedDesigns) -> None:
        """These designs have all been counted."""
        candidates = evaluated(self.problem, self._candidates(keeps_anchor=False))
        anchor = LeastInfeasible(self.problem).add(candidates)
        if not self._can_be_eased(anchor):
            return
        search = NearestSearch(self.problem, anchor, self._reach, self.nearest)
        self.nearest = search.record
        for X in tried.cheapest_first(anchor):
            batch = evaluated(search.problem, X)
            self.stopper.may_break_off = False
            is_record = search.take(batch)
            if is_record and search.record.incumbents.is_feasible:
                return
            self.stopper.stop_if_due()
            self.stopper.may_break_off = True
