"""What the rules of practice measure, for the designs `options[variable, design]`."""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.practice import kernels
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.streets import Streets, empty_works

PLAIN_SECONDS = 2e-5  # for one link of one design, in plain Python


class Sites(NamedTuple):
    """As (link, design): the `first` link of each work's site, or -1; and there, its `length`."""

    first: np.ndarray
    length: np.ndarray

    @property
    def number(self) -> np.ndarray:
        return np.count_nonzero(self.first == np.arange(len(self.first))[:, None], axis=0)


def streets_of(
    model: Model, work: np.ndarray, is_unavoidable: np.ndarray, variable: np.ndarray
) -> Streets:
    """With the `work[link, option]` of these variables by link, and no prices."""
    network = model.network
    n_nodes = len(network.node_ids)
    nodes = network.street_ends.ravel()
    order = np.argsort(nodes, kind="stable")
    order = order[~np.isin(order // 2, network.fittings)]
    is_source = np.arange(n_nodes) >= network.n_junctions
    is_source[network.inflow_junctions] = True
    return Streets(
        ends=network.street_ends,
        length=network.length,
        is_pipe=network.is_pipe,
        links_start=np.searchsorted(nodes[order], np.arange(n_nodes + 1)),
        links_at=order // 2,
        is_source=is_source,
        variable=variable,
        bore=np.where(network.is_pipe[:, None], model.diameter, 0.0),
        work=work,
        todays_bore=np.where(network.is_pipe & network.can_flow, network.diameter, 0.0),
        is_unavoidable=is_unavoidable,
        site_cost=0.0,
        size_change_cost=0.0,
        least_length=0.0,
    )


def sites(streets: Streets, options: np.ndarray) -> Sites:
    shape = len(streets.ends), options.shape[1]
    found = Sites(np.full(shape, -1), np.full(shape, kernels.LONG_ENOUGH))
    fill = kernels.fill_sites.unless_quick(_seconds(streets, options))
    fill(streets, empty_works(streets), _plain(options), found.first, found.length)
    return found


def size_changes(streets: Streets, options: np.ndarray) -> np.ndarray:
    counts = np.zeros(options.shape[1], np.int64)
    fill = kernels.fill_size_changes.unless_quick(_seconds(streets, options))
    fill(streets, empty_works(streets), _plain(options), counts)
    return counts


def widenings(streets: Streets, options: np.ndarray, flows: np.ndarray) -> np.ndarray:
    """Each pipe's bore over the widest that feeds it, or 0. Like `flows`, it is (link, design)."""
    flows = np.ascontiguousarray(flows[:, : options.shape[1]])
    ratios = np.zeros(flows.shape)
    fill = kernels.fill_widenings.unless_quick(_seconds(streets, options))
    fill(streets, empty_works(streets), _plain(options), flows, ratios)
    return ratios


def _plain(options: np.ndarray) -> np.ndarray:
    """Of one type, so that each kernel is compiled once."""
    return np.ascontiguousarray(options, np.int16)


def _seconds(streets: Streets, options: np.ndarray) -> float:
    return PLAIN_SECONDS * len(streets.ends) * options.shape[1]
