"""Which of very many cases are worth solving for a design: those that bind, or are likely to."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.normal_runs import RunTrace
from wds_problems.search.planning.slots import UNSEEN, Blame

FEW_CASES = 16  # so many are always solved
SAMPLE = 64  # cases
GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples spread evenly
MOST_KEPT = 8  # for each load, of those that were tightest when all were solved
MOST_FORESEEN = 14  # for each event, from the tanks' levels
NEAR = 3.0  # m; a limit with more margin names no case


class _Event(NamedTuple):
    """Its cases, when each begins, and the head that each tank then `needs`, as (case, tank)."""

    cases: np.ndarray
    begins: np.ndarray
    needs: np.ndarray


class BindingCases:
    """Among the `cases` beside the normal run, without the twins at a second accuracy.

    An event's worst start moves as the controls change. It is foreseen from each design's own
    levels: a metre less in a tank is taken as a metre less for the limits around it.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.cases = [
            index for index, case in enumerate(model.cases) if index and not case.accuracy
        ]
        self.is_partial = len(self.cases) > FEW_CASES
        self._always = [case for case in self.cases if not model.cases[case].is_pooled]
        self._kept: list[int] = []
        self._n_sampled = 0
        self._tanks = np.array(list(model.network.tanks), int) - model.network.n_junctions
        by_load: dict[int, list[int]] = {}
        for index in self.cases:
            case = model.cases[index]
            if case.is_pooled and case.origin and case.origin.load == 0:
                by_load.setdefault(case.load, []).append(index)
        self._events = []
        for cases in by_load.values():
            begins = np.array([model.cases[case].begins for case in cases])
            needs = np.zeros((len(cases), len(self._tanks)))
            self._events.append(_Event(np.array(cases), begins, needs))

    @property
    def tightest(self) -> list[int]:
        """Those that are always solved, and then those that have bound, the worst first."""
        if not self.is_partial:
            return self.cases
        return [*self._always, *self._kept]

    def for_designs(self, traces: Sequence[RunTrace]) -> list[int]:
        """`traces` are those of their normal runs."""
        if not self.is_partial:
            return self.cases
        cases = {*self._always, *self._kept}
        for event in self._events:
            votes: Counter[int] = Counter()
            for trace in traces:
                excess = event.needs - trace.heads_at(event.begins)[:, self._tanks]
                for row, worst in zip(excess.argmax(axis=0), excess.max(axis=0), strict=True):
                    votes[int(event.cases[row])] += round(10 * np.exp(min(worst, 1.0)))
            cases.update(case for case, count in votes.most_common(MOST_FORESEEN) if count)
        return sorted(cases)

    def with_sample(self, traces: Sequence[RunTrace]) -> list[int]:
        """Those for these designs, and an even spread of all: another each time."""
        if not self.is_partial:
            return self.cases
        places = (self._n_sampled + np.arange(SAMPLE)) * GOLDEN_RATIO % 1 * len(self.cases)
        self._n_sampled += SAMPLE
        return sorted({*self.for_designs(traces), *(self.cases[int(each)] for each in places)})

    def renew(self, excess: np.ndarray, blame: Blame, faulty: list[int], trace: RunTrace) -> None:
        """From designs that were solved in many cases, as (slot, design).

        `faulty` are the cases in which any had a fault, the worst first. `trace` is the first's.
        """
        for event in self._events:
            heads = trace.heads_at(event.begins)[:, self._tanks]
            by_tank = blame.by_tank[event.cases]
            is_solved = by_tank.max(axis=1) > UNSEEN
            event.needs[is_solved] = (heads + by_tank[:, :-1])[is_solved]
        near = np.flatnonzero(excess.ravel() > -NEAR)
        tightest = blame.worst_case.ravel()[near[np.argsort(-excess.ravel()[near], kind="stable")]]
        n_kept: Counter[int] = Counter()
        kept = []
        for index in dict.fromkeys([*faulty[: MOST_KEPT // 3], *tightest.tolist(), *self._kept]):
            case = self.model.cases[index]
            if case.is_pooled and not case.accuracy and n_kept[case.load] < self._room(case.load):
                n_kept[case.load] += 1
                kept.append(index)
        self._kept = kept

    def _room(self, load: int) -> int:
        """Each hydrant tries other pipes, so a fire needs more than an event's starts do."""
        case = next(each for each in self.model.cases if each.load == load)
        if case.added or case.closed:
            return 5 * MOST_KEPT
        return MOST_KEPT
