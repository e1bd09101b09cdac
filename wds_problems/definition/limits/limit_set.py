"""One kind of limit in one case, and how far solved designs are from it."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from wds_problems.definition.limits.kinds import IMPLIED_KINDS, KINDS, Kind
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.solution import Solution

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

    def only(self, rows: np.ndarray | slice) -> "LimitSet":
        return self._replace(
            elements=self.elements[rows], bound=self.bound[rows], datum=self.datum[rows]
        )

    def with_bounds(self, other: "LimitSet") -> "LimitSet":
        """With the other's bounds, for the elements that both have."""
        _, mine, theirs = np.intersect1d(self.elements, other.elements, True, return_indices=True)
        bound = self.bound.copy()
        bound[mine] = other.bound[theirs]
        return self._replace(bound=bound)


def limit_set(network: Network, name: str, case: int, elements: np.ndarray, sizes: Any) -> LimitSet:
    """`sizes` are in SI, from the ground where the kind's scale counts from there."""
    scale = (KINDS | IMPLIED_KINDS)[name].scale
    known, unit_name = scale.units(network.units)
    datum = network.elevation[elements] if scale.above_ground else np.zeros(len(elements))
    return LimitSet(name, case, elements, datum + sizes, datum, known[unit_name], unit_name)


def for_case(limits: LimitSet, index: int, model: Model) -> LimitSet:
    """The same limits in another case, less those in the zone that its outage cuts off."""
    limits = limits._replace(case=index)
    if not (excused := model.cases[index].excused) or not len(limits.elements):
        return limits
    nodes = model.network.ends[limits.elements] if limits.kind.is_on_links else limits.elements
    n_excused = np.isin(nodes, excused).reshape(len(nodes), -1).sum(axis=1)
    return limits.only(n_excused == 0)


def in_cases(model: Model, sets: list[LimitSet], cases: Iterable[int]) -> Iterator[LimitSet]:
    """The sets in each of these cases, as a `LimitTable` takes them."""
    for case in cases:
        for limits in sets:
            if model.cases[case].is_pooled:
                yield limits._replace(case=case)
            elif len((own := for_case(limits, case, model)).elements):
                yield own


class Block(NamedTuple):
    """Some of a model's cases, solved for the designs `options[variable, design]`."""

    model: Model
    cases: range
    solution: Solution
    options: np.ndarray

    def row(self, case: int) -> int:
        """In the solution."""
        return case - self.cases.start

    def is_sound(self, case: int) -> bool:
        """Whether the first design's heads and flows mean anything."""
        row = self.row(case)
        return not (self.solution.failure[row, 0] or self.solution.service.cut_off[row, 0, 0])

    def measure(self, limits: LimitSet, out: Any = None) -> np.ndarray:
        """What the limits bound, in SI, as (element, design). A closed link meets any limit."""
        model, solution, options = self.model, self.solution, self.options
        kind, elements, network = limits.kind, limits.elements, model.network
        source = getattr(
            solution if hasattr(solution, kind.reads) else solution.service, kind.reads
        )
        rows, case = elements, self.row(limits.case)
        if kind.is_on_links and not kind.reads.startswith("flow"):
            rows = np.searchsorted(
                list(network.pumps) if kind.element == "pump" else network.devices, rows
            )
        values = source[case].take(rows, 0, out, "clip")
        if kind.reads.startswith("flow"):
            np.abs(values, out=values)
        if kind.reads == "flow_low" and (switches := np.isin(elements, network.devices)).any():
            devices = np.searchsorted(network.devices, elements[switches])
            values[switches] = solution.service.open_flow[case, devices]
        if kind.scale.convert:
            with np.errstate(divide="ignore", invalid="ignore"):
                values[:] = kind.scale.convert(model, options, elements, values)
        if kind.reads.startswith("flow"):
            is_closed = (model.diameters(options, elements) == 0) & network.is_pipe[elements, None]
            is_closed |= np.isin(elements, model.cases[limits.case].closed)[:, None]
            passing = (limits.bound * (1 - kind.side))[:, None]
            np.copyto(values, passing, where=is_closed | np.isinf(values))
        elif kind.reads in ("supplied_head", "asking_head"):
            np.minimum(values, limits.bound[:, None] + AMPLE, out=values)
        return values

    def overshoot(self, limits: LimitSet) -> np.ndarray:
        """How far that is beyond the bounds, in SI."""
        return limits.kind.side * (self.measure(limits) - limits.bound[:, None])

    def excess(self, limits: LimitSet, out: Any = None) -> np.ndarray:
        """The same as in G: in the network's units, and less what rounding is forgiven."""
        rows = self.measure(limits, out)
        rows -= (limits.bound + limits.kind.side * limits.kind.tolerance)[:, None]
        rows *= limits.kind.side / limits.unit
        return rows
