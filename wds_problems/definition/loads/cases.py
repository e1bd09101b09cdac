"""From a user's loads to the cases that the engines solve."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from wds_problems.definition.selection import Selector
from wds_problems.definition.spec import Load
from wds_problems.errors import InputError
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import ALWAYS, Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.replay import Replays
from wds_problems.units import DURATIONS, LENGTHS, Quantity, parse_quantity
from wds_problems.words import clock

ONE_WAY = (LinkKind.CHECK_VALVE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)
MOST_STEPS = 120_000  # of one case; a year of 5 minutes fits
MOST_RULE_STEPS = 10 * MOST_STEPS
MOST_CASES = 100_000


class Kin(NamedTuple):
    """Of a load: the number of the `normal` one that its events start from, and its `accuracy`."""

    normal: int = 0
    accuracy: float = 0.0


def make_cases(
    model: Model,
    duration: Quantity | None,
    at: Quantity | None,
    loads: Sequence[Load],
    counts_today: bool,
    kin: Sequence[Kin] = (),
) -> list[Case]:
    """The file's own, then one for each load, or for each of its hydrants or outages.

    `counts_today`: a pipe that is there now can supply in an outage, even if it is to go.
    `kin` has an entry for each load, if any is a twin of another.
    """
    network = model.network
    base = base_duration(network, duration)
    if at is not None and base:
        raise InputError("at chooses the hour of a steady state. Set the duration to 0.")
    cases = [
        Case("base", base, 1.0, {}, {}, start=_time(network, at, "at"), is_timed=at is not None)
    ]
    can_open = np.where(network.is_pipe, model.diameter.any(axis=1), network.can_flow)
    if counts_today:
        can_open |= network.can_flow
    names = {"base"}
    served = cache(lambda: _reachable(model, can_open, ()))
    for index, load in enumerate(loads, 1):
        if load.name in names:
            raise InputError(f"There is already a load named {load.name!r}. Rename one.")
        names.add(load.name)
        own = Kin()
        if kin:
            own = kin[index - 1]
        first = _first_case(network, load, index)._replace(accuracy=own.accuracy)
        starts: list[int] = []
        if load.start is None:
            first = _timed(network, first, load)
        else:
            normal = next(case for case in cases if case.load == own.normal)
            first, starts = _as_event(network, first, load, normal)
        for case in _one_at_a_time(network, first, load):
            case = _excusing(model, case, _with_opened(network, can_open, case), served)
            cases += _at_each_start(case, starts)
            if starts and len(cases) > MOST_CASES:
                raise InputError(
                    f"load {load.name!r}: its starts make more than {MOST_CASES:,} cases. Give a "
                    "longer time for every, or fewer hydrants or links."
                )
    return with_switches(network, cases)


def base_duration(network: Network, duration: Quantity | None) -> int:
    """In seconds, of the file's own demand case."""
    if duration is None:
        _check_length(network, network.duration, f"{network.inp.name}: its Duration")
        return network.duration
    seconds = _seconds(duration, "duration")
    _check_length(network, seconds, "duration")
    return seconds


def is_period(load: Load) -> bool:
    return _seconds(load.duration, f"load {load.name!r}: duration") > 0


def with_switches(network: Network, cases: list[Case]) -> list[Case]:
    """Each with its links as the controls and rules have left them, at its hour and its levels."""
    replays = Replays(network)
    switched = []
    for case in cases:
        replayed = replays.of(case)
        switched.append(case._replace(switches=replayed.switches, uncertain=replayed.uncertain))
    return switched


def cases_by_load(model: Model) -> dict[int, list[int]]:
    by_load = groupby(model.all_cases, lambda case: model.cases[case].load)
    return {load: list(cases) for load, cases in by_load}


def _check_length(network: Network, seconds: int, name: str) -> None:
    if network.rules:
        _check_steps(seconds, network.times.rule_step, "rule", MOST_RULE_STEPS, name)
    _check_steps(seconds, network.times.hydraulic_step, "hydraulic", MOST_STEPS, name)


