"""The sentences that sum a network's design up, and set it against today."""

from typing import Any

import numpy as np

from wds_problems.definition.limits.safeguards import FAILINGS, SWITCH_OF
from wds_problems.design.summary import Margin, listed, money

MOST_FAILURES = 3


def proviso(design: Any) -> str:
    """For the verdict's own line: a safeguard that gives way, or that alone fails."""
    if design.feasible and design.given_way:
        return f"but only as a safeguard gives way: {_failings(design.given_way)}"
    failed = design.violations
    if failed and not design.faults and all(each.limit in SWITCH_OF for each in failed):
        return f"by a safeguard alone: {_failings(failed)}"
    return ""


def _failings(margins: list[Margin]) -> str:
    said = []
    for name, failing in FAILINGS.items():
        places = [each.where.partition(" ") for each in margins if each.limit == name]
        if ids := list(dict.fromkeys(place[2] for place in places)):
            said.append(f"{failing.what} at {listed(places[0][0], ids, most=3)}")
    return "; ".join(said)


def safeguard_cures(design: Any) -> list[str]:
    switches = dict.fromkeys(SWITCH_OF.get(each.limit) for each in design.violations)
    if design.faults or not switches or None in switches:
        return []
    return [f"Your own limits are met. To accept this, pass --no-safeguards {','.join(switches)}."]  # type: ignore[arg-type]


def how_checked(design: Any) -> str:
    definition = design.definition
    text = f"{'Confirmed' if design.feasible else 'Solved'} in EPANET ({definition.description})."
    return f"{text} {screening(design)}".rstrip()


def screening(design: Any) -> str:
    if not design.is_screened:
        return ""
    return (
        f"Of the fires and outages, the batch engine solved all, and EPANET the "
        f"{design.definition.n_confirmed:,} tightest."
    )


def cost_parts(design: Any) -> list[str]:
    """Where the changes are not all of the cost."""
    definition = design.definition
    changes, decided = (sum(c.cost for c in each) for each in (design.changes, design.choices))
    parts = {
        "the changes": changes,
        "what stays at its present size": decided - changes,
        "pumping": design.cost - decided - definition.fixed_cost if definition.energy else 0,
        "the fixed cost": definition.fixed_cost,
    }
    said = [f"{money(cost)} for {what}" for what, cost in parts.items() if abs(cost) >= 0.005]
    return [f"That is {', '.join(said)}."] if len(said) > 1 and not definition.is_as_built else []


def pressure_range(design: Any) -> list[str]:
    network, overall = design.definition.model.network, design.survey.overall
    # The head of a junction that is shut in means nothing.
    nodes = np.flatnonzero(np.isfinite(overall.served_low[: network.n_junctions]))
    if not len(nodes):
        return []
    heads = overall.served_low[nodes], overall.served_high[nodes]
    lows, highs = (np.array(heads) - network.elevation[nodes]) / network.units.pressure
    low, high = (network.node_ids[nodes[row]] for row in (lows.argmin(), highs.argmax()))
    return [
        f"Pressures run from {lows.min():.3f} {network.units.pressure_name} at junction {low} to "
        f"{highs.max():.3f} at junction {high}."
    ]


def as_it_stands(built: Any) -> list[str]:
    lines = [f"Cost: {_todays_cost(built)}"] if built.cost and built.solved else []
    if built.sound_cases[0] and built.energy:
        lines.append(f"Pumping takes {built.energy:,.0f} kWh a day.")
    return lines


def against_today(design: Any) -> list[str]:
    before = design.before
    lines = [f"Today's cost, counted alike: {_todays_cost(before)}"]
    if not before.cost:
        lines = ["Leaving the network as it is costs nothing."]
    if design.definition.network.pumps and design.sound_cases[0]:
        today = f", against {before.energy:,.0f} today" if before.sound_cases[0] else ""
        lines.append(f"Pumping takes {design.energy:,.0f} kWh a day{today}.")
    if before.feasible:
        return [*lines, "Today the network meets every limit."]
    lines += [f"Today: {fault}" for fault in before.faults[:1]]
    if failed := before.violations:
        worst = ", the worst being" if len(failed) > MOST_FAILURES else ""
        lines.append(f"Today {len(failed):,} limit(s) fail{worst}:")
    return lines + [f"  {each}" for each in failed[:MOST_FAILURES]]


def _todays_cost(built: Any) -> str:
    parts = {
        "its pipes at these prices": built.definition.costs.any(),
        "its pumping": built.definition.energy and built.sound_cases[0] and built.energy,
        "the fixed cost": built.definition.fixed_cost,
    }
    counted = " and ".join(text for text, counts in parts.items() if counts)
    return money(built.cost) + (f", for {counted}." if counted else ".")
