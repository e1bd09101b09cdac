"""The pressure ratings of the pipes that designs lay, as heads in metres."""

from typing import NamedTuple, TypeVar

import numpy as np

from wds_problems.hydraulics.model.network import Network
from wds_problems.units import Units

Heads = TypeVar("Heads", float, np.ndarray)


class Surge(NamedTuple):
    """An allowance on top of the greatest pressure: a `head`, or a `share` of that pressure."""

    head: float = 0.0
    share: float = 0.0

    def added_to(self, pressure: Heads) -> Heads:
        return pressure * (1 + self.share) + self.head

    def in_words(self, units: Units) -> str:
        if self.share:
            return f"{100 * self.share:g}% for surge"
        if self.head:
            return f"{self.head / units.pressure:.4g} {units.pressure_name} for surge"
        return "nothing for surge"

    def taken_from(self, rating: Heads) -> Heads:
        """The greatest pressure that a pipe of this rating may have."""
        return (rating - self.head) / (1 + self.share)


class Pocket(NamedTuple):
    """Its `nodes` can be shut in, and may then hold the pressure of any node `around` them."""

    nodes: np.ndarray
    around: np.ndarray


class PipeRatings:
    """Of the `links` that some option lays a rated pipe in. A `row` is a place among those.

    rating, allowed: as (row, option), without and with the `surge` taken off; infinite where the
        option lays no rated pipe.
    ends, lowest: as (row, 2), each pipe's nodes, and the lowest level in it that their heads reach.
    nodes: those whose heads press on any.
    static_head: by node, when nothing is drawn, if no design changes that; else minus infinity.
    usual_head: by node, a guess at the greatest in any case, for a search to start from.
    """

    def __init__(
        self, network: Network, link_variable: np.ndarray, rating: np.ndarray, surge: Surge
    ) -> None:
        """`rating` is as (link, option)."""
        self.links = np.flatnonzero(np.isfinite(rating).any(axis=1))
        self.variables = link_variable[self.links]
        self.ends = network.ends[self.links]
        self.rating = rating[self.links]
        self.surge = surge
        self.allowed = surge.taken_from(self.rating)
        self.most_allowed = float(self.allowed[np.isfinite(self.allowed)].max())
        self.static_head = np.full(len(network.node_ids), -np.inf)
        self.usual_head = self.static_head
        self.pockets: list[Pocket] = []
        self.lowest = _lowest_levels(network, self.links)
        self.nodes = np.unique(self.ends[np.isfinite(self.lowest)])
        self._below_node = network.elevation[self.ends] - self.lowest
        self._ends_at = _ends_at_nodes(self.ends, len(network.node_ids))
        self._last: tuple[bytes, np.ndarray] | None = None

    def borne(self, heads: np.ndarray) -> np.ndarray:
        """The greatest heads by node, with each pocket's taken from around it."""
        if self.pockets:
            heads = heads.copy()
        for nodes, around in self.pockets:
            heads[nodes] = heads[around].max(axis=0)
        return heads

    def pressures(self, heads: np.ndarray) -> np.ndarray:
        """By row, at the end where it is greater."""
        return np.maximum((self.borne(heads)[self.ends] - self.lowest).max(axis=1), 0.0)

    def chosen(self, table: np.ndarray, options: np.ndarray) -> np.ndarray:
        """From `rating` or `allowed`, as (row, design)."""
        return np.take_along_axis(table, options[self.variables].astype(np.intp), axis=1)

    def allowed_at_nodes(self, options: np.ndarray) -> np.ndarray:
        """As (node, design): the greatest pressure there that all its pipes bear."""
        key = options.tobytes()
        last = self._last  # every one of thousands of cases asks for the same
        if last and last[0] == key:
            return last[1]
        of_pipes = self.chosen(self.allowed, options)
        allowed = np.full((len(self.static_head), options.shape[1]), np.inf)
        for nodes, rows, sides in self._ends_at:
            own = of_pipes[rows] - self._below_node[rows, sides, None]
            allowed[nodes] = np.minimum(allowed[nodes], own)
        self._last = key, allowed
        return allowed


def _lowest_levels(network: Network, links: np.ndarray) -> np.ndarray:
    """A reservoir stands open, so its end has no pressure. A tank shuts its inlet at its own end,
    where the pipe then has the head of the other.
    """
    ground = network.elevation.copy()
    ground[network.n_junctions :] = np.inf
    ground[list(network.tanks)] = network.elevation[list(network.tanks)]
    ends = network.ends[links]
    others = ends[:, ::-1]
    closing = [node for node, tank in network.tanks.items() if not tank.overflows]
    has_control = network.is_switched[links, None] & np.isin(others, list(network.tanks))
    is_shut_there = np.isin(others, closing) | has_control
    return np.minimum(ground[ends], np.where(is_shut_there, ground[others], np.inf))


def _ends_at_nodes(ends: np.ndarray, n_nodes: int) -> list[tuple[np.ndarray, ...]]:
    """Every node's first pipe, then every node's second, and so on; as nodes, rows and sides."""
    order = np.argsort(ends.ravel(), kind="stable")
    nodes = ends.ravel()[order]
    turn = np.arange(len(nodes)) - np.searchsorted(nodes, np.arange(n_nodes))[nodes]
    turns = [turn == each for each in range(turn.max() + 1)]
    return [(nodes[is_due], *np.divmod(order[is_due], 2)) for is_due in turns]
