"""Where a network's nodes and links lie."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.model.network import Network
from wds_problems.reporting.layout import laid_out

# A map is to scale if this share of the pipes' length is drawn within the tolerance of one scale.
SHARE_TO_SCALE = 0.8
SCALE_TOLERANCE = 0.15
BESIDE = 0.02  # of the map's extent, between a new pump and the one that it stands beside


class DrawnScale(NamedTuple):
    """The `metres` in one unit of the coordinates; or 0, and a `caveat` that says why."""

    metres: float
    caveat: str


def given_points(network: Network, section: str) -> dict[str, list[list[float]]]:
    points = defaultdict(list)
    for _, tokens in network.inp.rows(section):
        try:
            point = [float(tokens[1]), float(tokens[2])]
        except (ValueError, IndexError):
            continue  # only the drawing depends on it
        if np.isfinite(point).all():
            points[tokens[0]].append(point)
    return points


def link_bends(network: Network) -> dict[str, list[list[float]]]:
    """The file's, unless its nodes have had to be laid out."""
    if _is_unplaced(_given_positions(network)):
        return {}
    bends = given_points(network, "VERTICES")
    return {name: points for name, points in bends.items() if name in network.link_index}


def bends_beside(network: Network, new_pumps: Collection[str]) -> dict[str, list[list[float]]]:
    """As `link_bends`, with one that sets each new pump off from those that have the same ends."""
    bends = link_bends(network)
    built = [name for name in network.link_ids if name in new_pumps]
    if not built:
        return bends
    positions = node_positions(network)
    apart = BESIDE * np.ptp(positions, axis=0).max()
    counts: Counter[tuple[int, ...]] = Counter()
    for name in built:
        ends = tuple(network.ends[network.link_index[name]].tolist())
        counts[ends] += 1
        first, last = positions[list(ends)]
        angle = np.arctan2(*(last - first)[::-1])
        across = np.array([np.sin(angle), -np.cos(angle)])
        bends[name] = [((first + last) / 2 + counts[ends] * apart * across).tolist()]
    return bends


def drawn_scale(network: Network) -> DrawnScale:
    """A file does not say in what unit its coordinates are, so the pipes' lengths must tell."""
    positions = _given_positions(network)
    if _is_unplaced(positions):
        return DrawnScale(0.0, "Not to scale: the model has no coordinates, so this is a diagram.")
    drawn = np.hypot(*(positions[network.ends[:, 0]] - positions[network.ends[:, 1]]).T)
    for name, bends in link_bends(network).items():
        link = network.link_index[name]
        first, last = positions[network.ends[link]]
        drawn[link] = np.hypot(*np.diff([first, *bends, last], axis=0).T).sum()
    is_measured = network.is_pipe & (drawn > 0)
    lengths = network.length[is_measured]
    if len(lengths):
        ratios = lengths / drawn[is_measured]
        metres = float(np.quantile(ratios, 0.5, weights=lengths, method="inverted_cdf"))
        agrees = np.abs(ratios / metres - 1) <= SCALE_TOLERANCE
        # By count too, or one long main would vouch for a sketch.
        if np.average(agrees, weights=lengths) >= SHARE_TO_SCALE and agrees.mean() > 0.5:
            return DrawnScale(metres, "")
    return DrawnScale(0.0, "Not to scale: the model's coordinates and pipe lengths disagree.")


def _given_positions(network: Network) -> np.ndarray:
    """NaN for the nodes that the file does not place."""
    given = given_points(network, "COORDINATES")
    positions = np.full((len(network.node_ids), 2), np.nan)
    for node, name in enumerate(network.node_ids):
        if name in given:
            positions[node] = given[name][0]
    return positions


def _is_unplaced(positions: np.ndarray) -> bool:
    missing = np.isnan(positions[:, 0])
    return bool(missing.mean() > 0.5 or not np.ptp(positions[~missing], axis=0).any())


def node_positions(network: Network) -> np.ndarray:
    """The file's coordinates. Nodes without any are placed from the network's shape."""
    positions = _given_positions(network)
    if _is_unplaced(positions):
        return laid_out(network)
    missing = np.isnan(positions[:, 0])
    if missing.any():
        positions[missing] = positions[~missing].mean(axis=0)
        ends = np.vstack([network.ends, network.ends[:, ::-1]])
        ends = ends[missing[ends[:, 0]]]
        for _ in range(50):  # each settles among its neighbours
            sums = positions.copy()
            np.add.at(sums, ends[:, 0], positions[ends[:, 1]])
            positions = sums / (1 + np.bincount(ends[:, 0], minlength=len(sums)))[:, None]
    return positions
