"""Limits as the columns of G: signed, in the network's units, and met at 0 or below."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property

import numpy as np

from wds_problems.definition.limits.kinds import LEAST_HEADS
from wds_problems.definition.limits.limit_set import AMPLE, Block, LimitSet, for_case
from wds_problems.hydraulics.model.model import Model

Key = tuple[str, int]  # a set's name and its case


class LimitTable:
    """A pooled case, such as one hydrant's, has one column: its worst violation.

    There may be thousands, so their `sets` share their arrays with the rest of their load.
    `in_full` then leaves out what the case excuses, and puts in its `own_bounds`.
    """

    def __init__(
        self, model: Model, sets: list[LimitSet], own_bounds: dict[Key, LimitSet] | None = None
    ) -> None:
        self.model = model
        self.sets = sets
        self.own_bounds = own_bounds or {}

    def in_full(self, limits: LimitSet) -> LimitSet:
        if not self.model.cases[limits.case].is_pooled:
            return limits
        if own := self.own_bounds.get((limits.name, limits.case)):
            limits = limits.with_bounds(own)
        return for_case(limits, limits.case, self.model)

    def with_bounds(self, changes: Iterable[LimitSet]) -> "LimitTable":
        """Each change has new bounds for some elements of the set of its name and case."""
        by_key = {(each.name, each.case): each for each in changes if len(each.elements)}
        sets = list(self.sets)
        own_bounds = dict(self.own_bounds)
        for index, limits in enumerate(sets):
            key = limits.name, limits.case
            if key not in by_key:
                continue
            if not self.is_pooled[index]:
                sets[index] = limits.with_bounds(by_key[key])
                continue
            changed = limits.with_bounds(own_bounds.get(key, by_key[key])).with_bounds(by_key[key])
            own_bounds[key] = changed.only(changed.bound != limits.bound)
        return LimitTable(self.model, sets, own_bounds)

    def for_model(self, model: Model) -> "LimitTable":
        """For another model with the same cases."""
        return LimitTable(model, self.sets, self.own_bounds)

    def without(self, names: Collection[str], model: Model) -> "LimitTable":
        """Less these kinds of limit, for a model that need not have what only they read."""
        sets = [each for each in self.sets if each.name not in names]
        return LimitTable(model, sets, self.own_bounds)

    def restricted(self, model: Model, cases: list[int]) -> "LimitTable":
        """For a model that has only these cases. Any that it no longer pools get theirs in full."""
        place = {case: index for index, case in enumerate(cases)}
        sets = []
        own_bounds = {}
        for limits in self.sets:
            if limits.case not in place:
                continue
            case = place[limits.case]
            if not model.cases[case].is_pooled:
                limits = self.in_full(limits)
            elif own := self.own_bounds.get((limits.name, limits.case)):
                own_bounds[limits.name, case] = own._replace(case=case)
            if len(limits.elements):
                sets.append(limits._replace(case=case))
        return LimitTable(model, sets, own_bounds)

    @cached_property
    def _sets_by_case(self) -> dict[int, list[int]]:
        found = defaultdict(list)
        for index, limits in enumerate(self.sets):
            found[limits.case].append(index)
        return dict(found)

    def sets_in(self, cases: Iterable[int]) -> Iterator[LimitSet]:
        """In full, and only those that apply anywhere."""
        for case in cases:
            for index in self._sets_by_case.get(case, ()):
                limits = self.in_full(self.sets[index])
                if len(limits.elements):
                    yield limits

    @cached_property
    def first_cases(self) -> list[int]:
        """The base case, and if that has no limits, the first case that has."""
        return sorted({0, next(self.sets_in(self.model.all_cases)).case})

    @cached_property
    def is_pooled(self) -> np.ndarray:
        """For each set, whether its case has only one column in G."""
        return np.array([self.model.cases[each.case].is_pooled for each in self.sets], bool)

    @cached_property
    def widths(self) -> np.ndarray:
        """Each set's columns in G. A pooled case's one column is with its first set."""
        is_first = np.zeros(len(self.sets), int)
        is_first[[indices[0] for indices in self._sets_by_case.values()]] = 1
        return np.where(self.is_pooled, is_first, [len(each.elements) for each in self.sets])

    @cached_property
    def _starts(self) -> list[int]:
        return np.cumsum([0, *self.widths]).tolist()

    @property
    def size(self) -> int:
        return self._starts[-1]

    @cached_property
    def has_least_head(self) -> bool:
        return any(each.name in LEAST_HEADS for each in self.sets)

    def by_column(self, attribute: str) -> np.ndarray:
        """An attribute of the sets, for each column of G."""
        values = [getattr(each, attribute) for each in self.sets]
        return np.repeat(values, self.widths, 0)

    def columns_of(self, names: Collection[str]) -> np.ndarray:
        """Those of G that are of these kinds of limit alone."""
        is_named = np.array([each.name in names for each in self.sets], bool)
        return np.flatnonzero(np.repeat(is_named & ~self.is_pooled, self.widths))

    def worst_by_case(self, G: np.ndarray) -> np.ndarray:
        """Of one design, in SI."""
        worst = np.full(len(self.model.cases), -np.inf)
        np.maximum.at(worst, self.by_column("case"), G * self.by_column("unit"))
        return worst

    def fill_violations(self, block: Block, violations: np.ndarray) -> None:
        """The block's rows of G as (limit, design)."""
        starts = self._starts
        for case in block.cases:
            indices = self._sets_by_case.get(case, ())
            if indices and self.model.cases[case].is_pooled:
                worst = [block.excess(limits).max(axis=0) for limits in self.sets_in([case])]
                if worst:
                    violations[starts[indices[0]]] = np.max(worst, axis=0)
                else:
                    violations[starts[indices[0]]] = -AMPLE
                continue
            for index in indices:
                block.excess(self.sets[index], out=violations[starts[index] : starts[index + 1]])

    def fingerprint(self) -> list:
        """The sets. Those of pooled cases name the first that has the same arrays."""
        first_with: dict[int, int] = {}
        described: list = []
        for index, limits in enumerate(self.sets):
            first = first_with.setdefault(id(limits.bound), index)
            if first < index and self.is_pooled[index]:
                described.append([first, limits.case])
            else:
                described.append(limits)
        return [*described, *self.own_bounds.values()]
