"""Limits as the columns of G: signed, in the network's units, and met at 0 or below."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.hydraulics.model import Model
from wds_problems.hydraulics.network import Network
from wds_problems.hydraulics.solution import Solution
from wds_problems.study.cases import tank_level
from wds_problems.study.kinds import IMPLIED_KINDS, KINDS, LEAST_HEADS, Kind
from wds_problems.study.selection import Selector
from wds_problems.study.spec import Limits
from wds_problems.units import Quantity, parse_quantity

AMPLE = 1e3  # the margin, in SI, of an element that a limit never comes to apply to


class LimitSet(NamedTuple):
    """One kind of limit in one case. `bound` is in SI, and for a node it is a head.

    The user's figure is `(bound - datum) / unit`.
    """

    name: str
    case: int
    elements: np.ndarray
    bound: np.ndarray
    datum: np.ndarray
    unit: float
    unit_name: str

    @property
    def kind(self) -> Kind:
        return KINDS.get(self.name) or IMPLIED_KINDS[self.name]

    @property
    def figures(self) -> np.ndarray:
        return ((self.bound - self.datum) / self.unit).round(9)


def limit_set(network: Network, name: str, case: int, elements: np.ndarray, sizes: Any) -> LimitSet:
    """`sizes` are in SI, from the ground where the kind's scale counts from there."""
    scale = (KINDS | IMPLIED_KINDS)[name].scale
    known, unit_name = scale.units(network.units)
    datum = network.elevation[elements] if scale.above_ground else np.zeros(len(elements))
    return LimitSet(name, case, elements, datum + sizes, datum, known[unit_name], unit_name)


def measure(
    model: Model, limits: LimitSet, solution: Solution, options: np.ndarray, out: Any = None
) -> np.ndarray:
    """What the limits bound, in SI, as (element, design). A closed link meets any limit."""
    kind, elements, network = limits.kind, limits.elements, model.network
    source = getattr(solution if hasattr(solution, kind.reads) else solution.service, kind.reads)
    rows = elements
    if kind.is_on_links and not kind.reads.startswith("flow"):
        rows = np.searchsorted(
            list(network.pumps) if kind.element == "pump" else network.devices, rows
        )
    values = source[limits.case].take(rows, 0, out, "clip")
    if kind.reads.startswith("flow"):
        np.abs(values, out=values)
    if kind.reads == "flow_low" and (switches := np.isin(elements, network.devices)).any():
        devices = np.searchsorted(network.devices, elements[switches])
        values[switches] = solution.service.open_flow[limits.case, devices]
    if kind.scale.convert:
        with np.errstate(divide="ignore", invalid="ignore"):
            values[:] = kind.scale.convert(model, options, elements, values)
    if kind.reads.startswith("flow"):
        is_closed = (model.diameters(options, elements) == 0) & network.is_pipe[elements, None]
        is_closed |= np.isin(elements, model.cases[limits.case].closed)[:, None]
        np.copyto(
            values, (limits.bound * (1 - kind.side))[:, None], where=is_closed | np.isinf(values)
        )
    elif kind.reads in ("supplied_head", "asking_head"):
        np.minimum(values, limits.bound[:, None] + AMPLE, out=values)
    return values


def for_case(limits: LimitSet, index: int, model: Model) -> LimitSet:
    """The same limits in another case, less those in the zone that its outage cuts off."""
    if not (excused := model.cases[index].excused) or not len(limits.elements):
        return limits._replace(case=index)
    nodes = model.network.ends[limits.elements] if limits.kind.is_on_links else limits.elements
    kept = ~np.isin(nodes, excused).reshape(len(nodes), -1).any(axis=1)
    return limits._replace(
        case=index,
        elements=limits.elements[kept],
        bound=limits.bound[kept],
        datum=limits.datum[kept],
    )


def _has_elements(limits: LimitSet) -> bool:
    return len(limits.elements) > 0


