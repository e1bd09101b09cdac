"""Finding elements by id, pattern or tag."""

from collections import defaultdict
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np

from wds_problems.errors import InputError, did_you_mean
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network

NODE_ELEMENTS = ("junction", "tank")


def ids_of(network: Network, element: str) -> list[str]:
    """Those of all nodes or of all links, whichever such an element is."""
    if element in NODE_ELEMENTS:
        return network.node_ids
    return network.link_ids


class Selector:
    """Selects among a network's junctions, tanks, pipes, pumps, valves or links."""

    def __init__(self, network: Network, element: str) -> None:
        members: dict[str, Iterable[int]] = {
            "junction": range(network.n_junctions),
            "tank": network.tanks,
            "pipe": np.flatnonzero(network.is_pipe).tolist(),
            "pump": network.pumps,
            "link": range(len(network.link_ids)),
            "valve": np.flatnonzero(network.kind > LinkKind.PUMP).tolist(),
        }
        self.network = network
        self.element = element
        self.of_nodes = element in NODE_ELEMENTS
        self._ids = ids_of(network, element)
        self._members = members[element]

    @cached_property
    def index(self) -> dict[str, int]:
        return {self._ids[index]: index for index in self._members}

    @cached_property
    def _tagged(self) -> dict[str, list[int]]:
        tagged = defaultdict(list)
        for _, tokens in self.network.inp.rows("TAGS"):
            is_node = tokens[0].upper() == "NODE"
            if len(tokens) > 2 and is_node == self.of_nodes and tokens[1] in self.index:
                tagged[f"tag:{tokens[2]}"].append(self.index[tokens[1]])
        return tagged

    def select(self, selectors: Iterable[str], argument: str) -> list[int]:
        """Indices in the order of the selectors, each once."""
        found = []
        for selector in selectors:
            found += self._matches(selector, argument)
        return list(dict.fromkeys(found))

    def select_ids(self, selectors: Iterable[str], argument: str) -> list[str]:
        return [self._ids[index] for index in self.select(selectors, argument)]

    def _matches(self, selector: str, argument: str) -> list[int]:
        if selector in self.index:
            return [self.index[selector]]
        has_demand = self.network.has_demand
        if selector == "has:demand" and self.element == "junction" and has_demand.any():
            return np.flatnonzero(has_demand).tolist()
        if selector in self._tagged:
            return sorted(self._tagged[selector])
        if selector == "*" and self.index:
            return list(self.index.values())
        found = [index for name, index in self.index.items() if fnmatchcase(name, selector)]
        if found:
            return found
        cure = did_you_mean(selector, [*self.index, *self._tagged])
        if not self.of_nodes and selector in self.network.link_index:
            cure = f" That link is not a {self.element}."
        raise InputError(
            f"{argument}: no {self.element} in {self.network.inp.name} matches {selector!r}."
            + (cure or " Give an id, a pattern such as 'P*', or 'tag:NAME'.")
        )
