"""Where the head goes, on the water's way from its source to one junction."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.engine import steps_of
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network

STILL = 1e-6  # m3/s
LEVEL = 1e-3  # m, between the ends of an open link in which the water stands still

# How far a link's choice goes.
FIXED = "may not be changed"
LARGEST = "is already the largest on offer"
OPEN = "has a larger option"


class LinkLoss(NamedTuple):
    """`loss` is in the network's unit of pressure. `choice` is FIXED, LARGEST or OPEN."""

    element: str
    id: str
    loss: float
    choice: str


class HeadPath(NamedTuple):
    """The way that most water takes to a `junction`, when its pressure is least.

    In the network's unit of pressure: the `source` stands `height` above the junction's ground,
    pumps on the way add `lift`, and `required` is the limit. `losses` are the greatest first.
    `time` is in seconds from the start, or None in a steady state.
    """

    junction: str
    load: str
    time: int | None
    source: str
    height: float
    lift: float
    required: float
    losses: list[LinkLoss]

    @property
    def lost(self) -> float:
        return sum(each.loss for each in self.losses)


class HeadTracer:
    """Of one design in one case, as EPANET solves it."""

    def __init__(self, definition: Definition, case: int, x: np.ndarray) -> None:
        self._definition = definition
        self._case = definition.model.cases[case]
        self._x = x
        alone = EpanetEngine(replace(definition.model, cases=[self._case]))
        [self._steps] = steps_of(alone, definition.options(x[None]))

    def path_to(self, junction: int, least_head: float) -> HeadPath | None:
        """None if no reservoir or tank feeds it."""
        network = self._definition.model.network
        steps = self._steps
        if not len(steps.time):
            return None
        step = int(steps.head[:, junction].argmin())
        head = steps.head[step]
        way = _main_way(network, head, steps.flow[step], junction)
        if not way:
            return None
        unit = network.units.pressure
        lift = 0.0
        losses = []
        for link, upstream, downstream in way:
            loss = float(head[upstream] - head[downstream]) / unit
            if network.kind[link] == LinkKind.PUMP:
                lift -= loss
            else:
                losses.append(self._loss_in(link, loss))
        losses.sort(key=lambda each: -each.loss)
        source = way[0][1]
        ground = network.elevation[junction]
        return HeadPath(
            junction=network.node_ids[junction],
            load=self._case.name,
            time=self._time_of(step),
            source=_source_in_words(network, source),
            height=float(head[source] - ground) / unit,
            lift=lift,
            required=float(least_head - ground) / unit,
            losses=losses,
        )

    def _time_of(self, step: int) -> int | None:
        if not self._case.duration:
            return None
        return int(self._steps.time[step])

    def _loss_in(self, link: int, loss: float) -> LinkLoss:
        """A duplicate goes by the name of the pipe that it lies beside."""
        definition = self._definition
        model = definition.model
        name = model.network.link_ids[link]
        variable = model.link_variable[link]
        for old, new in definition.additions.duplicates.items():
            if name in (old, new):
                name = old
                variable = model.link_variable[model.network.link_index[new]]
                break
        return LinkLoss(_element_of(model, link), name, loss, self._choice_of(variable))

    def _choice_of(self, variable: int) -> str:
        if variable < 0:
            return FIXED
        if self._x[variable] >= self._definition.largest[variable]:
            return LARGEST
        return OPEN


def _element_of(model: Model, link: int) -> str:
    if model.network.is_pipe[link]:
        return "pipe"
    return "valve"


def _source_in_words(network: Network, node: int) -> str:
    if node in network.tanks:
        return f"tank {network.node_ids[node]}"
    return f"reservoir {network.node_ids[node]}"


def _main_way(
    network: Network, head: np.ndarray, flow: np.ndarray, junction: int
) -> list[tuple[int, int, int]]:
    """From a source, as (link, upstream node, downstream node). It follows the greatest inflows."""
    feeders = _feeders(network, head, flow)
    onwards: dict[int, tuple[int, int]] = {}
    waiting = [(junction, -1, -1)]
    while waiting:
        node, link, downstream = waiting.pop()
        if node in onwards:
            continue
        onwards[node] = link, downstream
        if node >= network.n_junctions:
            return _way_down(onwards, node, junction)
        for link, upstream in sorted(feeders[node], key=lambda each: abs(flow[each[0]])):
            waiting.append((upstream, link, node))
    return []


def _feeders(
    network: Network, head: np.ndarray, flow: np.ndarray
) -> dict[int, list[tuple[int, int]]]:
    """By node, each link that feeds it, and that link's other end."""
    feeders = defaultdict(list)
    for link, (start, end) in enumerate(network.ends.tolist()):
        is_still = abs(flow[link]) <= STILL and abs(head[start] - head[end]) <= LEVEL
        if flow[link] > STILL or is_still:
            feeders[end].append((link, start))
        if flow[link] < -STILL or is_still:
            feeders[start].append((link, end))
    return feeders


def _way_down(
    onwards: dict[int, tuple[int, int]], node: int, junction: int
) -> list[tuple[int, int, int]]:
    way = []
    while node != junction:
        link, downstream = onwards[node]
        way.append((link, node, downstream))
        node = downstream
    return way
