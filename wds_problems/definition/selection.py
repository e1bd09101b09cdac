"""Finding elements by id, pattern or tag."""

from collections import defaultdict
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np

from wds_problems.errors import InputError, did_you_mean
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network


class Selector:
    """Selects among a network's junctions, tanks, pipes, pumps, valves or links."""

    def __init__(self, network: Network, kind: str) -> None:
        members: dict[str, Iterable[int]] = {
            "junction": range(network.n_junctions),
            "tank": network.tanks,
            "pipe": np.flatnonzero(network.is_pipe).tolist(),
            "pump": network.pumps,
            "link": range(len(network.link_ids)),
            "valve": np.flatnonzero(network.kind > LinkKind.PUMP).tolist(),
        }
        self.network, self.kind, self.of_nodes = network, kind, kind in ("junction", "tank")
        ids = network.node_ids if self.of_nodes else network.link_ids
        self._ids, self._members = ids, members[kind]

    @cached_property
    def index(self) -> dict[str, int]:
        return {self._ids[index]: index for index in self._members}

    @cached_property
    def _tagged(self) -> dict[str, list[int]]:
        tagged = defaultdict(list)
        for _, tokens in self.network.inp.rows("TAGS"):
            fits = len(tokens) > 2 and (tokens[0].upper() == "NODE") == self.of_nodes
            if fits and tokens[1] in self.index:
                tagged[f"tag:{tokens[2]}"].append(self.index[tokens[1]])
        return tagged

    def select(self, selectors: Iterable[str], argument: str) -> list[int]:
        """Indices in the order of the selectors, each once."""
        found = [index for selector in selectors for index in self._matches(selector, argument)]
        return list(dict.fromkeys(found))

    def _matches(self, selector: str, argument: str) -> list[int]:
        if selector in self.index:
            return [self.index[selector]]
        if selector == "has:demand" and self.kind == "junction" and self.network.has_demand.any():
            return np.flatnonzero(self.network.has_demand).tolist()
        if selector in self._tagged:
            return sorted(self._tagged[selector])
        if selector == "*" and self.index:
            return list(self.index.values())
        if found := [index for name, index in self.index.items() if fnmatchcase(name, selector)]:
            return found
        cure = did_you_mean(selector, [*self.index, *self._tagged])
        raise InputError(
            f"{argument}: no {self.kind} in {self.network.inp.name} matches {selector!r}."
            + (cure or " Give an id, a pattern such as 'P*', or 'tag:NAME'.")
        )
