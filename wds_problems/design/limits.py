"""Limits as the columns of G: signed, in the network's units, and met at 0 or below."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from wds_problems.design.selection import Selector
from wds_problems.design.spec import Limits
from wds_problems.errors import InputError, InputWarning
from wds_problems.hydraulics.model import Model
from wds_problems.hydraulics.solution import Solution
from wds_problems.units import LENGTHS, PRESSURES, VELOCITIES, Quantity, parse_quantity

UNSOLVED = 1e9  # every column of G, for a design with no hydraulic solution
CUT_OFF_PRESSURE = -500.0  # m; EPANET shows a junction with no supply by a pressure far below this


class Kind(NamedTuple):
    """`reads` is a field of `Solution`; `side` is 1 for an upper limit and -1 for a lower."""

    element: str
    reads: str
    side: int
    family: str


KINDS = {
    "min_pressure": Kind("junction", "head_low", -1, "pressure"),
    "min_head": Kind("junction", "head_low", -1, "pressure"),
    "max_pressure": Kind("junction", "head_high", 1, "pressure"),
    "min_velocity": Kind("pipe", "flow_low", -1, "velocity"),
    "max_velocity": Kind("pipe", "flow_high", 1, "velocity"),
    "min_tank_level": Kind("tank", "head_low", -1, "tank_level"),
    "max_tank_level": Kind("tank", "head_high", 1, "tank_level"),
    "tank_recovery": Kind("tank", "head_end", -1, "tank_recovery"),
}
LEAST_HEADS = ("min_pressure", "min_head")


class LimitSet(NamedTuple):
    """One kind of limit in one case. `bound` is a head or a velocity in SI.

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
        return KINDS[self.name]

    @property
    def figures(self) -> np.ndarray:
        return ((self.bound - self.datum) / self.unit).round(9)


class LimitTable:
    def __init__(self, model: Model, limits: Sequence[Limits]) -> None:
        """`limits[case]` replaces `limits[0]` where it says anything."""
        self.model = model
        self._cases = [_Case(model, case, limits) for case in range(len(limits))]
        self.sets = [each for case in self._cases for each in case.limit_sets()]
        if not self.sets:
            raise InputError("No limit applies anywhere. Give min_pressure (--min-pressure).")
        self.size = sum(len(each.elements) for each in self.sets)
        _check_ranges(self.sets, model)
        least = [each for each in self.sets if each.case == 0 and each.name in LEAST_HEADS]
        guarded = {int(node) for each in least for node in each.elements}
        demanding = np.flatnonzero(_has_demand(model, 0)).tolist()
        self._unguarded = np.array([node for node in demanding if node not in guarded], int)

    def required_heads(self) -> np.ndarray:
        """As (case, junction): the least head wanted, exempt or not; else the ground."""
        network = self.model.network
        heads = np.full((len(self._cases), network.n_junctions), -np.inf)
        for case, row in zip(self._cases, heads, strict=True):
            for each in case.limit_sets(LEAST_HEADS, exempting=False):
                row[each.elements] = np.maximum(row[each.elements], each.bound)
        return np.where(np.isinf(heads), network.elevation[: network.n_junctions], heads)

    def is_solved(self, solution: Solution) -> np.ndarray:
        """Balanced, and supplying the junctions whose own limits would not show it."""
        if not len(self._unguarded):
            return solution.solved
        ground = self.model.network.elevation[self._unguarded, None]
        supplied = solution.head_low[:, self._unguarded] > ground + CUT_OFF_PRESSURE
        return solution.solved & supplied.all(axis=(0, 1))

    def violations(self, solution: Solution, options: np.ndarray) -> np.ndarray:
        """G as (limit, design)."""
        violations = np.empty((self.size, len(solution.solved)))
        start = 0
        for each in self.sets:
            rows, kind = violations[start : start + len(each.elements)], each.kind
            start += len(rows)
            getattr(solution, kind.reads)[each.case].take(each.elements, 0, rows, "clip")
            if kind.element == "pipe":
                area = np.pi / 4 * self.model.diameters(options, each.elements) ** 2
                with np.errstate(divide="ignore", invalid="ignore"):
                    np.divide(np.abs(rows, out=rows), area, out=rows)
                if not area.all():  # a closed pipe meets both limits
                    np.copyto(rows, (each.bound * (1 - kind.side))[:, None], where=area == 0)
            rows -= each.bound[:, None]
            rows *= kind.side / each.unit
        solved = self.is_solved(solution)
        if not solved.all():
            violations[:, ~solved] = UNSOLVED
        return violations


