"""Limits that nobody thinks to state, and that a search would otherwise exploit."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wds_problems.definition.limits.baseline import Solved
from wds_problems.definition.limits.kinds import LEAST_HEADS
from wds_problems.definition.limits.limit_set import LimitSet, in_cases, limit_set
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.loads.cases import cases_by_load
from wds_problems.errors import InputError, did_you_mean
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Model

# Each switch, and the kinds of limit that it adds.
SAFEGUARDS = {
    "negative_pressure": ("negative_pressure",),
    "pump_curves": ("pump_flow", "pump_lift", "dead_head"),
    "flow_control": ("valve_flow", "valve_pressure"),
    "delivery": ("required_pressure",),
    "empty_tanks": ("empty_tank",),
}
SWITCH_OF = {kind: switch for switch, kinds in SAFEGUARDS.items() for kind in kinds}


class Failing(NamedTuple):
    """How a safeguard's failure is put in words."""

    what: str
    cure: str


FAILINGS = {
    "negative_pressure": Failing("negative pressure", "Check the elevations, or raise the supply."),
    "pump_flow": Failing("a flow beyond the end of the curve", "Offer a larger pump."),
    "pump_lift": Failing("a head above the top of the curve", "Offer a pump that lifts more."),
    "valve_flow": Failing("a flow short of the setting", "Lower it, or offer larger pipes."),
    "valve_pressure": Failing(
        "a pressure short of the setting", "Lower it, or offer larger pipes."
    ),
    "required_pressure": Failing(
        "too little pressure for the full demand", "Offer larger options."
    ),
    "dead_head": Failing("a run without any flow", "Allow more starts, or a finer grid."),
    "empty_tank": Failing("time without any water", "Allow more starts, or offer larger pumps."),
}

# In metres.
STATION_REACH = 100.0  # of pipe from a pump, within which a junction is part of its station
GREATEST_LIFT = 7.0  # of suction; a pump that has more today is not taken to work
LAST_WATER = 0.002  # a tank that starts with less may stay empty
SPARE_HEAD = 0.5  # that is not worth paying for, where there is no customer

DEAD_HEAD = 1 - 1e-6  # of its shut-off head, from which a scheduled pump only churns


def chosen_safeguards(given: object) -> list[str]:
    """From True, False, or a mapping of names to switches, in which the others stay on."""
    switches = given
    if isinstance(given, bool):
        switches = dict.fromkeys(SAFEGUARDS, given)
    if not isinstance(switches, Mapping) or not all(isinstance(v, bool) for v in switches.values()):
        raise InputError(
            f"safeguards must be true, false, or switches such as {{'pump_curves': False}}, "
            f"not {given!r}."
        )
    for name in switches:
        if name not in SAFEGUARDS:
            cure = did_you_mean(str(name), SAFEGUARDS) or f" They are {', '.join(SAFEGUARDS)}."
            raise InputError(f"There is no safeguard {name!r}.{cure}")
    return [name for name in SAFEGUARDS if switches.get(name, True)]


def safeguard_sets(
    model: Model, stated_by_load: dict[int, list[LimitSet]], switches: list[str]
) -> Iterator[LimitSet]:
    for load, cases in cases_by_load(model).items():
        sets = safeguards_beside(model, stated_by_load[load], switches)
        case = model.cases[cases[0]]
        if case.is_emergency or case.levels:  # an emergency may use a tank up
            sets = [each for each in sets if each.name != "empty_tank"]
        yield from in_cases(model, sets, cases)


def safeguards_beside(model: Model, stated: list[LimitSet], switches: list[str]) -> list[LimitSet]:
    """Those that the stated limits of one load or case leave to be added."""
    network = model.network
    curved = []
    for link, installed in network.pumps.items():
        pumps = model.pumps.get(link, [installed])
        if not model.cases[0].is_plain:
            pumps = [*pumps, installed]  # the network as built has these limits too
        if not all(pump.power for pump in pumps):
            curved.append(link)
    is_covered = np.zeros(network.n_junctions, bool)
    for each in stated:
        if each.name in LEAST_HEADS:
            is_covered[each.elements] |= each.bound >= network.elevation[each.elements]
    limits: dict[str, tuple[list[int] | np.ndarray, ArrayLike]] = {
        "negative_pressure": (np.flatnonzero(~is_covered), 0.0),
        "pump_flow": (curved, 1.0),
        "pump_lift": (curved, 1.0),
        "valve_flow": (np.flatnonzero(network.kind == LinkKind.FCV), 1.0),
        "valve_pressure": (np.flatnonzero(network.kind == LinkKind.PSV), 1.0),
    }
    if network.scheduled:
        limits["pump_lift"] = [link for link in curved if link not in network.scheduled], 1.0
        limits["dead_head"] = [link for link in curved if link in network.scheduled], DEAD_HEAD
        held = {node: tank.level - tank.min_level for node, tank in network.tanks.items()}
        limits["empty_tank"] = [node for node in held if held[node] > LAST_WATER], 0.0
    if network.pressure_driven:
        limits["required_pressure"] = (
            np.flatnonzero(model.can_ask),
            network.pressure_driven.required,
        )
    return [
        limit_set(network, name, 0, np.array(elements), size)
        for name, (elements, size) in limits.items()
        if SWITCH_OF[name] in switches and len(elements)
    ]


def has_no_customer(model: Model) -> np.ndarray:
    """By junction, in every case."""
    return ~(model.can_ask | model.network.is_customer)


def station_junctions(model: Model) -> np.ndarray:
    """Those at a pump or close to one, with no customer."""
    from scipy.sparse import csgraph, csr_array

    network = model.network
    n_nodes = len(network.node_ids)
    if not network.pumps:
        return np.zeros(0, int)
    # Of links side by side the matrix would add up the lengths, so only the shortest is taken.
    by_length = np.argsort(network.length, kind="stable")
    pairs, firsts = np.unique(np.sort(network.ends)[by_length], axis=0, return_index=True)
    lengths = network.length[by_length[firsts]] + 1e-6
    graph = csr_array((lengths, tuple(pairs.T.astype(np.int32))), shape=(n_nodes, n_nodes))
    ends = np.unique(network.ends[list(network.pumps)])
    distance = csgraph.dijkstra(
        graph, False, ends[ends < network.n_junctions], limit=STATION_REACH, min_only=True
    )
    return np.flatnonzero(np.isfinite(distance[: network.n_junctions]) & has_no_customer(model))


def suction_allowances(table: LimitTable, today: Solved) -> Iterator[LimitSet]:
    """A pump may draw from below: its station may stay as it is today, less a little."""
    if not table.model.watches_pressure:
        return
    stations = station_junctions(table.model)
    if not len(stations):
        return
    for block in today.blocks():
        for whole in table.sets_in(block.cases):
            if whole.name != "negative_pressure":
                continue
            limits = whole.only(np.isin(whole.elements, stations))
            now = block.measure(limits)[:, 0] - limits.datum
            works_today = block.first_is_sound(limits.case) & (now >= -GREATEST_LIFT)
            least = np.where(works_today, now, 0.0) - SPARE_HEAD
            yield limits._replace(bound=limits.datum + least).only(least < 0)
