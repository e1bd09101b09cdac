"""What a map shows of the decisions, on a network that may have new equipment."""

from collections.abc import Iterable, Iterator

import numpy as np

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.definition import Definition
from wds_problems.design.design import Design
from wds_problems.hydraulics.model.network import Network


def mapped_choices(design: Design, network: Network) -> list[Choice]:
    return list(on_the_map(design.choices, design.definition, design.x, network))


def on_the_map(
    choices: Iterable[Choice], definition: Definition, x: np.ndarray, network: Network
) -> Iterator[Choice]:
    """One choice an element: that of what it is. A riser or a stub has one from its owner's."""
    for choice in choices:
        known = network.link_index
        if choice.is_node:
            known = network.node_index
        if choice.aspect or choice.id not in known:
            continue
        yield choice
        for pipe in _pipes_of(choice, definition):
            yield _of_fitting(pipe, choice, definition, x)


def _pipes_of(choice: Choice, definition: Definition) -> list[str]:
    """Those that come with a new tank or valve."""
    network = definition.model.network
    if choice.kind == "tank":
        return [riser for tank, riser in network.new.risers if tank == choice.id]
    if choice.kind != "valve" or choice.id not in network.new.valves:
        return []
    ends = network.ends[network.link_index[choice.id]]
    inner = [node for node in ends if network.node_ids[node] in network.new.junctions]
    stubs = network.new.stubs
    return [name for name in stubs if np.isin(network.ends[network.link_index[name]], inner).any()]


def _of_fitting(pipe: str, owner: Choice, definition: Definition, x: np.ndarray) -> Choice:
    model = definition.model
    links = np.array([model.network.link_index[pipe]])
    diameter = round(float(model.diameters(x[:, None], links)[0, 0] / definition.units.diameter), 8)
    choice = Choice("pipe", pipe, f"lay for {owner.kind} {owner.id}", 0.0, diameter or None)
    choice.is_change = owner.is_change and owner.kind == "tank"  # a stub is no work to be seen
    return choice


def owners(definition: Definition, network: Network, choices: list[Choice]) -> dict[str, object]:
    """By each new node and link, the place among the `choices` of the one that builds it."""
    nodes = {}
    links = {}
    for place, choice in enumerate(choices):
        if (choice.kind, choice.id) not in definition.additions.sites:
            continue
        if choice.is_node:
            nodes[network.node_index[choice.id]] = place
        else:
            link = network.link_index[choice.id]
            links[link] = place
            for node in network.ends[link].tolist():
                if network.node_ids[node] not in definition.network.node_index:
                    nodes[node] = place
        for pipe in _pipes_of(choice, definition):
            links[network.link_index[pipe]] = place
    return {"node": nodes, "link": links}
