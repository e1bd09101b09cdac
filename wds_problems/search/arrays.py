"""A definition as the flat arrays that the compiled search needs, in SI units."""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import VELOCITY
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.physics.elimination import Pattern, plan
from wds_problems.hydraulics.physics.headloss import PipeTables, pipe_tables


class Graph(NamedTuple):
    """`place[node]` is its row in the factor; all sources share the row after the junctions.

    `parallel[link]` is another pipe between the same nodes, or -1.

    The pipes at a node are `pipes_at[pipes_start[node]:pipes_start[node + 1]]`. Tables by option
    have WIDTH spare columns, so that a window of options can be loaded as lanes.
    """

    ends: np.ndarray
    kind: np.ndarray
    parallel: np.ndarray
    place: np.ndarray
    slot: np.ndarray
    pattern: Pattern
    pipes_start: np.ndarray
    pipes_at: np.ndarray
    variable: np.ndarray
    diameter: np.ndarray
    pipes: PipeTables
    required_head: np.ndarray


class Moves(NamedTuple):
    """The pipe variables, and for any variable its links: `links[start[v]:start[v + 1]]`.

    `costs` are in units of `step_cost`, the mean difference between the two lowest options.
    """

    movable: np.ndarray
    start: np.ndarray
    links: np.ndarray
    n_options: np.ndarray
    costs: np.ndarray
    step_cost: float


class Columns(NamedTuple):
    """By column of G. `side` is 1 for an upper limit, -1 for a lower, 0 for one we cannot predict.

    `of_pipe[case, link]` gives the columns of its (least, greatest) velocity, or -1, and
    `least_head[case, node]` the bound on its head, or minus infinity.
    """

    case: np.ndarray
    element: np.ndarray
    is_velocity: np.ndarray
    side: np.ndarray
    bound: np.ndarray
    of_pipe: np.ndarray
    least_head: np.ndarray


class SearchArrays(NamedTuple):
    graph: Graph
    moves: Moves
    columns: Columns


def search_arrays(definition: Definition) -> SearchArrays:
    return SearchArrays(network_graph(definition), _moves(definition), _columns(definition))


def grouped(keys: np.ndarray, values: np.ndarray, n_keys: int) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[order], np.arange(n_keys + 1)), values[order]


def _parallels(ends: np.ndarray, pipes: np.ndarray) -> np.ndarray:
    parallel, first_between = np.full(len(ends), -1), dict[frozenset, int]()
    for pipe in pipes:
        if (first := first_between.setdefault(frozenset(ends[pipe]), pipe)) != pipe:
            parallel[pipe], parallel[first] = first, pipe
    return parallel


def network_graph(definition: Definition) -> Graph:
    model = definition.model
    network = model.network
    n_nodes, n_junctions = len(network.node_ids), network.n_junctions
    place, slot, pattern = plan(n_junctions, network.ends)
    pipes = np.flatnonzero(network.is_pipe)
    formula, *tables = pipe_tables(model)

    def widened(table: np.ndarray) -> np.ndarray:
        return np.pad(table, ((0, 0), (0, WIDTH)), mode="edge")

    return Graph(
        network.ends,
        network.kind,
        _parallels(network.ends, pipes),
        np.concatenate([place, np.full(n_nodes - n_junctions, n_junctions)]),
        slot,
        pattern,
        *grouped(network.ends[pipes].ravel(), pipes.repeat(2), n_nodes),
        np.where(network.is_pipe, model.link_variable, -1),
        widened(model.diameter),
        PipeTables(formula, *map(widened, tables)),
        definition.supply.required_head,
    )


def _moves(definition: Definition) -> Moves:
    model = definition.model
    links = np.flatnonzero(model.network.is_pipe & (model.link_variable >= 0))
    start, links = grouped(model.link_variable[links], links, len(definition.variables))
    movable = np.flatnonzero((np.diff(start) > 0) & (definition.n_options > 1))
    costs = np.nan_to_num(definition.costs)
    step = float(np.abs(costs[movable, 1] - costs[movable, 0]).mean() or costs.max() or 1.0)
    return Moves(movable, start, links, definition.n_options, costs / step, step)


def _columns(definition: Definition) -> Columns:
    model, sets = definition.model, definition.limits.sets
    element, bound = (
        np.concatenate([getattr(s, key) for s in sets]) for key in ("elements", "bound")
    )
    case, sizes = definition.limits.by_column("case"), [len(each.elements) for each in sets]
    is_velocity = np.repeat([each.kind.scale is VELOCITY for each in sets], sizes)
    is_predicted = is_velocity | np.repeat([s.kind.element == "junction" for s in sets], sizes)
    side = np.repeat([each.kind.side for each in sets], sizes) * is_predicted
    of_pipe = np.full((len(model.cases), len(model.network.link_ids), 2), -1)
    velocities = np.flatnonzero(is_velocity)
    of_pipe[case[velocities], element[velocities], (side[velocities] + 1) // 2] = velocities
    least_head = np.full((len(model.cases), len(model.network.node_ids)), -np.inf)
    lows = ~is_velocity & (side < 0)
    np.maximum.at(least_head, (case[lows], element[lows]), bound[lows])
    return Columns(case, element, is_velocity, side, bound, of_pipe, least_head)
