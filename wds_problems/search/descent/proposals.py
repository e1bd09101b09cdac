"""New designs from a prediction: simulated annealing on its table of effects.

Each minimises  cost + sum over i of w_i max(G_i, 0)  within a trust radius of its own. Any rules of
practice add their costs and penalties.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, kernel, routine
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    load,
    maximum,
    padded_count,
    spread,
    store,
    total,
)
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.search.arrays import NetworkGraph, RankedOptions
from wds_problems.search.descent.arrays import WINDOW, PeriodPrediction
from wds_problems.search.moves import leaves_trust_region, nearby_variable, stride
from wds_problems.search.practice.charges import (
    PracticePrices,
    greatest_relief,
    move_to,
    set_rank,
    start_from,
)
from wds_problems.search.random import three_uniforms

SWEEPS = 6
LEAST_MOVES = 150  # in a sweep
COOLING = 0.3  # from one sweep to the next
LEAST_DISTANCE = 0.004  # of any change, on top of its diversion
GREATEST_PENALTY_FACTOR = 3.0
SINGLE_WITHIN = 0.42  # see `stride`: about one move in six goes two ranks
NEARBY_SHARE = 0.6  # of the second variables, those that are a few junctions away
HOPS_SCALE = 7  # which gives walks of up to five junctions

_VIOLATION, _WEIGHT = range(2)  # the rows of the limits' state

Move = tuple[int, int, int, int, int, int]  # two variables, each with its old and its new place


@by_reference
class ProposalSettings(NamedTuple):
    """Each field has one value for each proposal.

    temperature: of the first sweep.
    radius: bounds the summed distance of the changes.
    risk_limit: the greatest `PeriodPrediction.risk` that a change may have.
    penalty_factor: multiplies the penalty weights.
    pairs: the share of moves that change two variables.
    """

    temperature: np.ndarray
    radius: np.ndarray
    risk_limit: np.ndarray
    penalty_factor: np.ndarray
    pairs: np.ndarray
    seed: np.ndarray


@by_reference
class _MoveTable(NamedTuple):
    """`cost`, `distance` and `relief` are (variable, place); an infinite cost rules a place out.

    `movable` lists the variables that have a place to go. `state` has the limits' violations and
    weights, in whole lanes.
    """

    cost: np.ndarray
    distance: np.ndarray
    relief: np.ndarray
    effect: np.ndarray
    first: np.ndarray
    movable: np.ndarray
    state: np.ndarray
    random: np.ndarray


def propose(
    graph: NetworkGraph,
    options: RankedOptions,
    ranks: np.ndarray,
    prediction: PeriodPrediction,
    running_cost: np.ndarray,
    violation: np.ndarray,
    weights: np.ndarray,
    practice: PracticePrices,
    settings: ProposalSettings,
) -> np.ndarray:
    """Designs near the one with these `ranks`, as ranks by (proposal, variable).

    `running_cost` is what each (variable, place) adds to the objective beyond its price.
    `violation` and `weights` are of the followed limits.
    """
    proposals = np.empty((len(settings.seed), len(ranks)), np.int64)
    cost, distance, relief = np.empty((3, len(ranks), WINDOW))
    table = _MoveTable(
        cost,
        distance,
        relief,
        prediction.effect,
        prediction.first,
        movable=np.empty(len(ranks), np.int64),
        state=np.zeros((2, padded_count(len(violation)))),
        random=np.empty(1, np.uint64),
    )
    fill_proposals(
        graph,
        options,
        ranks,
        prediction,
        running_cost,
        violation,
        weights,
        practice,
        settings,
        table,
        proposals,
    )
    return proposals


@kernel
def fill_proposals(
    graph: NetworkGraph,
    options: RankedOptions,
    ranks: np.ndarray,
    prediction: PeriodPrediction,
    running_cost: np.ndarray,
    violation: np.ndarray,
    weights: np.ndarray,
    practice: PracticePrices,
    settings: ProposalSettings,
    table: _MoveTable,
    proposals: np.ndarray,
) -> None:
    n_variables = len(ranks)
    cost = table.cost
    distance = table.distance
    relief = table.relief
    movable = table.movable
    state = table.state
    _set_greatest_relief(table, weights)
    if practice.is_on:
        start_from(practice, options, ranks)
        for variable in range(n_variables):
            of_practice = greatest_relief(practice, options, variable)
            for place in range(WINDOW):
                relief[variable, place] += of_practice
    for k in range(len(proposals)):
        places = proposals[k]
        temperature = settings.temperature[k]
        n_movable = 0
        for variable in range(n_variables):
            first = prediction.first[variable]
            now = ranks[variable] - first
            places[variable] = now
            is_movable = False
            for place in range(WINDOW):
                rise = options.costs[variable, first + place] - options.costs[variable, first + now]
                rise += running_cost[variable, place]
                exists = first + place < options.n_ranks[variable]
                is_safe = prediction.risk[variable, place] <= settings.risk_limit[k]
                could_pay = rise < relief[variable, place] + 2 * temperature
                cost[variable, place] = np.inf
                if exists and is_safe and could_pay:
                    cost[variable, place] = rise
                    is_movable |= place != now
                distance[variable, place] = LEAST_DISTANCE + prediction.diversion[variable, place]
            cost[variable, now] = 0.0
            distance[variable, now] = 0.0
            if is_movable:
                movable[n_movable] = variable
                n_movable += 1
        for row in range(len(violation)):
            state[_VIOLATION, row] = violation[row]
            state[_WEIGHT, row] = weights[row] * settings.penalty_factor[k]
        table.random[0] = settings.seed[k]
        if n_movable:
            if practice.is_on:
                start_from(practice, options, ranks)
            _anneal(graph, options, table, practice, movable[:n_movable], places, settings, k)
        for variable in range(n_variables):
            places[variable] += prediction.first[variable]


@routine
def _set_greatest_relief(table: _MoveTable, weights: np.ndarray) -> None:
    """The most that each change could take off the penalty."""
    state = table.state
    for row in range(len(weights)):
        state[_WEIGHT, row] = GREATEST_PENALTY_FACTOR * weights[row]
    for variable in range(len(table.effect)):
        effect = table.effect[variable]
        for place in range(WINDOW):
            summed = spread(0.0)
            for k in range(0, len(weights), WIDTH):
                summed += load(state, _WEIGHT, k) * maximum(0.0 - load(effect, place, k), 0.0)
            table.relief[variable, place] = total(summed)


@routine
def _anneal(
    graph: NetworkGraph,
    options: RankedOptions,
    table: _MoveTable,
    practice: PracticePrices,
    movable: np.ndarray,
    places: np.ndarray,
    settings: ProposalSettings,
    k: int,
) -> None:
    """Metropolis steps of proposal `k`, which change the variables' `places`, and the `state`."""
    first_temperature = settings.temperature[k]
    radius = settings.radius[k]
    pairs = settings.pairs[k]
    cost = table.cost
    distance = table.distance
    state = table.state
    random = table.random
    travelled = 0.0
    penalty = _penalty(state)
    for sweep in range(SWEEPS):
        temperature = first_temperature * COOLING**sweep
        for _ in range(max(LEAST_MOVES, 2 * len(movable))):
            variable_draw, way_draw, acceptance_draw = three_uniforms(random)
            one = movable[int(variable_draw * len(movable))]
            direction = 1 if way_draw < 0.5 else -1
            one_from = places[one]
            one_to = one_from + direction * stride(way_draw, SINGLE_WITHIN)
            if not _is_open(cost, one, one_to):
                continue
            other = _partner(graph, options, movable, one, pairs, random)
            other_to = places[other] - direction
            if other == one or not _is_open(cost, other, other_to):
                other = one  # staying where it is, which adds nothing
                other_to = one_from
            other_from = places[other]

            further = distance[one, one_to] - distance[one, one_from]
            further += distance[other, other_to] - distance[other, other_from]
            if leaves_trust_region(travelled, further, radius):
                continue
            rise = cost[one, one_to] - cost[one, one_from]
            rise += cost[other, other_to] - cost[other, other_from]
            allowance = -temperature * np.log(acceptance_draw)
            if rise > allowance + penalty and not practice.is_on:
                continue  # not worth it even if it mended every limit
            move = one, one_from, one_to, other, other_from, other_to
            rise += _penalty_change(table.effect, state, move, False)
            is_taken = rise < allowance
            if practice.is_on:
                is_taken = _is_taken_in_practice(practice, options, table, move, allowance - rise)
            if is_taken:
                _penalty_change(table.effect, state, move, True)
                penalty = _penalty(state)
                places[other] = other_to
                places[one] = one_to
                travelled += further


