"""Builds the `PracticePrices` of a definition, from a walk's penalty weights."""

from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import REVERSAL, SHORT_WORK
from wds_problems.definition.practice.measures import streets_of
from wds_problems.hydraulics.model.streets import empty_works
from wds_problems.search.arrays import RankedOptions
from wds_problems.search.practice.charges import PracticePrices


class PracticeGuide:
    """For one definition, whose limits each have a column."""

    def __init__(self, definition: Definition, options: RankedOptions) -> None:
        model = definition.model
        self._table = definition.limits
        self._columns = {name: self._table.columns_of([name]) for name in (SHORT_WORK, REVERSAL)}
        self._elements = {each.name: each.elements for each in self._table.sets}
        self._units = {each.name: each.unit for each in self._table.sets}
        links = model.network.link_index
        pairs = [(links[old], links[new]) for old, new in definition.additions.duplicates.items()]
        self._originals, self._duplicates = np.array(pairs, int).reshape(-1, 2).T
        streets = model.streets
        nodes_start = nodes = np.zeros(0, np.int64)
        if streets is None:
            no_works = np.zeros((0, 0), np.int8)
            no_tables = replace(model, diameter=model.diameter[:, :0])
            streets = streets_of(no_tables, no_works, np.zeros(0, bool), np.zeros(0, np.int64))
        else:
            nodes_start, nodes = _nodes_by_variable(streets.ends, options)
        self._prices = PracticePrices(
            is_on=model.streets is not None,
            streets=streets,
            works=empty_works(streets),
            site=streets.site_cost / options.step_cost,
            size_change=streets.size_change_cost / options.step_cost,
            short_work=0.0,
            reversal=np.zeros(len(streets.ends)),
            flow=np.zeros(len(streets.ends)),
            nodes_start=nodes_start,
            nodes=nodes,
        )

    def prices(self, weights: np.ndarray, usual_flow: np.ndarray) -> PracticePrices:
        """Around a design with this flow by link. `weights` are by column of G."""
        prices = self._prices
        if not prices.is_on:
            return prices
        prices.flow[:] = usual_flow
        # A duplicate would flow as its original does.
        prices.flow[self._duplicates] += usual_flow[self._originals]
        if REVERSAL in self._elements:
            own = weights[self._columns[REVERSAL]]
            prices.reversal[self._elements[REVERSAL]] = own / self._units[REVERSAL]
        if SHORT_WORK in self._elements:
            greatest = weights[self._columns[SHORT_WORK]].max()
            prices = prices._replace(short_work=float(greatest / self._units[SHORT_WORK]))
        return prices


def _nodes_by_variable(ends: np.ndarray, options: RankedOptions) -> tuple[np.ndarray, np.ndarray]:
    n_variables = len(options.n_ranks)
    variables = np.repeat(np.arange(n_variables), 2 * np.diff(options.start))
    pairs = np.unique(np.column_stack([variables, ends[options.links].ravel()]), axis=0)
    return np.searchsorted(pairs[:, 0], np.arange(n_variables + 1)), pairs[:, 1].copy()
