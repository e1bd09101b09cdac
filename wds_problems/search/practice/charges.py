"""What a move does to the costs and penalties of the rules of practice.

It is exact while no flow turns round, and looks only at the ends of the pipes that change.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.practice.kernels import (
    SAME_SIZE,
    feeders,
    follow_site,
    set_directions,
    size_changes,
    widening,
)
from wds_problems.hydraulics.jit.compiled import inlined, routine
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.model.streets import Streets, WorkKind, Works
from wds_problems.search.arrays import RankedOptions


@by_reference
class PracticePrices(NamedTuple):
    """In units of `RankedOptions.step_cost`. Unless it `is_on`, the arrays are empty.

    short_work: for each metre that a site lacks.
    reversal: by link, for each unit by which its bore over its feeder's is too great.
    flow: by link, in the usual direction.
    nodes_start, nodes: a variable's are `nodes[nodes_start[variable]:nodes_start[variable + 1]]`.
    """

    is_on: bool
    streets: Streets
    works: Works
    site: float
    size_change: float
    short_work: float
    reversal: np.ndarray
    flow: np.ndarray
    nodes_start: np.ndarray
    nodes: np.ndarray


@routine
def start_from(prices: PracticePrices, options: RankedOptions, ranks: np.ndarray) -> None:
    """Sets the works to this design's."""
    streets = prices.streets
    for link in range(len(streets.ends)):
        prices.works.bore[link] = streets.bore[link, 0]
    for variable in range(len(ranks)):
        set_rank(prices, options, variable, ranks[variable])
    set_directions(streets, prices.flow, prices.works)


@routine
def set_rank(prices: PracticePrices, options: RankedOptions, variable: int, rank: int) -> None:
    option = options.option[variable, rank]
    for place in range(options.start[variable], options.start[variable + 1]):
        link = options.links[place]
        prices.works.bore[link] = prices.streets.bore[link, option]
        prices.works.work[link] = prices.streets.work[link, option]


@routine
def move_to(prices: PracticePrices, options: RankedOptions, variable: int, rank: int) -> float:
    """Makes the move in the works, and returns the rise that it brings."""
    with_sites = _alters_sites(prices, options, variable, rank)
    before = charge_at(prices, variable, with_sites)
    set_rank(prices, options, variable, rank)
    return charge_at(prices, variable, with_sites) - before


@inlined
def _alters_sites(prices: PracticePrices, options: RankedOptions, variable: int, rank: int) -> bool:
    option = options.option[variable, rank]
    for place in range(options.start[variable], options.start[variable + 1]):
        link = options.links[place]
        is_work = prices.works.work[link] != WorkKind.NONE
        if is_work != (prices.streets.work[link, option] != WorkKind.NONE):
            return True
    return False


@routine
def charge_at(prices: PracticePrices, variable: int, with_sites: bool) -> float:
    """All that is paid at the ends of a variable's pipes, and for the sites that reach there."""
    streets = prices.streets
    works = prices.works
    works.visit[0] += 1
    charge = 0.0
    for index in range(prices.nodes_start[variable], prices.nodes_start[variable + 1]):
        node = prices.nodes[index]
        if prices.size_change:
            charge += prices.size_change * size_changes(streets, works, node)
        widest, widest_today = feeders(streets, works, node)
        for place in range(streets.links_start[node], streets.links_start[node + 1]):
            link = streets.links_at[place]
            if works.upstream[link] == node:
                excess = widening(works, link, widest, widest_today) - SAME_SIZE
                charge += prices.reversal[link] * max(excess, 0.0)
            is_new_site = works.work[link] != WorkKind.NONE and works.seen[link] != works.visit[0]
            if with_sites and is_new_site:
                _, length = follow_site(streets, works, link)
                charge += prices.site + prices.short_work * max(streets.least_length - length, 0.0)
    return charge


@routine
def greatest_relief(prices: PracticePrices, options: RankedOptions, variable: int) -> float:
    """The most that a change of this variable could save."""
    first = options.start[variable]
    if first == options.start[variable + 1]:
        return 0.0
    return charge_at(prices, variable, not prices.streets.is_unavoidable[options.links[first]])
