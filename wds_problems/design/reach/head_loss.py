"""Where the head goes, on the water's way from its source to one junction."""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.design.equipment import Equipment
from wds_problems.design.flow_paths import NO_FEED, feeding_links
from wds_problems.hydraulics.engine import epanet_steps
from wds_problems.hydraulics.model.equipment import as_held
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network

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
        options = definition.options(x[None])
        self._steps = epanet_steps(definition.model, case, options)
        is_pipe = definition.model.network.is_pipe
        bores = definition.model.diameters(options, np.arange(len(is_pipe)))[:, 0]
        self._is_open = ~is_pipe | (bores > 0)
        self._is_open[list(as_held(definition.model, self._case, x).closed)] = False
        self._has_link = Equipment(definition.model, x).has_link

    def path_to(self, junction: int, least_head: float) -> HeadPath | None:
        """None if no reservoir or tank feeds it."""
        network = self._definition.model.network
        steps = self._steps
        if not len(steps.time):
            return None
        step = int(steps.head[:, junction].argmin())
        head = steps.head[step]
        feeds = feeding_links(network, steps.flow[step], head, self._is_open)
        way = _way_to(junction, feeds, network)
        if not way:
            return None
        unit = network.units.pressure
        lift = 0.0
        losses = []
        for link, upstream, downstream in way:
            loss = float(head[upstream] - head[downstream]) / unit
            if network.kind[link] == LinkKind.PUMP:
                lift -= loss
            elif self._has_link[link]:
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


def _way_to(junction: int, feeds: np.ndarray, network: Network) -> list[tuple[int, int, int]]:
    """From a reservoir or tank, as (link, upstream node, downstream node); empty if none feeds."""
    way = []
    node = junction
    while feeds[node] != NO_FEED:
        link = int(feeds[node])
        upstream = int(network.ends[link].sum()) - node
        way.append((link, upstream, node))
        node = upstream
    if node < network.n_junctions:
        return []
    return way[::-1]
