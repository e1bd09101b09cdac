"""From a user's loads to the cases that the engines solve."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from wds_problems.definition.loads.events import as_event, at_each_start, is_any_time
from wds_problems.definition.loads.held_links import opened_links, unpowered_pumps, with_opened
from wds_problems.definition.loads.times import check_length, fire_window, seconds_of, time_of
from wds_problems.definition.selection import Selector
from wds_problems.definition.spec import Load
from wds_problems.errors import InputError
from wds_problems.hydraulics.model.equipment import AT_END
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.replay import Replays
from wds_problems.units import LENGTHS, Quantity, parse_quantity

ONE_WAY = (LinkKind.CHECK_VALVE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)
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
        Case("base", base, 1.0, {}, {}, start=time_of(network, at, "at"), is_timed=at is not None)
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
        first = _first_case(model, load, index)._replace(accuracy=own.accuracy)
        starts: list[int] = []
        if load.start is None:
            first = _timed(network, first, load)
        else:
            normal = next(case for case in cases if case.load == own.normal)
            first, starts = as_event(network, first, load, normal)
        for case in _one_at_a_time(network, first, load):
            case = _excusing(model, case, with_opened(network, can_open, case), served)
            cases += at_each_start(case, starts)
            if starts and len(cases) > MOST_CASES:
                raise InputError(
                    f"load {load.name!r}: its starts make more than {MOST_CASES:,} cases. Give a "
                    "longer time for every, or fewer hydrants or links."
                )
    return with_switches(network, cases)


def base_duration(network: Network, duration: Quantity | None) -> int:
    """In seconds, of the file's own demand case."""
    if duration is None:
        check_length(network, network.duration, f"{network.inp.name}: its Duration")
        return network.duration
    seconds = seconds_of(duration, "duration")
    check_length(network, seconds, "duration")
    return seconds


def is_period(load: Load) -> bool:
    return seconds_of(load.duration, f"load {load.name!r}: duration") > 0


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


def _first_case(model: Model, load: Load, index: int) -> Case:
    """With all its fires and outages together, and at no time yet."""
    network = model.network
    where = f"load {load.name!r}:"
    fires = _flows(network, load.fire_flow, f"{where} fire_flow")
    length = seconds_of(load.duration, f"{where} duration")
    check_length(network, length, f"{where} duration")
    closed = Selector(network, "link").select(load.closed, f"{where} closed")
    if load.every is not None and not is_any_time(load.start):
        raise InputError(f'{where} every spaces the starts of an event. Give start = "any" too.')
    return Case(
        load.name,
        length,
        load.multiplier,
        demands_of(network, load),
        fires,
        closed=tuple(closed),
        levels=tuple(_levels(model, load, f"{where} tank_levels").items()),
        load=index,
        opened=opened_links(network, load, closed),
        unpowered=unpowered_pumps(network, load),
        uses_reserve=load.reserve,
    )


def _timed(network: Network, case: Case, load: Load) -> Case:
    where = f"load {load.name!r}:"
    length = case.duration
    fires = case.added
    time = time_of(network, load.at, f"{where} at")
    if not length and load.fire_duration is None:
        case = case._replace(start=time, is_timed=load.at is not None)
    elif load.at is not None or load.fire_duration is not None:
        window = fire_window(load, time, length, bool(fires), where)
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


def tank_level(network: Network, node: int, value: Quantity, name: str) -> float:
    """A length, or a share of the working range such as "20%"."""
    tank = network.tanks[node]
    known = {"m": 1.0, "ft": LENGTHS["ft"], "%": (tank.max_level - tank.min_level) / 100}
    size = parse_quantity(value, known, network.units.length_name, name)
    if "%" in str(value):
        return size + tank.min_level
    return size


def check_share(model: Model, node: int, value: Quantity, name: str) -> None:
    """It is read as a share of the file's range, which would be wrong under any other."""
    if "%" in str(value) and model.chooses_range(node):
        raise InputError(
            f"{name}: {value} is a share of the range of tank {model.network.node_ids[node]!r}, "
            f"which its options change. Give a level in {model.network.units.length_name}."
        )


def _levels(model: Model, load: Load, name: str) -> dict[int, float]:
    network = model.network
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
            if tank.min_level + AT_END < level < tank.max_level - AT_END:
                check_share(model, node, value, name)
            # Just inside, as EPANET refuses a level that rounds past the range.
            levels[node] = float(np.clip(level, tank.min_level + 1e-9, tank.max_level - 1e-9))
    return levels


def _excusing(
    model: Model, case: Case, can_open: np.ndarray, served: Callable[[], np.ndarray]
) -> Case:
    """Junctions that its outage cuts off, with all the pipes there could be, draw nothing."""
    if not case.closed:
        return case
    lost = served() & ~_reachable(model, can_open, case.closed, case.opened)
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


def _reachable(
    model: Model, can_open: np.ndarray, closed: tuple[int, ...], opened: tuple[int, ...] = ()
) -> np.ndarray:
    """The junctions that water can get to from a source, or from an inflow that can get to one."""
    from scipy.sparse import csgraph, csr_array

    network = model.network
    n_nodes = len(network.node_ids)
    is_open = can_open.copy()
    is_open[[*model.valve_settings, *filter(model.sets_speed, model.pumps)]] = True
    is_open[list(closed)] = False
    sources = np.arange(network.n_junctions, n_nodes)
    is_one_way = np.isin(network.kind, ONE_WAY)
    # A new valve need not be built, and one that is forced open lets water back.
    is_one_way[[*network.fittings, *(set(opened) - set(network.pumps))]] = False
    is_two_way = is_open & ~is_one_way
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
