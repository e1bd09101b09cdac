"""What each stage mends, eases or breaks, set against the stage before it."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.loads.hours import load_name
from wds_problems.definition.objectives.shortfall import GREATEST_MISS
from wds_problems.design.equipment import without_fittings
from wds_problems.design.reach.probes import NOISE
from wds_problems.evaluation.faults import fault_tables
from wds_problems.evaluation.sweep import BlockWatcher
from wds_problems.hydraulics.model.model import Case
from wds_problems.words import counted

NOTICEABLE = 0.01  # of a miss, by which it must shrink to be said to ease
MOST_NAMED = 3


class Subject(NamedTuple):
    """A kind of limit at some `noun`s in a load; or, without `limit`, a load's fires or outages."""

    limit: str
    noun: str
    load: str

    def in_words(self, count: int) -> str:
        text = self.limit
        if self.noun:
            text = counted(count, self.noun)
            if self.limit:
                text = f"{self.limit} at {text}"
        if self.load:
            text += f" in {self.load}"
        return text


class Misses(NamedTuple):
    """How far each of a subject's elements misses, as (element, stage); 0 where it is met."""

    subject: Subject
    metres: np.ndarray


class Tally:
    """Counts, for each of `n_stages`, what has changed and how many limits are `failing`."""

    def __init__(self, table: LimitTable, n_stages: int) -> None:
        self.failing = np.zeros(n_stages, int)
        self._table = table
        self._latest: dict[tuple[int, int], np.ndarray] = {}
        self._counts: dict[str, dict[Subject, np.ndarray]] = {}
        for verb in ("mends", "eases", "breaks"):
            self._counts[verb] = defaultdict(lambda: np.zeros(n_stages, int))

    def watcher(self, first: int, count: int) -> BlockWatcher:
        """For a batch of so many stages, which follow those that it has seen."""
        return partial(self._take, slice(first, first + count))

    def _take(self, stages: slice, block: Block) -> None:
        for case in block.cases:
            found, failing = _misses_in(block, self._table, case, stages.stop - stages.start)
            self.failing[stages] += failing
            for index, misses in enumerate(found):
                earlier = self._latest.get((case, index), misses.metres[:, :1])
                self._latest[case, index] = misses.metres[:, -1:].copy()
                self._compare(misses, np.hstack([earlier, misses.metres[:, :-1]]), stages)

    def _compare(self, misses: Misses, before: np.ndarray, stages: slice) -> None:
        after = misses.metres
        changes = {
            "mends": (before > 0) & (after == 0),
            "eases": (after > 0) & (after < (1 - NOTICEABLE) * before),
            "breaks": (before == 0) & (after > 0),
        }
        for verb, has_changed in changes.items():
            if has_changed.any():
                self._counts[verb][misses.subject][stages] += has_changed.sum(axis=0)

    def in_words(self, verb: str, stage: int) -> str:
        counts = {subject: int(each[stage]) for subject, each in self._counts[verb].items()}
        subjects = sorted(filter(counts.get, counts), key=lambda each: -counts[each])
        said = [subject.in_words(counts[subject]) for subject in subjects[:MOST_NAMED]]
        if len(subjects) > MOST_NAMED:
            said.append("and more")
        return ", ".join(said)


def _misses_in(
    block: Block, table: LimitTable, case: int, n_stages: int
) -> tuple[list[Misses], np.ndarray]:
    """Those of a case, and by stage how many of its limits fail. A fault counts as one.

    So does each kind of limit in a fire or an outage of many, which is one subject as a whole.
    """
    stated = block.model.cases[case]
    load = ""
    if len(block.model.cases) > 1:
        load = stated.name
    is_unbalanced = block.solution.failure[block.row(case), :n_stages] > 0
    found = _faults(block, case, n_stages, load)
    for whole_set in table.sets_in([case]):
        limits = without_fittings(whole_set, block.model.network)
        metres = block.excess(limits)[:, :n_stages] * limits.metres[:, None]
        metres = np.where(metres > NOISE, np.minimum(metres, GREATEST_MISS), 0.0)
        metres[:, is_unbalanced] = np.nan  # which is neither met nor missed
        if stated.is_pooled:
            metres = metres.max(axis=0, keepdims=True, initial=0.0)
        subject = Subject(limits.name.replace("_", " "), limits.kind.element, load)
        found.append(Misses(subject, metres))
    failing = np.sum([np.count_nonzero(each.metres > 0, axis=0) for each in found], axis=0)
    if stated.is_pooled:
        whole = np.nansum([each.metres for each in found], axis=0)
        found = [Misses(_subject_of(stated), whole)]
    return found, failing


def _faults(block: Block, case: int, n_stages: int, load: str) -> list[Misses]:
    row = block.row(case)
    cut_off, *others = fault_tables(block.solution.service)
    is_faulty = block.solution.failure[row] > 0
    for table in others:
        is_faulty = is_faulty | table[row].any(axis=0)
    return [
        Misses(Subject("the supply", "", load), cut_off[row, :, :n_stages].copy()),
        Misses(Subject("sound operation", "", load), is_faulty[None, :n_stages].astype(float)),
    ]


def _subject_of(case: Case) -> Subject:
    """Of one that is pooled."""
    if case.origin:
        return Subject("", "case", load_name(case))
    if case.closed:
        return Subject("", "outage", "")
    return Subject("", "fire", "")