class LimitTable:
    def __init__(self, model: Model, limits: Sequence[Limits], duplicates: dict[int, int]) -> None:
        """`limits[load]` replaces `limits[0]` where it says anything.

        `duplicates` maps a pipe to the one that may be laid beside it, and shares its limits.
        """
        self.model = model
        self._limits, self._duplicates = limits, duplicates
        made: dict[tuple, tuple[list[LimitSet], list[LimitSet]]] = {}
        self.sets, inherited = list[LimitSet](), list[LimitSet]()
        for index in range(len(model.cases)):
            if (key := self._likeness(index)) not in made:
                builder = self._case(index)
                made[key] = list(builder.limit_sets()), builder.inherited
            self.sets += filter(
                _has_elements, (for_case(each, index, model) for each in made[key][0])
            )
            inherited += [each._replace(case=index) for each in made[key][1]]
        if not self.sets:
            raise InputError("No limit applies anywhere. Give min_pressure (--min-pressure).")
        _check_ranges([each for sets, _ in made.values() for each in sets], model)
        # Columns that were added to G after its first release come after the others.
        self.sets += inherited

    def _case(self, index: int) -> "_Case":
        limits = self._limits[0], self._limits[self.model.cases[index].load]
        return _Case(self.model, index, *limits, self._duplicates)

    def _likeness(self, index: int) -> tuple:
        """Equal for the cases of a load that have the same limits, but for what they excuse."""
        case, has_demand = self.model.cases[index], self.model.network.has_demand
        return (case.load, *(node for node in case.added if not has_demand[node]))

    def restricted(self, model: Model, cases: list[int]) -> "LimitTable":
        """For a model that has only these cases."""
        table, place = LimitTable.__new__(LimitTable), {case: i for i, case in enumerate(cases)}
        table.model = model
        table.sets = [
            each._replace(case=place[each.case]) for each in self.sets if each.case in place
        ]
        return table

    @cached_property
    def is_pooled(self) -> np.ndarray:
        """For each set, whether its case has only one column in G: its worst violation."""
        return np.array([self.model.cases[each.case].is_pooled for each in self.sets])

    @cached_property
    def widths(self) -> np.ndarray:
        """Each set's columns in G. A pooled case's one column is with its first set."""
        is_first = np.zeros(len(self.sets), int)
        is_first[np.unique([each.case for each in self.sets], return_index=True)[1]] = 1
        return np.where(self.is_pooled, is_first, [len(each.elements) for each in self.sets])

    @cached_property
    def size(self) -> int:
        return int(self.widths.sum())

    @cached_property
    def is_least_head(self) -> np.ndarray:
        return np.isin(self.by_column("name"), LEAST_HEADS)

    def by_column(self, attribute: str) -> np.ndarray:
        """An attribute of the sets, for each column of G."""
        values = [getattr(each, attribute) for each in self.sets]
        return np.repeat(values, self.widths, 0)

    def required_heads(self) -> np.ndarray:
        """As (case, junction): the least head wanted, exempt or not; else the ground."""
        network = self.model.network
        made: dict[tuple, np.ndarray] = {}
        keys = [self._likeness(index) for index in range(len(self.model.cases))]
        for index, key in enumerate(keys):
            if key not in made:
                row = np.full(network.n_junctions, -np.inf)
                for each in self._case(index).limit_sets(LEAST_HEADS, exempting=False):
                    row[each.elements] = np.maximum(row[each.elements], each.bound)
                made[key] = np.where(np.isinf(row), network.elevation[: network.n_junctions], row)
        return np.array([made[key] for key in keys])

    def excess(
        self, each: LimitSet, solution: Solution, options: np.ndarray, out: Any = None
    ) -> np.ndarray:
        """One set's violations, as (element, design)."""
        rows = measure(self.model, each, solution, options, out)
        rows -= (each.bound + each.kind.side * each.kind.tolerance)[:, None]
        rows *= each.kind.side / each.unit
        return rows

    def violations(self, solution: Solution, options: np.ndarray) -> np.ndarray:
        """G as (limit, design)."""
        violations = np.empty((self.size, options.shape[1]))
        start, column_of = 0, dict[int, int]()
        for each, width, is_pooled in zip(
            self.sets, self.widths.tolist(), self.is_pooled, strict=True
        ):
            if not is_pooled:
                self.excess(each, solution, options, out=violations[start : start + width])
            else:
                worst = self.excess(each, solution, options).max(axis=0)
                row = violations[column_of.setdefault(each.case, start)]
                row[:] = worst if width else np.maximum(row, worst)
            start += width
        return violations


def _has_demand(model: Model, case: int) -> np.ndarray:
    demanding = model.network.has_demand.copy()
    load = model.cases[case]
    for node, flow in load.replaced.items():
        if node not in load.excused:  # whose limits `for_case` takes out
            demanding[node] = flow > 0
    demanding[[node for node, flow in load.added.items() if flow > 0]] = True
    return demanding


