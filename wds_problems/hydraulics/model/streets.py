"""The arrays by which compiled code judges works by the rules of practice, in SI units."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.references import by_reference


class WorkKind(IntEnum):
    """What is done to a pipe. A duplicate is laid in a link of its own."""

    NONE = 0
    RENOVATED = 1
    LAID = 2


@by_reference
class Streets(NamedTuple):
    """The network, and the work that each option does in it.

    links_start, links_at: a node's links are `links_at[links_start[node]:links_start[node + 1]]`.
    is_source: by node, whether it is a reservoir, a tank or a well.
    variable: by link, the variable that picks its column, or -1.
    bore, work: as (link, option). A bore is 0 for a closed pipe, a pump or a valve.
    is_unavoidable: by link, whether every option does work on it.
    """

    ends: np.ndarray
    length: np.ndarray
    is_pipe: np.ndarray
    links_start: np.ndarray
    links_at: np.ndarray
    is_source: np.ndarray
    variable: np.ndarray
    bore: np.ndarray
    work: np.ndarray
    todays_bore: np.ndarray
    is_unavoidable: np.ndarray
    site_cost: float
    size_change_cost: float
    least_length: float


@by_reference
class Works(NamedTuple):
    """One design, by link. It is work space.

    upstream: the node that its water usually comes from, or -1 if it is still.
    seen, visit: a link has been reached if its `seen` is the one value of `visit`.
    found: the links of the last site that was followed.
    """

    bore: np.ndarray
    work: np.ndarray
    upstream: np.ndarray
    seen: np.ndarray
    visit: np.ndarray
    found: np.ndarray


def empty_works(streets: Streets) -> Works:
    n_links = len(streets.ends)
    return Works(
        bore=np.zeros(n_links),
        work=np.zeros(n_links, np.int8),
        upstream=np.full(n_links, -1),
        seen=np.zeros(n_links, np.int64),
        visit=np.zeros(1, np.int64),
        found=np.zeros(n_links, np.int64),
    )
