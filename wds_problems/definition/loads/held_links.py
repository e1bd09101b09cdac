"""The links that a load forces open, and the pumps that it leaves without power."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wds_problems.definition.selection import Selector
from wds_problems.definition.spec import Load
from wds_problems.errors import InputError
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Case
from wds_problems.hydraulics.model.network import Network


def forced_links(network: Network, loads: Sequence[Load]) -> tuple[str, ...]:
    """The pipes and valves that any load opens. What is wrong with a load is said later."""
    links = Selector(network, "link")
    forced: set[int] = set()
    for load in loads:
        for selector in getattr(load, "opened", ()):
            with suppress(InputError):
                forced.update(links.select([selector], "opened"))
    return tuple(network.link_ids[link] for link in sorted(forced - set(network.pumps)))


def opened_links(network: Network, load: Load, closed: list[int]) -> tuple[int, ...]:
    """A pattern picks no pipe or valve that is only on offer: to open it would be to build it."""
    where = f"load {load.name!r}: opened"
    opened = []
    for link in Selector(network, "link").select(load.opened, where):
        name = network.link_ids[link]
        if link not in network.pumps and name not in network.forced:
            if name in load.opened:
                raise InputError(
                    f"{where} has link {name!r}, which is only on offer. Leave it out."
                )
            continue
        if link in closed and not load.each:
            raise InputError(f"{where} has link {name!r}, and so has closed. Keep it in one.")
        if network.kind[link] == LinkKind.CHECK_VALVE:
            raise InputError(f"{where} has pipe {name!r}, which has a check valve. Leave it out.")
        opened.append(link)
    return tuple(opened)


def unpowered_pumps(network: Network, load: Load) -> tuple[int, ...]:
    where = f"load {load.name!r}: power_cut"
    if load.power_cut is False:
        return ()
    if not network.pumps:
        raise InputError(f"{where} stops pumps, and the network has none. Remove it.")
    if load.power_cut is True:
        return tuple(network.pumps)
    named = Selector(network, "pump").select(load.power_cut, where)
    if not named:
        raise InputError(f"{where} selects no pump. Name some, or give true for all.")
    beside = [new for new, old in network.pump_beside.items() if old in named]
    return tuple(sorted({*named, *beside}))


def with_opened(network: Network, can_open: np.ndarray, case: Case) -> np.ndarray:
    """A link that only some load forces open is of no use in another."""
    if not (network.forced or case.opened):
        return can_open
    is_idle = np.isin(network.link_ids, network.forced) & ~network.is_open
    can_open = can_open & ~(is_idle & ~replace(network, forced=()).is_switched)
    can_open[list(case.opened)] = True
    return can_open
