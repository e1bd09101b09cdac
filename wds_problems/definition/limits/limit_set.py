"""One kind of limit in one case, and how far solved designs are from it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wds_problems.definition.limits.kinds import (
    ALL_KINDS,
    PRACTICE_KINDS,
    RATING_KINDS,
    SHORT_WORK,
    LimitKind,
)
from wds_problems.definition.practice.measures import sites, widenings
from wds_problems.hydraulics.model.equipment import raised_floors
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
    def kind(self) -> LimitKind:
        return ALL_KINDS[self.name]

    @property
    def figures(self) -> np.ndarray:
        return ((self.bound - self.datum) / self.unit).round(9)

    @property
    def metres(self) -> np.ndarray:
        """By element, what one unit of a miss counts as. A tenth of a link's limit is a metre."""
        if self.kind.is_on_links:
            return self.unit * 10 / np.maximum(np.abs(self.bound), 1e-6)
        return np.full(len(self.elements), self.unit)

    def nodes(self, network: Network) -> np.ndarray:
        """One row an element: the node itself, or a link's two ends."""
        if self.kind.is_on_links:
            return network.ends[self.elements]
        return self.elements[:, None]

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


def limit_set(
    network: Network, name: str, case: int, elements: np.ndarray, sizes: ArrayLike
) -> LimitSet:
    """`sizes` are in SI, from the ground where the kind's scale counts from there."""
    scale = ALL_KINDS[name].scale
    known, unit_name = scale.units(network.units)
    datum = np.zeros(len(elements))
    if scale.above_ground:
        datum = network.elevation[elements]
    return LimitSet(name, case, elements, np.add(datum, sizes), datum, known[unit_name], unit_name)


def for_case(limits: LimitSet, index: int, model: Model) -> LimitSet:
    """The same limits in another case, less those in the zone that its outage cuts off."""
    limits = limits._replace(case=index)
    excused = model.cases[index].excused
    if not excused or not len(limits.elements):
        return limits
    is_excused = np.isin(limits.nodes(model.network), excused)
    return limits.only(np.all(~is_excused, axis=1))


