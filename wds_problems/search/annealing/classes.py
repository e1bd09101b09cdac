"""The options that each walk anneals among: those whose class suits its own design's pressures."""

from functools import cached_property

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.search.annealing.arrays import AnnealingTables
from wds_problems.search.arrays import NetworkGraph
from wds_problems.search.classes import draw_heads
from wds_problems.search.tables import graph_by_rank, nearest_ranked, network_graph, ranked_options

Rows = slice | list[int]


class WalkTables:
    """Each walk's tables, for the rows of X. They are the `usual` ones until they are fitted."""

    def __init__(self, definition: Definition, usual: AnnealingTables, n_walks: int) -> None:
        self._definition = definition
        self._usual = usual
        self._n_walks = n_walks
        self.groups: list[tuple[AnnealingTables, Rows]] = [(usual, slice(None))]

    def fit(self, heads: np.ndarray, solved: np.ndarray, random: np.random.Generator) -> None:
        """To the `heads[walk, case, node]` of the designs that are `solved`."""
        classes = self._definition.pipe_classes
        assert classes is not None
        groups: dict[bytes, tuple[AnnealingTables, list[int]]] = {}
        for walk in range(self._n_walks):
            is_kept = classes.usual
            if solved[walk]:
                is_kept = classes.worthwhile(draw_heads(heads[walk].max(axis=0), random))
            key = is_kept.tobytes()
            if key not in groups:
                groups[key] = self._tables(is_kept), []
            groups[key][1].append(walk)
        self.groups = [*groups.values()]

    @cached_property
    def _graph_by_option(self) -> NetworkGraph:
        return network_graph(self._definition)

    def _tables(self, is_kept: np.ndarray) -> AnnealingTables:
        usual = self._usual
        options = ranked_options(self._definition, is_kept, usual.movable, usual.options.step_cost)
        graph = graph_by_rank(self._definition, self._graph_by_option, options)
        return usual._replace(graph=graph, options=options)

    def ranked(self, X: np.ndarray) -> np.ndarray:
        """The designs, with options that their walks have."""
        X = X.copy()
        for tables, rows in self.groups:
            X[rows] = nearest_ranked(tables.options, X[rows])
        return X
