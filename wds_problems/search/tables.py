"""Builds from a definition the arrays that both methods read."""

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.jit.lanes import WIDTH, work_array
from wds_problems.hydraulics.physics.elimination import plan
from wds_problems.hydraulics.physics.headloss import PipeTables
from wds_problems.hydraulics.physics.tables import pipe_tables
from wds_problems.search.arrays import Jacobian, NetworkGraph, RankedOptions
from wds_problems.search.jacobian import PIPE_ROWS


def network_graph(definition: Definition) -> NetworkGraph:
    """With heads fixed at the sources, which all share the factor's row after the junctions."""
    model = definition.model
    network = model.network
    n_nodes = len(network.node_ids)
    n_junctions = network.n_junctions
    junction_places, slot, pattern = plan(n_junctions, network.ends)
    source_places = np.full(n_nodes - n_junctions, n_junctions)
    pipes = np.flatnonzero(network.is_pipe)
    pipes_start, pipes_at = _grouped(network.ends[pipes].ravel(), pipes.repeat(2), n_nodes)
    formula, *coefficients = pipe_tables(model)
    return NetworkGraph(
        ends=network.ends,
        kind=network.kind,
        parallel=_parallel_pipes(network.ends, pipes),
        place=np.concatenate([junction_places, source_places]),
        slot=slot,
        pattern=pattern,
        pipes_start=pipes_start,
        pipes_at=pipes_at,
        variable=np.where(network.is_pipe, model.link_variable, -1),
        diameter=_with_spare_columns(model.diameter),
        pipes=PipeTables(formula, *map(_with_spare_columns, coefficients)),
        required_head=definition.supply.required_head,
    )


def empty_jacobian(graph: NetworkGraph) -> Jacobian:
    n_links = len(graph.ends)
    n_slots = len(graph.pattern.partner)
    n_rows = len(graph.pattern.start)  # with one for the heads that are fixed
    return Jacobian(
        options=np.zeros(n_links, np.int64),
        diameters=np.zeros(n_links),
        conductance=np.zeros(n_links),
        multipliers=np.zeros(n_slots),
        inverse_pivots=np.zeros(n_rows),
        across=np.zeros(n_slots),
        diagonal=np.zeros(n_rows),
        mesh=work_array(n_slots),
        ground=work_array(n_rows),
        inverse=work_array(n_rows),
        pipe_lanes=work_array(PIPE_ROWS),
        row_lanes=work_array(n_rows),
        row_pairs=np.zeros((2, n_rows)),
    )


def ranked_options(
    definition: Definition, is_kept: np.ndarray, typical: np.ndarray, step_cost: float = 0.0
) -> RankedOptions:
    """The options where `is_kept[variable, option]`.

    Unless `step_cost` is given, the `typical` variables set it.
    """
    n_ranks = is_kept.sum(axis=1)
    last_rank = n_ranks[:, None] - 1
    kept_first = np.argsort(~is_kept, axis=1, kind="stable")
    padded_ranks = np.minimum(np.arange(n_ranks.max() + WIDTH), last_rank)
    option = np.take_along_axis(kept_first, padded_ranks, axis=1)
    kept_below = is_kept.cumsum(axis=1) - is_kept.astype(int)
    costs = np.take_along_axis(definition.costs, option, axis=1)
    if not step_cost:
        step_cost = _step_cost(definition, np.abs(costs[typical, 1] - costs[typical, 0]))
    start, links = pipes_by_variable(definition)
    return RankedOptions(
        option=option,
        rank=np.minimum(kept_below, last_rank),
        n_ranks=n_ranks,
        costs=costs / step_cost,
        step_cost=step_cost,
        start=start,
        links=links,
    )


def nearest_ranked(options: RankedOptions, X: np.ndarray) -> np.ndarray:
    """One design or several, with the next larger option in place of each that has no rank."""
    variables = np.arange(X.shape[-1])
    return options.option[variables, options.rank[variables, X]]


def graph_by_rank(
    definition: Definition, graph: NetworkGraph, options: RankedOptions
) -> NetworkGraph:
    """From one whose pipes' tables are by option."""
    option_of_rank = options.option[np.maximum(definition.model.link_variable, 0)]

    def by_rank(values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, option_of_rank, axis=1)

    pipes = PipeTables(graph.pipes.formula, *map(by_rank, graph.pipes[1:]))
    return graph._replace(diameter=by_rank(graph.diameter), pipes=pipes)


def pipes_by_variable(definition: Definition) -> tuple[np.ndarray, np.ndarray]:
    """The `start` and `links` of `RankedOptions`."""
    model = definition.model
    links = np.flatnonzero(model.network.is_pipe & (model.link_variable >= 0))
    return _grouped(model.link_variable[links], links, len(definition.variables))


def _step_cost(definition: Definition, steps: np.ndarray) -> float:
    """The mean of the steps. It is a unit, so something else stands in where that is 0."""
    if steps.any():
        return float(steps.mean())
    greatest_cost = float(np.nanmax(definition.costs))
    if greatest_cost:
        return greatest_cost
    return 1.0


def _grouped(keys: np.ndarray, values: np.ndarray, n_keys: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each key's values start, and the values in order of their keys."""
    order = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[order], np.arange(n_keys + 1)), values[order]


def _parallel_pipes(ends: np.ndarray, pipes: np.ndarray) -> np.ndarray:
    parallel = np.full(len(ends), -1)
    first_between: dict[frozenset[int], int] = {}
    for pipe in pipes:
        first = first_between.setdefault(frozenset(ends[pipe]), pipe)
        if first != pipe:
            parallel[pipe] = first
            parallel[first] = pipe
    return parallel


def _with_spare_columns(table: np.ndarray) -> np.ndarray:
    return np.pad(table, ((0, 0), (0, WIDTH)), mode="edge")