def _check_steps(seconds: int, step: int, what: str, most: int, name: str) -> None:
    if seconds / step > most:
        raise InputError(
            f"{name} of {seconds / 3600:,g} h takes {seconds // step:,} {what} steps of "
            f"{step:,} s, and the limit is {most:,}. Shorten it, or lengthen the steps in the "
            "file's [TIMES]."
        )


def _seconds(value: Quantity, name: str) -> int:
    if time := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", str(value).strip()):
        return 3600 * int(time[1]) + 60 * int(time[2]) + int(time[3] or 0)
    parsed = parse_quantity(value, DURATIONS, "h", name)
    if not 0 <= parsed < 2**31:
        raise InputError(f"{name} must be from 0 (a steady state) to some years, not {value}.")
    return round(parsed)


def _time(network: Network, value: Quantity | None, name: str) -> int:
    if value is None:
        return 0
    if str(value).lower() == "peak":
        return network.peak_time
    seconds = _seconds(value, f"{name} ('peak', or a time from the start such as 18:00)")
    _check_length(network, seconds, name)
    return seconds


def _flows(network: Network, given: dict[str, float] | None, name: str) -> dict[int, float]:
    junctions = Selector(network, "junction")
    flows = {}
    for selector, flow in (given or {}).items():
        for node in junctions.select([selector], name):
            flows[node] = flow * network.units.flow
    return flows


def demands_of(network: Network, load: Load) -> dict[int, float]:
    """Those that it puts in the place of the file's."""
    return _flows(network, load.demands, f"load {load.name!r}: demands")


def _first_case(network: Network, load: Load, index: int) -> Case:
    """With all its fires and outages together, and at no time yet."""
    where = f"load {load.name!r}:"
    fires = _flows(network, load.fire_flow, f"{where} fire_flow")
    length = _seconds(load.duration, f"{where} duration")
    _check_length(network, length, f"{where} duration")
    closed = Selector(network, "link").select(load.closed, f"{where} closed")
    if load.every is not None and not _is_any(load.start):
        raise InputError(f'{where} every spaces the starts of an event. Give start = "any" too.')
    return Case(
        load.name,
        length,
        load.multiplier,
        demands_of(network, load),
        fires,
        closed=tuple(closed),
        levels=tuple(_levels(network, load, f"{where} tank_levels").items()),
        load=index,
        opened=_opened(network, load, closed),
        unpowered=_unpowered(network, load),
        uses_reserve=load.reserve,
    )


def _opened(network: Network, load: Load, closed: list[int]) -> tuple[int, ...]:
    where = f"load {load.name!r}: opened"
    opened = Selector(network, "link").select(load.opened, where)
    for link in opened:
        name = network.link_ids[link]
        if link in closed and not load.each:
            raise InputError(f"{where} has link {name!r}, and so has closed. Keep it in one.")
        if network.kind[link] == LinkKind.CHECK_VALVE or link not in network.devices:
            raise InputError(
                f"{where} has link {name!r}, which has a check valve or is not in the file. Leave "
                "it out."
            )
    return tuple(link for link in opened if link not in network.risers.values())


def _unpowered(network: Network, load: Load) -> tuple[int, ...]:
    where = f"load {load.name!r}: power_cut"
    if load.power_cut is False:
        return ()
    if not network.pumps:
        raise InputError(f"{where} stops pumps, and the network has none. Remove it.")
    if load.power_cut is True:
        return tuple(network.pumps)
    named = Selector(network, "pump").select(load.power_cut, where)
    ends = network.ends[named].tolist()
    beside = [link for link in network.new_pumps if network.ends[link].tolist() in ends]
    return tuple(sorted({*named, *beside}))


def forced_links(network: Network, loads: Sequence[Load]) -> tuple[str, ...]:
    """The pipes and valves that any load opens. What is wrong with a load is said later."""
    links = Selector(network, "link")
    forced: set[int] = set()
    for load in loads:
        for selector in getattr(load, "opened", ()):
            with suppress(InputError):
                forced.update(links.select([selector], "opened"))
    return tuple(network.link_ids[link] for link in sorted(forced - set(network.pumps)))


