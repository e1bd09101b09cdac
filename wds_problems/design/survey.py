"""What is kept of one design's cases: nothing that grows as cases times elements."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import LEAST_HEADS, RATING_KINDS
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.definition.selection import ids_of
from wds_problems.design.equipment import Equipment
from wds_problems.design.ratings import rating_margins
from wds_problems.design.summary import Margin
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network, NewEquipment


class Envelope:
    """The extremes over some cases, in SI, and NaN where no case gives one.

    By node: `head_low` and `head_high`; `served_low` and `served_high`, the same in the cases where
    it is built, and neither shut in nor excused; `slack` over its least head; and whether it is
    shut in where a demand is `cut_off`. By link: `flow_high`.
    """

    def __init__(self, network: Network) -> None:
        self._is_absent: np.ndarray | None = None
        n_nodes = len(network.node_ids)
        self.head_low, self.head_high, self.slack = np.full((3, n_nodes), np.nan)
        self.served_low, self.served_high = np.full((2, n_nodes), np.nan)
        self.flow_high = np.full(len(network.link_ids), np.nan)
        self.cut_off = np.zeros(n_nodes, bool)

    def take(self, block: Block, case: int, sets: list[LimitSet]) -> None:
        solution = block.solution
        row = block.row(case)
        if self._is_absent is None:
            self._is_absent = ~Equipment(block.model, block.options[:, 0]).has_node
        shut_in = solution.service.shut_in[row, :, 0] > 0
        if solution.service.cut_off[row, 0, 0]:
            self.cut_off |= shut_in & ~self._is_absent
        if not block.first_is_sound(case):
            return
        low = solution.head_low[row, :, 0]
        high = solution.head_high[row, :, 0]
        self.head_low = np.fmin(self.head_low, low)
        self.head_high = np.fmax(self.head_high, high)
        self.flow_high = np.fmax(self.flow_high, np.abs(solution.flow_high[row, :, 0]))
        for limits in sets:
            if limits.name in LEAST_HEADS:
                slack = low[limits.elements] - limits.bound
                self.slack[limits.elements] = np.fmin(self.slack[limits.elements], slack)
        self.slack[self._is_absent] = np.nan
        shut_in |= self._is_absent
        shut_in[list(block.model.cases[case].excused)] = True
        self.served_low = np.fmin(self.served_low, np.where(shut_in, np.nan, low))
        self.served_high = np.fmax(self.served_high, np.where(shut_in, np.nan, high))


class Survey:
    """Sees the blocks of one design. A case that it sees again has its margins replaced.

    `margins` are by sound case; of a pooled case, only each set's worst. `given_way` has the worst
    of each element that fails a safeguard which was eased for it. `unheld_valves` lists, by case,
    the PRVs and PSVs that EPANET opened wide though their settings were not met.
    """

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        network = definition.model.network
        self.margins: dict[int, list[Margin]] = {}
        self.given_way: dict[tuple[str, str], Margin] = {}
        self.unheld_valves: dict[int, list[int]] = {}
        self.overall = Envelope(network)
        pooled = {case.load for case in definition.model.cases if case.is_pooled}
        self.by_pooled_load = {load: Envelope(network) for load in pooled}
        self._regulates = np.isin(network.kind[network.devices], (LinkKind.PRV, LinkKind.PSV))

    def take(self, block: Block) -> None:
        model = self.definition.model
        for case in block.cases:
            sets = list(self.definition.limits.sets_in([case]))
            is_pooled = model.cases[case].is_pooled
            is_drawn = not model.cases[case].draws_nothing
            if is_drawn:
                self.overall.take(block, case, sets)
            if is_pooled:
                self.by_pooled_load[model.cases[case].load].take(block, case, sets)
            self.margins.pop(case, None)
            if not block.first_is_sound(case):
                continue
            self.margins[case] = []
            for limits in sets:
                self.margins[case] += margins_of(block, limits, only_worst=is_pooled)
            for limits in self.definition.easing.strict.get(case, ()):
                self._note_given_way(block, limits)
            is_unmet = block.solution.service.setting_share[block.row(case), :, 0] < 1 - 1e-3
            if is_drawn and (is_unmet & self._regulates).any():
                self.unheld_valves[case] = np.flatnonzero(is_unmet & self._regulates).tolist()

    def all_margins(self) -> Iterator[Margin]:
        return chain.from_iterable(self.margins.values())

    def _note_given_way(self, block: Block, limits: LimitSet) -> None:
        failing = limits.only(block.excess(limits)[:, 0] > 0)
        for margin in margins_of(block, failing, only_worst=False):
            known = self.given_way.get((margin.limit, margin.where), margin)
            self.given_way[margin.limit, margin.where] = min(known, margin, key=lambda m: m.margin)


def margins_of(block: Block, limits: LimitSet, only_worst: bool) -> Iterator[Margin]:
    """Of the block's first design."""
    if limits.name in RATING_KINDS:
        yield from rating_margins(block, limits, _times(block, limits), only_worst)
        return
    model = block.model
    kind = limits.kind
    ids = ids_of(model.network, kind.element)
    slack = -block.excess(limits)[:, 0]
    if model.network.new != NewEquipment():
        is_shown = _is_shown(block, limits, slack)
        limits = limits.only(is_shown)
        slack = slack[is_shown]
    if only_worst and len(slack):
        row = np.array([slack.argmin()])
        limits = limits.only(row)
        slack = slack[row]
    load = ""
    if len(model.cases) > 1:
        load = model.cases[limits.case].name
    rows = zip(
        limits.elements, slack.tolist(), limits.figures.tolist(), _times(block, limits), strict=True
    )
    for element, margin, bound, time in rows:
        value = bound - kind.side * (margin - kind.tolerance / limits.unit)
        where = f"{kind.element} {ids[element]}"
        found = Margin(limits.name, where, load, value, bound, margin, limits.unit_name)
        yield found.at(time, model.network.times.start_clock)


def _is_shown(block: Block, limits: LimitSet, slack: np.ndarray) -> np.ndarray:
    """What is built. Should only the place of a valve fail, that is the verdict's one reason."""
    is_built = Equipment(block.model, block.options[:, 0]).has(limits)
    if (slack[is_built] < 0).any():
        return is_built
    return is_built | (slack < 0)


def _times(block: Block, limits: LimitSet) -> list[int | None]:
    """When each element is at its worst, where that is known."""
    duration = block.model.cases[limits.case].duration
    reads = limits.kind.reads.replace("supplied_head", "head_low")
    times = getattr(block.solution, f"{reads}_at", None)
    if duration and reads == "head_end":
        return [duration] * len(limits.elements)
    if not duration or times is None:
        return [None] * len(limits.elements)
    return times[block.row(limits.case), limits.elements, 0].astype(int).tolist()
