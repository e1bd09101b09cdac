"""Sites, changes of size and reversals, each counted at one place, and then for whole designs."""

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, kernel, routine
from wds_problems.hydraulics.model.streets import Streets, WorkKind, Works

SAME_SIZE = 1.05  # bores within this ratio are one size, as are 150 mm and 6 in
STILL = 1e-6  # m3/s; a smaller flow has no direction that two solvers would agree on
LONG_ENOUGH = 1e6  # m, for a site that no design can do without


@routine
def set_works(streets: Streets, options: np.ndarray, works: Works) -> None:
    """To the design with these options by variable."""
    for link in range(len(streets.ends)):
        option = 0
        if streets.variable[link] >= 0:
            option = options[streets.variable[link]]
        works.bore[link] = streets.bore[link, option]
        works.work[link] = streets.work[link, option]


@routine
def set_directions(streets: Streets, flow: np.ndarray, works: Works) -> None:
    for link in range(len(streets.ends)):
        works.upstream[link] = -1
        if flow[link] > STILL:
            works.upstream[link] = streets.ends[link, 0]
        elif flow[link] < -STILL:
            works.upstream[link] = streets.ends[link, 1]


@routine
def follow_site(streets: Streets, works: Works, first: int) -> tuple[int, float]:
    """The number of links in the site of this work, and its length. It marks and lists them."""
    visit = works.visit[0]
    works.seen[first] = visit
    works.found[0] = first
    n_found = 1
    n_done = 0
    length = 0.0
    while n_done < n_found:
        link = works.found[n_done]
        n_done += 1
        length += streets.length[link]
        if streets.is_unavoidable[link]:
            length += LONG_ENOUGH
        for end in range(2):
            node = streets.ends[link, end]
            for place in range(streets.links_start[node], streets.links_start[node + 1]):
                other = streets.links_at[place]
                if works.work[other] != WorkKind.NONE and works.seen[other] != visit:
                    works.seen[other] = visit
                    works.found[n_found] = other
                    n_found += 1
    return n_found, length


@routine
def size_changes(streets: Streets, works: Works, node: int) -> int:
    """The sizes that new pipes bring to a junction, beyond those that stay or else the first."""
    if streets.is_source[node]:
        return 0
    first = streets.links_start[node]
    last = streets.links_start[node + 1]
    n_new_sizes = 0
    has_old_pipe = False
    for place in range(first, last):
        link = streets.links_at[place]
        if not works.bore[link]:
            continue
        if works.work[link] != WorkKind.LAID:
            has_old_pipe = True
            continue
        is_new_size = True
        for other_place in range(first, last):
            other = streets.links_at[other_place]
            is_earlier = other_place < place or works.work[other] != WorkKind.LAID
            if is_earlier and _is_one_size(works.bore[link], works.bore[other]):
                is_new_size = False
        if is_new_size:
            n_new_sizes += 1
    if has_old_pipe:
        return n_new_sizes
    return max(n_new_sizes - 1, 0)


@inlined
def _is_one_size(bore: float, other: float) -> bool:
    return max(bore, other) <= SAME_SIZE * min(bore, other)


@routine
def feeders(streets: Streets, works: Works, node: int) -> tuple[float, float]:
    """The widest bore that feeds a node, in the design and today.

    The first is infinite if a source, a pump or a valve does, or nothing.
    """
    widest = 0.0
    widest_today = 0.0
    if streets.is_source[node]:
        return np.inf, widest_today
    for place in range(streets.links_start[node], streets.links_start[node + 1]):
        link = streets.links_at[place]
        if works.upstream[link] < 0 or works.upstream[link] == node:
            continue
        if not streets.is_pipe[link]:
            return np.inf, widest_today
        widest = max(widest, works.bore[link])
        widest_today = max(widest_today, streets.todays_bore[link])
    if not widest:
        return np.inf, widest_today
    return widest, widest_today


@inlined
def widening(works: Works, link: int, widest: float, widest_today: float) -> float:
    """A pipe's bore over its `feeders`. One that stays may be as much the wider as it is today."""
    if works.work[link] == WorkKind.LAID:
        return works.bore[link] / widest
    return min(works.bore[link], widest_today) / widest


@kernel
def fill_sites(
    streets: Streets, works: Works, options: np.ndarray, first: np.ndarray, length: np.ndarray
) -> None:
    """As (link, design): the first link of each work's site, and at that link the site's length."""
    for design in range(options.shape[1]):
        set_works(streets, options[:, design], works)
        works.visit[0] += 1
        for link in range(len(streets.ends)):
            if works.work[link] != WorkKind.NONE and works.seen[link] != works.visit[0]:
                n_found, metres = follow_site(streets, works, link)
                length[link, design] = metres
                for index in range(n_found):
                    first[works.found[index], design] = link


@kernel
def fill_size_changes(
    streets: Streets, works: Works, options: np.ndarray, counts: np.ndarray
) -> None:
    """By design."""
    for design in range(options.shape[1]):
        set_works(streets, options[:, design], works)
        for node in range(len(streets.is_source)):
            counts[design] += size_changes(streets, works, node)


@kernel
def fill_widenings(
    streets: Streets, works: Works, options: np.ndarray, flows: np.ndarray, ratios: np.ndarray
) -> None:
    """As (link, design), like `flows`."""
    for design in range(options.shape[1]):
        set_works(streets, options[:, design], works)
        set_directions(streets, flows[:, design], works)
        for node in range(len(streets.is_source)):
            widest, widest_today = feeders(streets, works, node)
            for place in range(streets.links_start[node], streets.links_start[node + 1]):
                link = streets.links_at[place]
                if works.upstream[link] == node:
                    ratios[link, design] = widening(works, link, widest, widest_today)