def _with_opened(network: Network, can_open: np.ndarray, case: Case) -> np.ndarray:
    """A link that only some load forces open is of no use in another."""
    if not (network.forced or case.opened):
        return can_open
    is_idle = np.isin(network.link_ids, network.forced) & ~network.is_open
    can_open = can_open & ~(is_idle & ~replace(network, forced=()).is_switched)
    can_open[list(case.opened)] = True
    return can_open


def _is_any(start: object) -> bool:
    return isinstance(start, str) and start.lower() == "any"


def _as_event(network: Network, case: Case, load: Load, normal: Case) -> tuple[Case, list[int]]:
    """The case as if it began at 0, and the times at which it does."""
    where = f"load {load.name!r}:"
    if not normal.duration:
        raise InputError(
            f"{where} start takes up the normal run, and that is a steady state. Give the study a "
            "duration, such as 24, or choose the hour with at."
        )
    if not case.duration:
        raise InputError(f"{where} an event needs a duration, such as 2.")
    for key in ("at", "tank_levels", "tank_recovery", "max_starts", "min_run", "min_rest"):
        if getattr(load, key) is not None:
            raise InputError(
                f"{where} {key} has no use in an event, which goes on from the normal run at its "
                "start. Remove it."
            )
    if load.fire_duration is not None:
        case = case._replace(window=_window(load, 0, case.duration, bool(case.added), where))
    return case._replace(origin=normal, is_timed=True), _starts(network, load, normal.duration)


def _starts(network: Network, load: Load, end: int) -> list[int]:
    where = f"load {load.name!r}:"
    if _is_any(load.start):
        every = network.times.hydraulic_step
        if load.every is not None:
            every = _seconds(load.every, f"{where} every")
        if not every:
            raise InputError(f"{where} every must be above 0, such as '30 min'.")
        return list(range(0, end, every))
    given: Sequence[Quantity | None]
    if isinstance(load.start, str) or not isinstance(load.start, Sequence):
        given = [load.start]
    else:
        given = load.start
    starts = sorted({_time(network, each, f"{where} start, unless it is 'any',") for each in given})
    if not starts or starts[-1] > end:
        raise InputError(
            f"{where} start must be 'any', or times within the normal run of {end / 3600:g} h."
        )
    return starts


def _at_each_start(case: Case, starts: list[int]) -> list[Case]:
    """An event with several starts is pooled. Its name keeps the one colon of such a case."""
    if not starts:
        return [case]
    joint = ": "
    if case.is_pooled:
        joint = " "
    events = []
    for start in starts:
        event = case._replace(begins=start, duration=start + case.duration)
        if case.window != ALWAYS:
            event = event._replace(window=(start, start + case.window[1]))
        if len(starts) > 1:
            event = event._replace(name=f"{case.name}{joint}from {clock(start)}", is_pooled=True)
        events.append(event)
    return events


def _timed(network: Network, case: Case, load: Load) -> Case:
    where = f"load {load.name!r}:"
    length = case.duration
    fires = case.added
    time = _time(network, load.at, f"{where} at")
    if not length and load.fire_duration is None:
        case = case._replace(start=time, is_timed=load.at is not None)
    elif load.at is not None or load.fire_duration is not None:
        window = _window(load, time, length, bool(fires), where)
        case = case._replace(window=window, is_timed=load.at is not None)
    return case


def _one_at_a_time(network: Network, case: Case, load: Load) -> Iterator[Case]:
    where = f"load {load.name!r}:"
    fires = case.added
    closed = case.closed
    if not load.each:
        yield case
        return
    if bool(fires) == bool(closed):
        raise InputError(f"{where} each takes one of fire_flow and closed in turn. Give just one.")
    case = case._replace(is_pooled=True)
    for node, flow in fires.items():
        yield case._replace(name=f"{load.name}: {network.node_ids[node]}", added={node: flow})
    for link in closed:
        yield case._replace(name=f"{load.name}: {network.link_ids[link]}", closed=(link,))


