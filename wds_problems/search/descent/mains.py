"""Perturbations of a whole main, which no change of single pipes would lead to."""

import numpy as np

from wds_problems.search.arrays import RankedOptions
from wds_problems.search.descent.arrays import PeriodNetwork

EASIER = 0.3  # a pipe's resistance, for each rank that it is larger
DETOUR = 5.0  # how much longer the old route counts, when a new one is sought
JITTER = 0.4  # of the lengths then, as a logarithm


class Main:
    """The easiest way between two pipes of the design `x`, which are drawn by what is spent."""

    def __init__(
        self,
        network: PeriodNetwork,
        options: RankedOptions,
        x: np.ndarray,
        random: np.random.Generator,
    ) -> None:
        self.graph = network.graph
        self.options = options
        self.x = x
        self.random = random
        self.length = np.maximum(network.length, 1.0)
        variables = self.graph.variable[options.links]
        ranks = options.rank[variables, x[variables]]
        self.ranks = np.zeros(len(self.length), int)
        self.ranks[options.links] = ranks
        spent = np.abs(options.costs[variables, ranks] - options.costs[variables, 0]) + 1e-9
        one, other = random.choice(options.links, 2, p=spent / spent.sum())
        self.start = int(self.graph.ends[one, 0])
        self.end = int(self.graph.ends[other, 1])
        self.links = self._route(self.length * EASIER**self.ranks)

    def narrowed(self) -> np.ndarray:
        """The design with the main one rank smaller."""
        return self._with_ranks(self.links, self.ranks[self.links] - 1)

    def rerouted(self) -> np.ndarray:
        """The design with the main along other streets, where there are any."""
        lengths = self.length * np.exp(self.random.normal(0, JITTER, len(self.length)))
        lengths[self.links] *= DETOUR
        route = self._route(lengths)
        dropped = np.setdiff1d(self.links, route)
        added = np.setdiff1d(route, self.links)
        if not len(dropped):
            return self.narrowed()
        rank = round(np.average(self.ranks[dropped], weights=self.length[dropped]))
        raised = np.maximum(self.ranks[added] + 1, rank)
        return self._with_ranks(
            np.append(dropped, added), np.append(np.zeros_like(dropped), raised)
        )

    def _route(self, weights: np.ndarray) -> np.ndarray:
        """The links of the lightest path."""
        from scipy.sparse import csgraph, csr_array

        # Of links side by side the matrix would add up the weights, so only the lightest is taken.
        by_weight = np.argsort(weights, kind="stable")
        pairs, firsts = np.unique(np.sort(self.graph.ends)[by_weight], axis=0, return_index=True)
        links = by_weight[firsts]
        shape = (len(self.graph.place),) * 2
        matrix = csr_array((weights[links], tuple(pairs.T.astype(np.int32))), shape=shape)
        _, before = csgraph.dijkstra(matrix, False, self.start, return_predecessors=True)
        link_between = dict(zip(map(frozenset, pairs.tolist()), links.tolist(), strict=True))
        route = []
        node = self.end
        while before[node] >= 0:
            route.append(link_between[frozenset((node, before[node]))])
            node = before[node]
        return np.array(route, int)

    def _with_ranks(self, links: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        is_sized = np.isin(links, self.options.links)
        variables = self.graph.variable[links[is_sized]]
        within = np.clip(ranks[is_sized], 0, self.options.n_ranks[variables] - 1)
        x = self.x.copy()
        x[variables] = self.options.option[variables, within]
        return x