def in_cases(model: Model, sets: list[LimitSet], cases: Iterable[int]) -> Iterator[LimitSet]:
    """The sets in each of these cases, as a `LimitTable` takes them."""
    for case in cases:
        for limits in sets:
            if model.cases[case].is_pooled:
                yield limits._replace(case=case)
                continue
            own = for_case(limits, case, model)
            if len(own.elements):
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

    def first_is_sound(self, case: int) -> bool:
        """Whether the first design's heads and flows mean anything."""
        return bool(self.solution.is_sound[self.row(case), 0])

    def measure(self, limits: LimitSet, out: np.ndarray | None = None) -> np.ndarray:
        """What the limits bound, in SI, as (element, design). A closed link meets any limit."""
        kind = limits.kind
        if limits.name in RATING_KINDS:
            return self._against_ratings(limits, out)
        if limits.name in PRACTICE_KINDS:
            return self._of_practice(limits).take(limits.elements, 0, out)
        is_flow = kind.reads.startswith("flow")
        if is_flow:
            values = self._flows(limits, out)
        else:
            values = self._read(limits, out)
        if kind.scale.convert:
            with np.errstate(divide="ignore", invalid="ignore"):
                converted = kind.scale.convert(self.model, self.options, limits.elements, values)
            if converted is not values:
                values[:] = converted
        if is_flow:
            # Twice a lower limit, or 0 under an upper one.
            passing = limits.bound * (1 - kind.side)
            passes = self._is_closed(limits) | np.isinf(values)
            if np.count_nonzero(passes):
                np.copyto(values, passing[:, None], where=passes)
        elif kind.element == "tank" and kind.scale.above_ground:
            self._as_levels(limits, values)
        elif kind.reads in ("supplied_head", "asking_head"):
            np.minimum(values, limits.bound[:, None] + AMPLE, out=values)
        return values

    def _as_levels(self, limits: LimitSet, heads: np.ndarray) -> None:
        """A bound is for the floor in the network, and holds for no tank that is not built."""
        model = self.model
        if model.tank_shapes:
            heads -= raised_floors(model, limits.elements, self.options)
        for row, node in enumerate(limits.elements.tolist()):
            if node in model.network.risers:
                riser = np.array([model.network.risers[node]])
                is_absent = model.diameters(self.options, riser)[0] == 0
                heads[row, is_absent] = limits.bound[row] - limits.kind.side * AMPLE

    def greatest_heads(self, limits: LimitSet) -> np.ndarray:
        """Those that a limit of ratings reads, as (node, design); or one column for all designs."""
        assert self.model.ratings is not None
        if limits.kind.reads == "static_head":
            return self.model.ratings.static_head[:, None]
        return self.solution.head_high[self.row(limits.case)]

    def _against_ratings(self, limits: LimitSet, out: np.ndarray | None) -> np.ndarray:
        """The bound is the strongest class's, so what a pipe lacks of that adds to its head."""
        ratings = self.model.ratings
        assert ratings is not None
        allowed = ratings.allowed_at_nodes(self.options).take(limits.elements, 0)
        weaker_by = np.maximum(ratings.most_allowed - allowed, -AMPLE)
        heads = ratings.borne(self.greatest_heads(limits))
        return np.add(heads.take(limits.elements, 0), weaker_by, out=out)

    def _of_practice(self, limits: LimitSet) -> np.ndarray:
        """As (link, design). A pipe's usual direction is that of its greatest flow."""
        streets = self.model.streets
        assert streets is not None
        if limits.name == SHORT_WORK:
            lengths = sites(streets, self.options).length
            return np.minimum(lengths, streets.least_length + AMPLE)
        return widenings(streets, self.options, self.solution.flow_high[self.row(limits.case)])

    def _read(self, limits: LimitSet, out: np.ndarray | None) -> np.ndarray:
        """A table has a row for each node, each source, each pump or each device."""
        kind = limits.kind
        network = self.model.network
        rows = limits.elements
        if kind.element == "pump":
            rows = np.searchsorted(list(network.pumps), rows)
        elif kind.reads == "time_empty":
            rows = rows - network.n_junctions
        elif kind.is_on_links:
            rows = np.searchsorted(network.devices, rows)
        table = getattr(self.solution, kind.reads, None)
        if table is None:
            table = getattr(self.solution.service, kind.reads)
        return table[self.row(limits.case)].take(rows, 0, out, "clip")

    def _flows(self, limits: LimitSet, out: np.ndarray | None) -> np.ndarray:
        """Their magnitudes. A link that switches has its least flow while it is open."""
        devices = self.model.network.devices
        case = self.row(limits.case)
        flows = getattr(self.solution, limits.kind.reads)[case].take(
            limits.elements, 0, out, "clip"
        )
        np.abs(flows, out=flows)
        if limits.kind.reads == "flow_low":
            is_device = np.isin(limits.elements, devices)
            rows = np.searchsorted(devices, limits.elements[is_device])
            flows[is_device] = self.solution.service.open_flow[case, rows]
        return flows

    def _is_closed(self, limits: LimitSet) -> np.ndarray:
        """As (link, design): a pipe that is not laid, or a link that the case shuts."""
        links = limits.elements
        is_closed = np.zeros((len(links), self.options.shape[1]), bool)
        optional = self.model.may_be_absent[links]
        if optional.any():
            is_closed[optional] = self.model.diameters(self.options, links[optional]) == 0
        shut = self.model.cases[limits.case].closed
        if shut:
            is_closed[np.isin(links, shut)] = True
        return is_closed

    def overshoot(self, limits: LimitSet) -> np.ndarray:
        """How far that is beyond the bounds, in SI."""
        return limits.kind.side * (self.measure(limits) - limits.bound[:, None])

    def excess(self, limits: LimitSet, out: np.ndarray | None = None) -> np.ndarray:
        """The same as in G: in the network's units, and less what rounding is forgiven."""
        rows = self.measure(limits, out)
        rows -= (limits.bound + limits.kind.side * limits.kind.tolerance)[:, None]
        rows *= limits.kind.side / limits.unit
        return rows
