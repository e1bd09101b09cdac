"""A design's pressures, margins and velocities at each element, for maps."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.links import LinkKind
from wds_problems.study.design import Design
from wds_problems.study.kinds import KINDS, LEAST_HEADS
from wds_problems.study.summary import Margin


class Fields(NamedTuple):
    """In the network's units, and NaN where one means nothing.

    By node, the least `pressure`, and the least `margin` over its least pressure. By link of the
    user's network, the greatest `velocity`, in it or in its duplicate.
    """

    pressure: np.ndarray
    margin: np.ndarray
    velocity: np.ndarray


class DesignFields:
    def __init__(self, design: Design) -> None:
        self.design, self.study, self.solution = design, design.study, design.hydraulics.solution
        self.network = network = design.study.model.network
        self.links = [network.link_index[name] for name in design.study.network.link_ids]
        self.nodes = [network.node_index[name] for name in design.study.network.node_ids]
        self.is_sound = design.sound_cases

    def worst(self, cases: list[int] | None = None) -> Fields:
        """Over these cases, by default all."""
        network, units = self.network, self.network.units
        cases = list(range(len(self.is_sound))) if cases is None else cases
        sound = [case for case in cases if self.is_sound[case]]
        head, flow = np.full(len(network.node_ids), np.nan), np.full(len(network.link_ids), np.nan)
        required_slack = np.full(len(head), np.nan)
        for case in sound:
            heads = self.solution.head_low[case, :, 0].copy()
            heads[self.solution.service.shut_in[case, :, 0].nonzero()] = np.nan
            heads[list(self.study.model.cases[case].excused)] = np.nan
            head, flow = (
                np.fmin(head, heads),
                np.fmax(flow, np.abs(self.solution.flow_high[case, :, 0])),
            )
            for limits in self._least_heads.get(case, ()):
                slack = self.solution.head_low[case, limits.elements, 0] - limits.bound
                required_slack[limits.elements] = np.fmin(required_slack[limits.elements], slack)
        diameter = self.design.hydraulics.diameter[0] * units.diameter
        area = np.where(
            (diameter > 0) & (network.kind != LinkKind.PUMP), np.pi / 4 * diameter**2, np.nan
        )
        velocity = flow / area / units.length
        for old, new in self.study.additions.duplicates.items():
            twins = network.link_index[old], network.link_index[new]
            velocity[twins[0]] = np.fmax(*velocity[list(twins)])
        pressure, margin = (
            each[self.nodes] / units.pressure for each in (head - network.elevation, required_slack)
        )
        return Fields(pressure, margin, velocity[self.links])

    @cached_property
    def _least_heads(self) -> dict[int, list]:
        by_case: dict[int, list] = {}
        for limits in self.study.limits.sets:
            if limits.name in LEAST_HEADS:
                by_case.setdefault(limits.case, []).append(limits)
        return by_case

    def telling_margins(self) -> dict[int, Margin]:
        """For each sound case, a limit that fails, or else the least pressure's margin.

        Margins in different units do not compare, so pressure stands for a case where it can.
        """
        found: dict[int, list[Margin]] = {}
        for limits in self.study.limits.sets:
            if self.is_sound[limits.case]:
                [margin] = self.design.margins_of(limits, only_worst=True)
                if limits.name in KINDS or margin.margin < 0:
                    found.setdefault(limits.case, []).append(margin)
        return {
            case: min(own, key=lambda m: (m.margin >= 0, m.limit not in LEAST_HEADS, m.margin))
            for case, own in found.items()
        }

    def least_pressures(self, case: int, pressures: dict[str, np.ndarray]) -> np.ndarray:
        """At each step, among the junctions that have a least pressure, or else a demand."""
        limited = [node for each in self._least_heads.get(case, ()) for node in each.elements]
        nodes = limited or np.flatnonzero(self.network.has_demand).tolist() or [0]
        return np.min([pressures[self.network.node_ids[node]] for node in nodes], axis=0)


def rounded(values: np.ndarray, decimals: int) -> list[float | None]:
    """As JSON holds them."""
    return np.where(np.isfinite(values), np.round(values, decimals), None).tolist()  # type: ignore[call-overload]


def link_kinds(design: Design) -> list[str]:
    network = design.study.network
    return np.select(
        [network.is_pipe, network.kind == LinkKind.PUMP], ["pipe", "pump"], "valve"
    ).tolist()


def node_kinds(design: Design) -> list[str]:
    network = design.study.network
    return [
        "junction"
        if node < network.n_junctions
        else "tank"
        if node in network.tanks
        else "reservoir"
        for node in range(len(network.node_ids))
    ]
