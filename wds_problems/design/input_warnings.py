"""What a user should hear about a problem before any search."""

from collections.abc import Iterator

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import LEAST_HEADS
from wds_problems.design.design import Design
from wds_problems.design.fault_causes import UNWATCHED_TANK
from wds_problems.design.ratings import beyond_every_class
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.words import DAY, HOUR, listed


def input_warnings(definition: Definition, epanet: EpanetEngine) -> Iterator[str]:
    """Where the input is unlikely to mean what it says, or no design is likely to be feasible."""
    if definition.lacks_prices:
        return
    yield from definition.context.rating_rule.warnings(definition.context.price_lists.all_sizes)
    yield from beyond_every_class(definition)
    if definition.model.standby and not any(case.unpowered for case in definition.model.cases):
        yield "No load cuts the power, so standby power is of no use. Add one with power_cut."
    if definition.is_screened:  # a first word is not worth a check of every case
        definition = definition.restricted(definition.limits.first_cases)
        epanet = EpanetEngine(definition.model)
    model = definition.model
    network = model.network
    for kind, variables in definition.variables_by_kind.items():
        yield from kind.input_warnings(variables, definition.context)
    for link in np.flatnonzero((network.ends >= network.n_junctions).all(axis=1)):
        tank = network.tanks.get(network.ends[link, 1])
        if tank and not tank.overflows and not model.is_steady:
            yield (
                f"Link {network.link_ids[link]!r} runs from a reservoir or tank straight to tank "
                f"{network.node_ids[network.ends[link, 1]]!r}, so EPANET 2.2 does not shut it when "
                f"that is full. A design that then goes on filling it fails. {UNWATCHED_TANK}"
            )
    if definition.has_schedules:  # of which none is the largest
        yield from _idle_choices(definition)
        yield from _missed_today(definition)
        return
    if network.risers or model.tank_shapes:  # of which the highest may never fill
        return
    largest = Design(definition, epanet, definition.largest, problem=None)
    short = [each for each in largest.violations if each.limit in LEAST_HEADS]
    if not largest.solved:
        yield f"Even with the largest options: {largest.failure}"
    elif short and not (network.pumps or network.tanks):  # else smaller pipes can well do better
        what = "options"
        if definition.is_pipe_size.any():
            what = "pipes"
        text = (
            f"Even the largest {what} miss {len(short)} least pressure(s), so there may be no "
            f"feasible design. Worst: {short[0]}."
        )
        if _is_hopeless(definition):
            text += " Lower the limit, or exempt such nodes."
        yield text


def _idle_choices(definition: Definition) -> Iterator[str]:
    """Parts of a schedule that nothing would judge."""
    if definition.energy is None and [each.name for each in definition.criteria] == ["cost"]:
        yield (
            "Energy has no price, so every schedule costs the same. Give energy a price or a "
            'tariff, as in Energy(tariff="file"), or make it an objective.'
        )
    seconds = definition.model.cases[0].duration
    if seconds < DAY:
        yield (
            f"A schedule is for a whole day, but only {seconds / HOUR:g} h are simulated. What it "
            "does after them is not checked, and a day's figures are scaled up from them. Give a "
            "duration of 24 or more."
        )


def _missed_today(definition: Definition) -> Iterator[str]:
    """Real networks have junctions that no way of pumping brings up to the limit."""
    today = definition.today.block_of(0)
    offers_works = len(definition.variables) > len(definition.model.schedule_variables)
    if offers_works or not today.first_is_sound(0):
        return
    ids = definition.model.network.node_ids
    short = []
    for limits in definition.limits.sets_in([0]):
        if limits.name in LEAST_HEADS:
            short += [ids[node] for node in limits.elements[today.excess(limits)[:, 0] > 0]]
    if short:
        yield (
            f"Today's controls miss the least pressure at {listed('junction', short)}, so it may "
            "be that no schedule meets it. To ask no more there than today, pass --allow-today "
            "(allow_today)."
        )


def _is_hopeless(definition: Definition) -> bool:
    """Whether it is certain that no smaller option meets the least pressures either."""
    model = definition.model
    network = model.network
    has_inflows = any(base < 0 for bases in network.demands for base in bases)
    if has_inflows or len(network.devices) or network.emitter.any() or network.pressure_driven:
        return False
    in_use = network.ends[model.diameter.any(axis=1)]
    if len(np.unique(np.sort(in_use, axis=1), axis=0)) == network.n_junctions:
        return True  # a tree, in which every flow is fixed
    ground = network.elevation[network.n_junctions :]
    highest = max((ground + case.source_levels(network)).max() for case in model.cases)
    needed = [each.bound.max() for each in definition.limits.sets if each.name in LEAST_HEADS]
    return not network.head_patterns and bool(max(needed) > highest)