@routine
def _is_taken_in_practice(
    practice: PracticePrices, options: RankedOptions, table: _MoveTable, move: Move, room: float
) -> bool:
    """Whether the rules of practice add less than this. If so, their works keep the move."""
    one, one_from, one_to, other, other_from, other_to = move
    first = table.first
    if room < 0:
        relief = greatest_relief(practice, options, one)
        if other != one:
            relief += greatest_relief(practice, options, other)
        if relief < -room:
            return False
    rise = move_to(practice, options, one, first[one] + one_to)
    if other != one:
        rise += move_to(practice, options, other, first[other] + other_to)
    if rise < room:
        return True
    set_rank(practice, options, other, first[other] + other_from)
    set_rank(practice, options, one, first[one] + one_from)
    return False


@inlined
def _is_open(cost: np.ndarray, variable: int, place: int) -> bool:
    return 0 <= place < WINDOW and cost[variable, place] != np.inf


@inlined
def _partner(
    graph: NetworkGraph,
    options: RankedOptions,
    movable: np.ndarray,
    one: int,
    pairs: float,
    random: np.ndarray,
) -> int:
    """A second variable, mostly a pipe a few junctions away; or the first again, for none."""
    pair_draw, variable_draw, partner_draw = three_uniforms(random)
    if pair_draw > pairs:
        return one
    has_pipes = options.start[one] < options.start[one + 1]
    if partner_draw > NEARBY_SHARE or not has_pipes:
        return movable[int(variable_draw * len(movable))]
    n_hops = 1 + int(partner_draw * HOPS_SCALE)
    other = nearby_variable(graph, options.links[options.start[one]], n_hops, random)
    if other < 0:
        return one
    return other


@inlined
def _penalty(state: np.ndarray) -> float:
    summed = spread(0.0)
    for k in range(0, state.shape[1], WIDTH):
        summed += load(state, _WEIGHT, k) * maximum(load(state, _VIOLATION, k), 0.0)
    return total(summed)


@inlined
def _penalty_change(effect: np.ndarray, state: np.ndarray, move: Move, keep: bool) -> float:
    """The rise in the penalty. With `keep`, the move is also applied to the violations."""
    one, one_from, one_to, other, other_from, other_to = move
    of_one = effect[one]
    of_other = effect[other]
    change = spread(0.0)
    for k in range(0, state.shape[1], WIDTH):
        before = load(state, _VIOLATION, k)
        after = before + (load(of_one, one_to, k) - load(of_one, one_from, k))
        if other != one:
            after += load(of_other, other_to, k) - load(of_other, other_from, k)
        change += load(state, _WEIGHT, k) * (maximum(after, 0.0) - maximum(before, 0.0))
        if keep:
            store(state, _VIOLATION, k, after)
    return total(change)