def _has_demand(model: Model, case: int) -> np.ndarray:
    demanding = np.array([any(base > 0 for base in node) for node in model.network.demands])
    load = model.cases[case]
    for node, flow in load.replaced.items():
        demanding[node] = flow > 0
    demanding[[node for node, flow in load.added.items() if flow > 0]] = True
    return demanding


class _Case:
    def __init__(self, model: Model, case: int, limits: Sequence[Limits]) -> None:
        self.model, self.network, self.case = model, model.network, case
        self.own = own = {each.name: getattr(limits[case], each.name) for each in fields(Limits)}
        self.given = {k: getattr(limits[0], k) if v is None else v for k, v in own.items()}

    def limit_sets(
        self, names: Iterable[str] = KINDS, exempting: bool = True
    ) -> Iterator[LimitSet]:
        exempt = Selector(self.network, "junction").select(self.given["exempt"] or (), "exempt")
        never_open = np.flatnonzero(~self.model.diameter.any(axis=1)).tolist()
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
            if kept := sorted(set(values) - set(never_open if element == "pipe" else [])):
                yield self._limit_set(name, {index: values[index] for index in kept})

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
        datum = np.zeros(len(elements))
        if kind.element == "pipe":
            known, unit_name = VELOCITIES, units.velocity_name
        elif name.endswith("pressure"):
            known = {unit: size / units.specific_gravity for unit, size in PRESSURES.items()}
            unit_name, datum = units.pressure_name, self.network.elevation[elements]
        else:
            known, unit_name = {unit: LENGTHS[unit] for unit in ("m", "ft")}, units.length_name
        if kind.element == "tank":
            datum = self.network.elevation[elements]
            sizes = [self._level(name, *item, known) for item in values.items()]
        else:
            parsed = {v: parse_quantity(v, known, unit_name, name) for v in set(values.values())}
            sizes = [parsed[value] for value in values.values()]
        return LimitSet(
            name, self.case, elements, datum + sizes, datum, known[unit_name], unit_name
        )

    def _level(self, name: str, node: int, value: Quantity, lengths: dict[str, float]) -> float:
        tank = self.network.tanks[node]
        if name == "tank_recovery":
            share = parse_quantity(value, {"": 1.0, "%": 0.01}, "", name)
            if not 0 <= share <= 2:
                raise InputError(f"{name} is a share of the first level, such as 0.9 or '90%'.")
            return share * tank.level
        known = lengths | {"%": (tank.max_level - tank.min_level) / 100}
        size = parse_quantity(value, known, self.network.units.length_name, name)
        return size + tank.min_level if "%" in str(value) else size


def _check_ranges(sets: list[LimitSet], model: Model) -> None:
    by_name = {(each.name, each.case): each for each in sets}
    for (name, case), low in by_name.items():
        high = by_name.get((name.replace("min", "max"), case), low)
        shared, here, there = np.intersect1d(low.elements, high.elements, return_indices=True)
        if (crossed := low.bound[here] > high.bound[there]).any():
            ids = model.network.link_ids if low.kind.element == "pipe" else model.network.node_ids
            place = f"{low.kind.element} {ids[shared[crossed][0]]!r}"
            raise InputError(f"{name} is above {high.name} at {place}. Swap or correct them.")