def _window(load: Load, start: int, length: int, has_fire: bool, where: str) -> tuple[int, int]:
    """When a fire within a period burns."""
    if not has_fire:
        raise InputError(
            f"{where} in a period, at and fire_duration time a fire_flow, and nothing else. An "
            "outage lasts for the whole duration, from its start. Remove them, or give a fire_flow."
        )
    hours = f"from {start / 3600:g} h"
    end = start + length  # to the end of the period, and beyond
    fits = start < length
    if load.fire_duration is not None:
        end = start + _seconds(load.fire_duration, where)
        if end == start:
            raise InputError(f"{where} fire_duration must be above 0.")
        hours += f" to {end / 3600:g} h"
        fits = end <= length
    if not fits:
        raise InputError(
            f"{where} the fire burns {hours}, but the load lasts for {length / 3600:g} h. Give a "
            "duration that goes beyond the fire."
        )
    return start, end


def tank_level(network: Network, node: int, value: Quantity, name: str) -> float:
    """A length, or a share of the working range such as "20%"."""
    tank = network.tanks[node]
    known = {"m": 1.0, "ft": LENGTHS["ft"], "%": (tank.max_level - tank.min_level) / 100}
    size = parse_quantity(value, known, network.units.length_name, name)
    if "%" in str(value):
        return size + tank.min_level
    return size


def _levels(network: Network, load: Load, name: str) -> dict[int, float]:
    by_selector = load.tank_levels
    if by_selector is None:
        return {}
    if not isinstance(by_selector, dict):
        by_selector = {"*": by_selector}
    levels = {}
    for selector, value in by_selector.items():
        for node in Selector(network, "tank").select([selector], name):
            tank = network.tanks[node]
            level = tank_level(network, node, value, name)
            if not tank.min_level - 1e-6 <= level <= tank.max_level + 1e-6:
                raise InputError(
                    f"{name}: {value} is outside the range of tank {network.node_ids[node]!r}, "
                    f"{tank.min_level / network.units.length:g} to "
                    f"{tank.max_level / network.units.length:g} {network.units.length_name}. "
                    "Give a level within it, or a share such as '20%'."
                )
            # Just inside, as EPANET refuses a level that rounds past the range.
            levels[node] = float(np.clip(level, tank.min_level + 1e-9, tank.max_level - 1e-9))
    return levels


def _excusing(
    model: Model, case: Case, can_open: np.ndarray, served: Callable[[], np.ndarray]
) -> Case:
    """Junctions that its outage cuts off, with all the pipes there could be, draw nothing."""
    if not case.closed:
        return case
    lost = served() & ~_reachable(model, can_open, case.closed)
    excused = np.flatnonzero(lost).tolist()
    unserved = [model.network.node_ids[node] for node in case.added if lost[node]]
    if unserved:
        raise InputError(
            f"load {case.name!r}: its outage cuts off junction {unserved[0]!r} whatever is laid, "
            "so the fire there cannot be met. Offer a pipe that closes a loop, or leave it out."
        )
    asking = [j for j in excused if any(model.network.demands[j]) or j in case.replaced]
    return case._replace(
        replaced=case.replaced | dict.fromkeys(asking, 0.0), excused=tuple(excused)
    )


def _reachable(model: Model, can_open: np.ndarray, closed: tuple[int, ...]) -> np.ndarray:
    """The junctions that water can get to from a source, or from an inflow that can get to one."""
    from scipy.sparse import csgraph, csr_array

    network = model.network
    n_nodes = len(network.node_ids)
    is_open = can_open.copy()
    is_open[[*model.valve_settings, *filter(model.sets_speed, model.pumps)]] = True
    is_open[list(closed)] = False
    sources = np.arange(network.n_junctions, n_nodes)
    is_two_way = is_open & ~np.isin(network.kind, ONE_WAY)
    pairs = np.vstack([network.ends[is_open], network.ends[is_two_way][:, ::-1]])

    def spread_from(roots: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        # One more node, which leads to all the roots.
        pairs = np.vstack([pairs, np.column_stack([np.full(len(roots), n_nodes), roots])])
        graph = csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(n_nodes + 1,) * 2)
        found = csgraph.breadth_first_order(graph, n_nodes, return_predecessors=False)
        return np.bincount(found, minlength=n_nodes + 1)[: network.n_junctions] > 0

    inflows = network.start_demand < 0
    if inflows.any():
        sources = np.append(sources, np.flatnonzero(inflows & spread_from(sources, pairs[:, ::-1])))
    return spread_from(sources, pairs)