class _Case:
    def __init__(
        self, model: Model, case: int, overall: Limits, limits: Limits, duplicates: dict[int, int]
    ) -> None:
        self.duplicates, self.inherited = duplicates, list[LimitSet]()
        self.model, self.network, self.case = model, model.network, case
        self.own = own = {each.name: getattr(limits, each.name) for each in fields(Limits)}
        self.given = {k: getattr(overall, k) if v is None else v for k, v in own.items()}

    def limit_sets(
        self, names: Iterable[str] = KINDS, exempting: bool = True
    ) -> Iterator[LimitSet]:
        exempt = Selector(self.network, "junction").select(self.given["exempt"] or (), "exempt")
        never_open = np.flatnonzero(
            ~self.model.diameter.any(axis=1) & self.network.is_pipe
        ).tolist()
        for name in names:
            element = KINDS[name].element
            if self.given[name] is None:
                continue
            if element == "tank" and not self.model.cases[self.case].duration:
                if self.own[name] is not None and (self.case or self.model.is_steady):
                    message = f"{name} is ignored in a steady state: it needs a duration."
                    warnings.warn(message, InputWarning, stacklevel=2)
                continue
            values = self._values(name, exempt if exempting and element == "junction" else [])
            if KINDS[name].is_on_links:
                self._pass_to_duplicates(name, values)
            if kept := sorted(set(values) - set(never_open if KINDS[name].is_on_links else [])):
                yield self._limit_set(name, {index: values[index] for index in kept})

    def _pass_to_duplicates(self, name: str, values: dict[int, Quantity]) -> None:
        """Unless the limit names the duplicate itself."""
        named = self.given[name] if isinstance(self.given[name], dict) else ()
        passed = {
            duplicate: values[pipe]
            for pipe, duplicate in self.duplicates.items()
            if pipe in values and self.network.link_ids[duplicate] not in named
        }
        if new := {link: value for link, value in passed.items() if link not in values}:
            self.inherited.append(self._limit_set(name, new))
        values |= {link: value for link, value in passed.items() if link in values}

    def _values(self, name: str, exempt: list[int]) -> dict[int, Quantity]:
        """An element that the limit names by its id is never exempt."""
        element, limit = KINDS[name].element, self.given[name]
        selector = Selector(self.network, element)
        values = dict(limit) if isinstance(limit, dict) else {"default": limit}
        chosen: dict[Any, Any] = {}
        if (default := values.pop("default", None)) is not None:
            if element == "junction":
                chosen = dict.fromkeys(self._default_junctions(), default)
            else:
                chosen = dict.fromkeys(selector.select(["*"], name), default)
        for key, value in values.items():
            chosen |= dict.fromkeys(selector.select([key], name), value)
        skipped = set(exempt) - {selector.index.get(key) for key in values}
        return {index: value for index, value in chosen.items() if index not in skipped}

    def _default_junctions(self) -> np.ndarray:
        demanding = _has_demand(self.model, self.case)
        if not demanding.any():
            message = f"No junction in {self.network.inp.name} has demand: limits apply to all."
            warnings.warn(message, InputWarning, stacklevel=2)
        return np.flatnonzero(demanding if demanding.any() else ~demanding)

    def _limit_set(self, name: str, values: dict[int, Quantity]) -> LimitSet:
        units, kind, elements = self.network.units, KINDS[name], np.array(list(values))
        known, unit_name = kind.scale.units(units)
        if kind.element == "tank":
            sizes = [self._level(name, *item) for item in values.items()]
        else:
            parsed = {v: parse_quantity(v, known, unit_name, name) for v in set(values.values())}
            sizes = [parsed[value] for value in values.values()]
            if name in ("max_headloss", "max_flow", "min_flow") and min(sizes) < 0:
                raise InputError(f"{name} holds in either direction. Give a value of 0 or more.")
        return limit_set(self.network, name, self.case, elements, sizes)

    def _level(self, name: str, node: int, value: Quantity) -> float:
        tank = self.network.tanks[node]
        if name == "tank_recovery":
            share = parse_quantity(value, {"": 1.0, "%": 0.01}, "", name)
            if not 0 <= share <= 2:
                raise InputError(f"{name} is a share of the first level, such as 0.9 or '90%'.")
            return share * dict(self.model.cases[self.case].levels).get(node, tank.level)
        return tank_level(self.network, node, value, name)


def _check_ranges(sets: list[LimitSet], model: Model) -> None:
    by_name = {(each.name, each.case): each for each in sets}
    for (name, case), low in by_name.items():
        high = by_name.get((name.replace("min", "max"), case), low)
        shared, here, there = np.intersect1d(low.elements, high.elements, return_indices=True)
        if (crossed := low.bound[here] > high.bound[there]).any():
            ids = model.network.link_ids if low.kind.is_on_links else model.network.node_ids
            place = f"{low.kind.element} {ids[shared[crossed][0]]!r}"
            raise InputError(f"{name} is above {high.name} at {place}. Swap or correct them.")
