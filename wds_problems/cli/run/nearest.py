"""The second search of a run that finds nothing feasible: for the cheapest design as near."""

from dataclasses import replace

import numpy as np
from pymoo.core.algorithm import Algorithm

from pymoo_aco.colony import Colony
from wds_problems.cli.run.algorithm import solutions_of
from wds_problems.cli.run.checkpoints import StoredRun
from wds_problems.cli.run.incumbents import Incumbents
from wds_problems.cli.run.record_check import RecordCheck
from wds_problems.definition.limits.kinds import FIRM_KINDS
from wds_problems.design.reach.findings import OutOfReach
from wds_problems.design.reach.nearest import nearest_definition
from wds_problems.problems.network import NetworkDesign

# Whatever the run's own. Few designs come as near, and without the hydraulic search some
# algorithms find none but the one that they start from.
SECOND_ALGORITHM = "ACO"
CUT_OFF = 1e5  # a violation so great comes of heads that mean nothing
RECHECKED_SHARE = 0.02  # of its designs, at most, are put to the true limits as well


def evaluated(problem: NetworkDesign, X: np.ndarray) -> Colony:
    out = problem.evaluate(X, return_as_dictionary=True)
    return Colony.from_outputs(X, {"F": out["F"], "G": out["G"]})


def objective_column(problem: NetworkDesign) -> int:
    """Of the one objective that the second search has: cost, or failing that the first."""
    names = [each.name for each in problem.definition.criteria]
    if "cost" in names:
        return names.index("cost")
    return 0


class LeastInfeasible:
    """Of the designs that it has seen. Those that break fewer `FIRM_KINDS` of limit come first."""

    def __init__(self, problem: NetworkDesign) -> None:
        self.best: Colony | None = None
        self._firm = problem.definition.limits.columns_of(FIRM_KINDS)
        self._rank = np.inf, np.inf

    def add(self, batch: Colony) -> Colony:
        """Gives the best so far, as a batch of one."""
        n_broken = np.count_nonzero(batch.G[:, self._firm] > 0, axis=1)
        n_broken[batch.cv > CUT_OFF] = len(self._firm) + 1
        row = np.lexsort((batch.f, batch.cv, n_broken))[0]
        rank = n_broken[row], batch.cv[row]
        if self.best is None or rank < self._rank:
            self.best = batch[[row]]
            self._rank = rank
        return self.best


class NearestRecord:
    """What a checkpoint keeps of the second search.

    anchor, anchor_value: the least infeasible design, and its cost.
    incumbents: the best of those that come as near, by this search's own count `n_eval`.
    is_under_way: until it has come to the end of its run.
    """

    def __init__(self, anchor: list[float], anchor_value: float) -> None:
        self.anchor = anchor
        self.anchor_value = anchor_value
        self.incumbents = Incumbents()
        self.n_eval = 0
        self.is_under_way = True
        self.algorithm: Algorithm | None = None
        self._resumed: list[list[float]] = []

    def solutions(self) -> list[list[float]]:
        others = None
        if self.algorithm is not None:
            others = solutions_of(self.algorithm)
        return [*self.incumbents.leaders[-1:], *(others or self._resumed)]

    def stored_form(self) -> StoredRun:
        return {
            "anchor": self.anchor,
            "anchor_value": self.anchor_value,
            "n_eval": self.n_eval,
            "is_under_way": self.is_under_way,
            **self.incumbents.stored_form(),
            "solutions": self.solutions(),
        }

    @classmethod
    def restored(cls, stored: StoredRun) -> "NearestRecord":
        record = cls(stored["anchor"], stored["anchor_value"])
        record.n_eval = stored["n_eval"]
        record.is_under_way = stored["is_under_way"]
        record.incumbents.restore(stored)
        record._resumed = stored["solutions"]
        return record


class NearestSearch:
    """Its `problem` is the `strict` one, eased to what the one design of `anchor` reaches.

    Its `record` is the `earlier` one, if that has the same anchor. It has evaluated `n_first`.
    """

    def __init__(
        self,
        strict: NetworkDesign,
        anchor: Colony,
        reach: OutOfReach,
        earlier: NearestRecord | None,
    ) -> None:
        x = np.rint(anchor.positions[0]).astype(int)
        self._strict = strict
        column = objective_column(strict)
        eased = nearest_definition(strict.definition, strict.simulator, x, reach.limits)
        self.problem = strict.restated(replace(eased, objectives=(strict.objectives[column],)))
        self._check = RecordCheck(self.problem)
        self._may_be_feasible = not reach.is_proven
        self._n_rechecked = 0
        self.record = NearestRecord(x.tolist(), float(anchor.F[0, column]))
        designs = [x]
        if earlier is not None and earlier.anchor == self.record.anchor:
            self.record = earlier
        elif earlier is not None:
            designs.append(earlier.incumbents.leaders[-1])
        first = evaluated(self.problem, np.array(designs, int))
        self.n_first = len(first)
        self.take(first)
        self.record.is_under_way = True
        if self._may_be_feasible:
            self._easing = anchor.G[0] - first.G[0]

    def take(self, batch: Colony) -> bool:
        """Says whether it set a record."""
        record = self.record
        record.n_eval += len(batch)
        is_record = record.incumbents.add(batch, record.n_eval)
        if is_record and record.incumbents.is_feasible:
            self._check.withdraw_refused(record.incumbents, record.n_eval)
        return is_record

    def truly_feasible(self, batch: Colony) -> Colony | None:
        """A design of the batch that meets the true limits too, as those judge it.

        A column of one limit shows that. One of a whole fire or long run only hints at it.
        """
        if not self._may_be_feasible or batch.cv.min() > 0:
            return None
        if self._n_rechecked > RECHECKED_SHARE * self.record.n_eval:
            return None
        limits = self._strict.definition.limits
        is_single = np.flatnonzero(~np.repeat(limits.is_pooled, limits.widths))
        rows = np.flatnonzero(batch.cv == 0)
        guesses = batch.G[rows] + self._easing
        passes = (guesses[:, is_single] <= 0).all(axis=1)
        if not passes.any():
            return None
        row = rows[passes][guesses[passes].max(axis=1).argmin()]
        self._n_rechecked += 1
        judged = evaluated(self._strict, batch.positions[[row]])
        if judged.cv[0] > 0:
            return None
        return judged

    def first_solutions(self, of_strict: list[list[float]]) -> list[list[float]]:
        """For its algorithm to start from."""
        solutions = self.record.solutions()
        if len(solutions) > 1:
            return solutions
        starts = self.problem.starting_points()
        if starts is not None:
            solutions += starts.tolist()
        return solutions + of_strict
