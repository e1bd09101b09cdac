"""The states in which nothing is drawn, and pipes have their greatest pressure."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wds_problems.definition.limits.baseline import Solved
from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.loads.cases import with_switches
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.words import listed_with_verb

NO_DRAW = "no draw"
# Of the demand. With none at all, EPANET leaves valves and pumps in any state, and heads with them.
TRICKLE = 1e-4
INSIDE = 1e-9  # m; EPANET refuses a level that rounds past a tank's range
STILL = 3.0  # times the trickle; with no more flow than this, no pipe loses any head
LEAST_FLOW = 1e-6  # m3/s; below it, EPANET's flows are rounding
LOOSEST_ACCURACY = 0.1  # that EPANET takes
ENDLESS_LIFT = 1000.0  # m


class NoDraw(NamedTuple):
    """Heads are by node, and minus infinity where there are none.

    static_head: the greatest in the states in which the water stands still, whatever the design.
    cases: the other states, which must be solved for each design.
    usual_head: the greatest in all of them, for the largest design.
    unknown: why a state is left out.
    """

    static_head: np.ndarray
    cases: list[Case]
    usual_head: np.ndarray
    unknown: list[str]


def no_draw(model: Model, largest: np.ndarray, chooses_equipment: bool) -> NoDraw:
    """`largest` has each variable's last option, and so lays every pipe."""
    network = model.network
    has_only_pipes = (network.kind == LinkKind.PIPE).all() and not network.is_switched.any()
    if len(network.source_level) == 1 and has_only_pipes and not model.tank_shapes:
        level = np.full(len(network.node_ids), _highest_head(network, network.n_junctions))
        return NoDraw(level, [], level, [])
    has_one_layout = not (chooses_equipment or model.programmes or _may_cut_a_path(model))
    static_head = usual_head = np.full(len(network.node_ids), -np.inf)
    cases = []
    unknown = []
    shut = replace(model, network=_without_emitters(network))
    for state in with_switches(network, list(_states(model))):
        block = _solved(shut, state, largest)
        reason = _why_unknown(block)
        if reason and state.duration:  # its first step may still be of use
            unknown.append(f"{state.name!r}, after its start: {reason}")
            block = _solved(shut, state._replace(duration=0), largest)
            reason = _why_unknown(block)
        [case] = block.model.cases
        if reason:
            unknown.append(f"{case.name!r}: {reason}")
            continue
        heads = block.solution.head_high[0, :, 0]
        usual_head = np.maximum(usual_head, heads)
        if has_one_layout and _is_still(block):
            static_head = np.maximum(static_head, heads)
        else:
            cases.append(case)
    return NoDraw(static_head, cases, usual_head, unknown)


def runs_by_gravity(model: Model) -> bool:
    """If so, no load has a higher head anywhere than there is at no draw, with the tanks full."""
    network = model.network
    has_inflow = network.inflow_junctions or any(
        flow < 0 for case in model.cases for flow in case.replaced.values()
    )
    is_operated = network.pumps or network.is_switched.any() or model.programmes
    return not (has_inflow or is_operated or network.head_patterns)


def _states(model: Model) -> Iterator[Case]:
    """The file's own case without its demands, and a steady state with every tank full."""
    network = model.network
    base = model.cases[0]
    load = model.cases[-1].load + 1
    names = {case.name for case in model.cases}
    name = NO_DRAW
    while name in names:
        name += " at all"
    # As in EPANET alone, the multiplier stops the wells too.
    idle = Case(
        name, 0, TRICKLE, {}, {}, start=base.start, load=load, is_plain=True, draws_nothing=True
    )
    if not runs_by_gravity(model):
        yield idle._replace(duration=base.duration)
    elif not network.tanks:
        yield idle
    if network.tanks:
        full = tuple((node, tank.max_level - INSIDE) for node, tank in network.tanks.items())
        yield idle._replace(name=f"{name}, tanks full", levels=full, load=load + 1)


def _highest_head(network: Network, source: int) -> float:
    if source in network.tanks:
        return float(network.elevation[source] + network.tanks[source].max_level)
    head = float(network.elevation[source])
    if source in network.head_patterns:
        return float((head * network.patterns[network.head_patterns[source]]).max())
    return head


def _may_cut_a_path(model: Model) -> bool:
    """Whether a design can leave out a pipe, other than one beside a pipe that stays."""
    ends = np.sort(model.network.ends, axis=1)
    stays = model.network.is_pipe & ~model.may_be_absent & ~model.network.is_switched
    joined = set(map(tuple, ends[stays].tolist()))
    is_optional = model.may_be_absent & model.diameter.any(axis=1)
    return any(tuple(pair) not in joined for pair in ends[is_optional].tolist())


def _without_emitters(network: Network) -> Network:
    if not network.emitter.any():
        return network
    editor = InpEditor(network.inp)
    editor.replace_lines({index: [words[0], "0"] for index, words in network.inp.rows("EMITTERS")})
    return read_network(editor.edited()).with_marks_of(network)


def _solved(model: Model, case: Case, x: np.ndarray) -> Block:
    alone = replace(model, cases=[case])
    block = Solved(alone, x).block_of(0)
    if block.solution.failure[0, 0]:  # the widest pipes round worst
        return Solved(replace(alone, accuracy=LOOSEST_ACCURACY), x).block_of(0)
    return block


def _why_unknown(block: Block) -> str:
    if block.solution.failure[0, 0]:
        return "the network does not balance then."
    endless = _endless_pumps(block)
    if endless:
        said = listed_with_verb("pump", endless, "has", "have")
        return f"{said} constant power, and so no shut-off head. Give a curve instead."
    return ""


def _endless_pumps(block: Block) -> list[str]:
    """Those of constant power that run with nowhere to send their water."""
    network = block.model.network
    service = block.solution.service
    endless = []
    for row, (link, installed) in enumerate(network.pumps.items()):
        least_flow = service.open_flow[0, np.searchsorted(network.devices, link), 0]
        is_blocked = (
            least_flow <= _still_flow(network) or service.pump_lift[0, row, 0] > ENDLESS_LIFT
        )
        if is_blocked and block.model.pumps.get(link, [installed])[-1].power:
            endless.append(network.link_ids[link])
    return endless


def _is_still(block: Block) -> bool:
    """Whether no more than the trickle passes any pump, or leaves or enters any source."""
    network = block.model.network
    is_watched = (network.ends >= network.n_junctions).any(axis=1) | (network.kind == LinkKind.PUMP)
    return bool(np.abs(block.solution.flow_high[0, is_watched, 0]).max() <= _still_flow(network))


def _still_flow(network: Network) -> float:
    """In m3/s, the most that the trickle can account for."""
    categories = network.categories
    greatest_factors = np.array([np.abs(pattern).max() for pattern in network.patterns])
    demand = np.abs(categories.base) @ greatest_factors[categories.pattern]
    return STILL * TRICKLE * network.demand_multiplier * demand + LEAST_FLOW
