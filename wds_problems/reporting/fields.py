"""A design's pressures, margins and velocities at each element, for maps."""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.limits.kinds import ALWAYS_SHOWN, LEAST_HEADS
from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.selection import ids_of
from wds_problems.design.design import Design
from wds_problems.design.summary import Margin
from wds_problems.design.survey import Envelope
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network


class Fields(NamedTuple):
    """In the network's units, and NaN where one means nothing.

    By node, the least `pressure`, and the least `margin` over its least pressure. By link of the
    mapped network, the greatest `velocity`, in it or in its duplicate.
    """

    pressure: np.ndarray
    margin: np.ndarray
    velocity: np.ndarray


class DesignFields:
    """`mapped` is the network that is shown: by default the user's, with what the design adds."""

    def __init__(self, design: Design, mapped: Network | None = None) -> None:
        self.design = design
        self.definition = design.definition
        network = design.equipment.network
        self.network = network
        self.mapped = mapped or design.mapped_network
        # Where its links and nodes are in the model, which may have more.
        self.links = [network.link_index[name] for name in self.mapped.link_ids]
        self.nodes = [network.node_index[name] for name in self.mapped.node_ids]
        duplicates = design.definition.additions.duplicates
        self.originals = np.array([network.link_index[name] for name in duplicates], int)
        self.twins = np.array([network.link_index[name] for name in duplicates.values()], int)
        self._last_block: Block | None = None

    def today(self) -> "DesignFields":
        """On the same map."""
        return DesignFields(self.design.before, self.mapped)

    def block_of(self, case: int) -> Block:
        """The last is kept, as of very many cases each has to be solved again."""
        if self._last_block is None or case not in self._last_block.cases:
            self._last_block = self.design.block_of(case)
        return self._last_block

    def envelope(self, cases: list[int] | None = None) -> Envelope:
        """Of all cases, of those of one load, or of one case."""
        survey = self.design.survey
        model = self.definition.model
        if cases is None or len(cases) == len(model.drawn_cases):
            return survey.overall
        if len(cases) > 1:
            return survey.by_pooled_load[model.cases[cases[0]].load]
        envelope = Envelope(self.network)
        sets = list(self.definition.limits.sets_in(cases))
        envelope.take(self.block_of(cases[0]), cases[0], sets)
        return envelope

    def worst(self, envelope: Envelope | None = None) -> Fields:
        """By default over all cases."""
        network = self.network
        units = network.units
        envelope = envelope or self.envelope()
        diameter = self.design.hydraulics.diameter[0] * units.diameter
        area = np.where(
            (diameter > 0) & (network.kind != LinkKind.PUMP), np.pi / 4 * diameter**2, np.nan
        )
        velocity = envelope.flow_high / area / units.length
        velocity[~self.design.equipment.has_link] = np.nan
        velocity[self.originals] = np.fmax(velocity[self.originals], velocity[self.twins])
        pressure = (envelope.served_low - network.elevation)[self.nodes] / units.pressure
        margin = envelope.slack[self.nodes] / units.pressure
        return Fields(pressure, margin, velocity[self.links])

    def telling_margins(self) -> dict[int, Margin]:
        """For each sound case, a limit that fails, or else the least pressure's margin.

        Margins in different units do not compare, so pressure stands for a case where it can.
        """
        telling = {}
        for case, margins in self.design.survey.margins.items():
            shown = [each for each in margins if each.limit in ALWAYS_SHOWN or each.margin < 0]
            if shown:
                telling[case] = min(shown, key=_failures_then_pressures)
        return telling

    def bounds(self, case: int, name: str) -> dict[str, float]:
        """Of one kind of limit in one case, in the network's units and by the elements' ids."""
        found = {}
        for stated in self.definition.limits.sets_in([case]):
            if stated.name == name:
                limits = stated.only(self.design.equipment.has(stated))
                ids = ids_of(self.network, limits.kind.element)
                for element, bound in zip(limits.elements, limits.figures.tolist(), strict=True):
                    found[ids[element]] = bound
        return found


def _failures_then_pressures(margin: Margin) -> tuple[bool, bool, float]:
    return margin.margin >= 0, margin.limit not in LEAST_HEADS, margin.margin


def rounded(values: np.ndarray, decimals: int) -> list[float | None]:
    """As JSON holds them."""
    return np.where(np.isfinite(values), np.round(values, decimals), None).tolist()  # type: ignore[call-overload]


def link_kinds(network: Network) -> list[str]:
    return np.select(
        [network.is_pipe, network.kind == LinkKind.PUMP], ["pipe", "pump"], "valve"
    ).tolist()


def node_kinds(network: Network) -> list[str]:
    kinds = ["reservoir"] * len(network.node_ids)
    kinds[: network.n_junctions] = ["junction"] * network.n_junctions
    for node in network.tanks:
        kinds[node] = "tank"
    return kinds
