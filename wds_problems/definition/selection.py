"""Finding elements by id, pattern, tag or property."""

import re
from collections import defaultdict
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np

from wds_problems.definition.properties import PROPERTIES, Condition, is_condition, names_for
from wds_problems.errors import InputError, did_you_mean
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network

NODE_ELEMENTS = ("junction", "tank")
_AND = re.compile(r"&+|(?:^|\s)and(?:\s|$)", re.IGNORECASE)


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
    def _usual(self) -> dict[str, int]:
        """Without the parts of new valves, which only their own ids select."""
        new = self.network.new
        parts = {*new.valves, *new.stubs}
        if self.of_nodes:
            parts = set(new.junctions)
        if not parts:
            return self.index
        return {name: index for name, index in self.index.items() if name not in parts}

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
        """An id, a tag or a pattern wins, however much it looks like a condition."""
        found = self._named(selector)
        if found:
            return found
        terms = [term.strip() for term in _AND.split(selector)]
        if not all(terms):
            raise InputError(
                f"{argument}: {selector!r} has an empty part. Give a selector, or join two as in "
                "'tag:old and diameter < 8 in'."
            )
        found = list(self._usual.values())
        for number, term in enumerate(terms):
            found = self._narrowed(found, term, terms[:number], argument)
        return found

    def _named(self, selector: str) -> list[int]:
        if selector in self.index:
            return [self.index[selector]]
        has_demand = self.network.has_demand
        if selector == "has:demand" and self.element == "junction" and has_demand.any():
            return np.flatnonzero(has_demand).tolist()
        if selector in self._tagged:
            return sorted(self._tagged[selector])
        if selector == "*":
            return list(self._usual.values())
        return [index for name, index in self._usual.items() if fnmatchcase(name, selector)]

    def _narrowed(
        self, indices: list[int], term: str, before: list[str], argument: str
    ) -> list[int]:
        """Those that also match the term, of the `indices` that match those `before` it."""
        so_far = " and ".join(before)
        refusal = f"{argument}: no {self.element} in {self.network.inp.name} matches"
        whole = " and ".join([*before, term])
        if named := set(self._named(term)):
            found = [index for index in indices if index in named]
            if not found:
                raise InputError(f"{refusal} {whole!r}. To take either part, list them apart.")
            return found
        if not is_condition(term):
            raise InputError(f"{refusal} {term!r}.{self._cure(term)}")
        condition = Condition(term, self.network, self.element, argument)
        found = condition.among(indices)
        if not found:
            place = "In the file"
            if before:
                place = f"Among {so_far!r}"
            raise InputError(
                f"{refusal} {whole!r}. {place}, {condition.range_among(indices)}. "
                "Check the value and its unit."
            )
        return found

    def _cure(self, selector: str) -> str:
        if not self.of_nodes and selector in self.network.link_index:
            return f" That link is not a {self.element}."
        if near := did_you_mean(selector, [*self.index, *self._tagged]):
            return near
        if names := names_for(self.element):
            example = PROPERTIES[names[0]].example
            return f" Give an id, a pattern such as 'P*', 'tag:NAME', or a condition: {example!r}."
        return " Give an id, a pattern such as 'P*', or 'tag:NAME'."
