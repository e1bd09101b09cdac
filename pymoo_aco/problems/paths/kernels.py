"""Compiled loops over paths. Importing this imports numba."""

import numpy as np

from pymoo_aco.jit.compiling import compiled, routine


@routine
def _edge(starts: np.ndarray, heads: np.ndarray, tail: int, head: int) -> int:
    """Its number, or -1 if there is none."""
    low = starts[tail]
    high = starts[tail + 1]
    while low < high:
        middle = (low + high) // 2
        if heads[middle] == head:
            return middle
        if heads[middle] < head:
            low = middle + 1
        else:
            high = middle
    return -1


@compiled
def next_nodes(
    paths: np.ndarray,
    lengths: np.ndarray,
    source: int,
    starts: np.ndarray,
    heads: np.ndarray,
    edge_desirability: np.ndarray,
    last_places: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The neighbours of each path's end, and their desirability: 0 if it has been there.

    A node that would stand after its last place in the path is forbidden too.
    """
    width = 1
    for ant, length in enumerate(lengths):
        if length:
            end = paths[ant, length - 1]
            width = max(width, starts[end + 1] - starts[end])
    nodes = np.full((len(paths), width), source)
    desirability = np.zeros(nodes.shape)
    for ant, length in enumerate(lengths):
        if length == 0:
            desirability[ant, 0] = 1
            continue
        end = paths[ant, length - 1]
        for column, edge in enumerate(range(starts[end], starts[end + 1])):
            head = heads[edge]
            visits = 0
            for step in range(length):
                if paths[ant, step] == head:
                    visits += 1
            nodes[ant, column] = head
            if visits == 0 and length <= last_places[head]:
                desirability[ant, column] = edge_desirability[edge]
    return nodes, desirability


@compiled
def edges_between(
    tails: np.ndarray, nodes: np.ndarray, starts: np.ndarray, heads: np.ndarray
) -> np.ndarray:
    """From each tail to the nodes in its row. One number past the last edge stands for none."""
    edges = np.full(nodes.shape, len(heads))
    for row, tail in enumerate(tails):
        if tail >= 0:
            for column in range(nodes.shape[1]):
                edge = _edge(starts, heads, tail, nodes[row, column])
                if edge >= 0:
                    edges[row, column] = edge
    return edges


@compiled
def cut_short(
    paths: np.ndarray, starts: np.ndarray, heads: np.ndarray, weights: np.ndarray
) -> None:
    """Each path, in place, skips those of its nodes that an edge between two others makes dear."""
    places = np.full(len(starts), -1)
    for path in paths:
        length = 0
        while length < len(path) and path[length] >= 0:
            places[path[length]] = length
            length += 1
        to_go = np.zeros(length)
        skips_to = np.full(length, length)
        for place in range(length - 2, -1, -1):
            to_go[place] = np.inf
            for edge in range(starts[path[place]], starts[path[place] + 1]):
                ahead = places[heads[edge]]
                if ahead > place and weights[edge] + to_go[ahead] < to_go[place]:
                    to_go[place] = weights[edge] + to_go[ahead]
                    skips_to[place] = ahead
        for node in path[:length]:
            places[node] = -1
        place = 0
        for new_place in range(length):
            if place < length:
                path[new_place] = path[place]
                place = skips_to[place]
            else:
                path[new_place] = -1


@compiled
def totals(
    paths: np.ndarray,
    source: int,
    target: int,
    starts: np.ndarray,
    heads: np.ndarray,
    values: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each row of `values` summed along each path, and whether that is a path without a loop."""
    sums = np.zeros((len(values), len(paths)))
    is_path = np.zeros(len(paths), np.bool_)
    last_visitor = np.full(len(starts), -1)
    for ant, path in enumerate(paths):
        if path[0] != source:
            continue
        tail = source
        last_visitor[source] = ant
        for head in path[1:]:
            if head < 0:
                break
            edge = _edge(starts, heads, tail, head)
            if edge < 0 or last_visitor[head] == ant:
                tail = -1
                break
            for row in range(len(values)):
                sums[row, ant] += values[row, edge]
            last_visitor[head] = ant
            tail = head
        is_path[ant] = tail == target
    return sums, is_path
