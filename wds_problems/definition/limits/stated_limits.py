"""The limits that a user states, worked out for each element of each case."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.definition.limits.kinds import KINDS, LEAST_HEADS, OF_SWITCHING
from wds_problems.definition.limits.limit_set import LimitSet, in_cases, limit_set
from wds_problems.definition.loads.cases import cases_by_load, check_share, demands_of, tank_level
from wds_problems.definition.selection import Selector, ids_of
from wds_problems.definition.spec import Limits, Load
from wds_problems.errors import InputError, InputWarning
from wds_problems.hydraulics.model.model import Model
from wds_problems.units import Quantity, parse_quantity
from wds_problems.words import DAY, listed


class RequiredHeads(NamedTuple):
    """In one case, the least head wanted at each junction, exempt or not; else the ground.

    The `usual` ones are those of its whole load, and `own` are at its hydrant.
    """

    usual: np.ndarray
    own: dict[int, float]

    def in_full(self) -> np.ndarray:
        heads = self.usual.copy()
        heads[list(self.own)] = list(self.own.values())
        return heads


class StatedLimits:
    """`sets` are by case, as a `LimitTable` takes them. `by_load` has those that a load shares."""

    def __init__(
        self, model: Model, overall: Limits, loads: Sequence[Load], duplicates: dict[int, int]
    ) -> None:
        """`duplicates` maps a pipe to the one that may be laid beside it, and shares its limits."""
        self.sets: list[LimitSet] = []
        self.by_load: dict[int, list[LimitSet]] = {}
        self.required_heads: list[RequiredHeads] = []
        inherited: list[LimitSet] = []
        for load, cases in cases_by_load(model).items():
            own = None  # for the file's own case
            if load:
                own = loads[load - 1]
            customers = _customers(model, cases[0], own)
            limits = LoadLimits(model, cases[0], overall, own or overall, duplicates, customers)
            shared = list(limits.limit_sets())
            self.by_load[load] = shared
            _check_ranges(shared, model)
            limits.warn_of_exempt_hydrants(cases)
            for case in cases:
                hydrants = [node for node, flow in model.cases[case].added.items() if flow > 0]
                others = [node for node in hydrants if not customers[node]]
                self.sets += in_cases(model, shared, [case])
                self.sets += in_cases(model, list(limits.at_hydrants(others)), [case])
                self.required_heads.append(limits.required_heads(others))
            inherited += in_cases(model, limits.inherited, cases)
        # Columns that were added to G after its first release come after the others.
        self.sets += inherited


def _customers(model: Model, first_case: int, load: Load | None) -> np.ndarray:
    """The junctions that draw water throughout a load, which hydrants taken in turn do not."""
    network = model.network
    case = model.cases[first_case]
    is_customer = network.has_demand.copy()
    if load:
        for node, flow in demands_of(network, load).items():
            is_customer[node] = flow > 0
    hydrants = [node for node, flow in case.added.items() if flow > 0]
    if not case.is_pooled:
        is_customer[hydrants] = True
    is_customer |= network.has_outlet
    if not (is_customer.any() or hydrants):
        message = f"No junction in {network.inp.name} has demand: limits apply to all."
        warnings.warn(message, InputWarning, stacklevel=2)
        return ~is_customer
    return is_customer


class LoadLimits:
    """`limits` replace the `overall` ones where they say anything. A single value for junctions
    holds at the `customers`."""

    def __init__(
        self,
        model: Model,
        case: int,
        overall: Limits,
        limits: Limits,
        duplicates: dict[int, int],
        customers: np.ndarray,
    ) -> None:
        self.model = model
        self.network = model.network
        self.case = case
        self.customers = customers
        self.duplicates = duplicates
        self.inherited: list[LimitSet] = []
        self.own = {each.name: getattr(limits, each.name) for each in fields(Limits)}
        self.given = dict(self.own)
        for name, value in self.own.items():
            if value is None:
                self.given[name] = getattr(overall, name)

    @cached_property
    def _exempt(self) -> set[int]:
        return set(Selector(self.network, "junction").select(self.given["exempt"] or (), "exempt"))

    @cached_property
    def _selected(self) -> dict[str, set[int]]:
        """For each limit on junctions, those that it gives a value, exempt or not."""
        names = [name for name, kind in KINDS.items() if kind.element == "junction"]
        given = [name for name in names if self.given[name] is not None]
        return {name: set(self._values(name, set())) for name in given}

    def warn_of_exempt_hydrants(self, cases: list[int]) -> None:
        """Unless the load itself exempts them."""
        hydrants = {node for case in cases for node in self.model.cases[case].added}
        if self.own["exempt"] is None and hydrants & self._exempt:
            ids = [self.network.node_ids[node] for node in sorted(hydrants & self._exempt)]
            warnings.warn(
                f"exempt also frees {listed('hydrant', ids)} from the least pressure in a fire. To "
                "keep that, give the fire's load an exempt of its own.",
                InputWarning,
                stacklevel=2,
            )

    def at_hydrants(self, nodes: list[int], exempting: bool = True) -> Iterator[LimitSet]:
        """What these junctions gain by becoming customers."""
        if not nodes:
            return
        for name, selected in self._selected.items():
            default = self._by_selector(name).get("default")
            new = [node for node in nodes if node not in selected]
            if exempting:
                new = [node for node in new if node not in self._exempt]
            if new and default is not None:
                yield self._limit_set(name, dict.fromkeys(new, default))

    def required_heads(self, hydrants: list[int]) -> RequiredHeads:
        own: dict[int, float] = {}
        for limits in self.at_hydrants(hydrants, exempting=False):
            if limits.name in LEAST_HEADS:
                for node, bound in zip(limits.elements.tolist(), limits.bound, strict=True):
                    own[node] = max(bound, own.get(node, self._usual_heads[node]))
        return RequiredHeads(self._usual_heads, own)

    @cached_property
    def _usual_heads(self) -> np.ndarray:
        heads = np.full(self.network.n_junctions, -np.inf)
        for each in self.limit_sets(LEAST_HEADS, exempting=False):
            heads[each.elements] = np.maximum(heads[each.elements], each.bound)
        return np.where(np.isinf(heads), self.network.elevation[: len(heads)], heads)

    def limit_sets(
        self, names: Iterable[str] = KINDS, exempting: bool = True
    ) -> Iterator[LimitSet]:
        exempt = self._exempt
        is_never_open = ~self.model.diameter.any(axis=1) & self.network.is_pipe
        if not self.model.cases[0].is_plain:
            is_never_open &= ~self.network.can_flow  # the network as built has these limits too
        never_open = np.flatnonzero(is_never_open).tolist()
        for name in names:
            kind = KINDS[name]
            if self.given[name] is None:
                continue
            if self._is_waived(name):
                continue
            needs_period = kind.element == "tank" or name in OF_SWITCHING
            if needs_period and not self.model.cases[self.case].duration:
                if self.own[name] is not None and (self.case or self.model.is_steady):
                    message = f"{name} is ignored in a steady state: it needs a duration."
                    warnings.warn(message, InputWarning, stacklevel=2)
                continue
            if exempting and kind.element == "junction":
                values = self._values(name, exempt)
            else:
                values = self._values(name, set())
            kept = set(values)
            if kind.is_on_links:
                self._pass_to_duplicates(name, values)
                kept.difference_update(never_open)
            if kept:
                yield self._limit_set(name, {index: values[index] for index in sorted(kept)})

    def _is_waived(self, name: str) -> bool:
        """An overall limit that belongs to the normal run, or keeps a reserve that is used."""
        case = self.model.cases[self.case]
        if case.origin and name in ("tank_recovery", *OF_SWITCHING):
            return True
        return case.uses_reserve and name == "min_tank_level" and self.own[name] is None

    def _pass_to_duplicates(self, name: str, values: dict[int, Quantity]) -> None:
        """Unless the limit names the duplicate itself."""
        named = self._by_selector(name)
        passed = {
            duplicate: values[pipe]
            for pipe, duplicate in self.duplicates.items()
            if pipe in values and self.network.link_ids[duplicate] not in named
        }
        new = {link: value for link, value in passed.items() if link not in values}
        if new:
            self.inherited.append(self._limit_set(name, new))
        values |= {link: value for link, value in passed.items() if link in values}

    def _by_selector(self, name: str) -> dict[str, Quantity]:
        """A single value is the default."""
        if isinstance(self.given[name], dict):
            return dict(self.given[name])
        return {"default": self.given[name]}

    def _values(self, name: str, exempt: set[int]) -> dict[int, Quantity]:
        """An element that the limit names by its id is never exempt."""
        element = KINDS[name].element
        selector = Selector(self.network, element)
        values = self._by_selector(name)
        default = values.pop("default", None)
        chosen: dict[int, Quantity] = {}
        if default is not None:
            if element == "junction":
                chosen = dict.fromkeys(np.flatnonzero(self.customers).tolist(), default)
            else:
                chosen = dict.fromkeys(selector.select(["*"], name), default)
        for key, value in values.items():
            chosen |= dict.fromkeys(selector.select([key], name), value)
        skipped = exempt - {selector.index.get(key) for key in values}
        return {index: value for index, value in chosen.items() if index not in skipped}

    def _limit_set(self, name: str, values: dict[int, Quantity]) -> LimitSet:
        kind = KINDS[name]
        elements = np.array(list(values))
        known, unit_name = kind.scale.units(self.network.units)
        if kind.element == "tank":
            sizes = [self._level(name, *item) for item in values.items()]
        else:
            parsed = {v: parse_quantity(v, known, unit_name, name) for v in set(values.values())}
            sizes = [parsed[value] for value in values.values()]
            if name in ("max_headloss", "max_flow", "min_flow") and min(sizes) < 0:
                raise InputError(f"{name} holds in either direction. Give a value of 0 or more.")
            if name in OF_SWITCHING and not 0 <= min(sizes) <= max(sizes) <= DAY:
                raise InputError(
                    f"{name} must be 0 or more, and a time at most a day. A bare number is in "
                    "hours, so write minutes as in '30 min'."
                )
        return limit_set(self.network, name, self.case, elements, sizes)

    def _level(self, name: str, node: int, value: Quantity) -> float:
        tank = self.network.tanks[node]
        if name == "tank_recovery":
            share = parse_quantity(value, {"": 1.0, "%": 0.01}, "", name)
            if not 0 <= share <= 2:
                raise InputError(f"{name} is a share of the first level, such as 0.9 or '90%'.")
            levels = dict(self.model.cases[self.case].levels)
            if node in levels and self.model.chooses_range(node):
                raise InputError(
                    f"{name}: the options of tank {self.network.node_ids[node]!r} change its "
                    "range, and so the first level that tank_levels gives it. Set tank_recovery "
                    "to {} in that load, or remove its tank_levels."
                )
            return share * levels.get(node, tank.level)
        check_share(self.model, node, value, name)
        return tank_level(self.network, node, value, name)


def _check_ranges(sets: list[LimitSet], model: Model) -> None:
    by_name = {(each.name, each.case): each for each in sets}
    for (name, case), low in by_name.items():
        high = by_name.get((name.replace("min", "max"), case), low)
        shared, here, there = np.intersect1d(low.elements, high.elements, return_indices=True)
        crossed = low.bound[here] > high.bound[there]
        if crossed.any():
            ids = ids_of(model.network, low.kind.element)
            place = f"{low.kind.element} {ids[shared[crossed][0]]!r}"
            raise InputError(f"{name} is above {high.name} at {place}. Swap or correct them.")
