"""The sentences that sum a network's design up, and set it against today."""

from typing import Any

import numpy as np

from wds_problems.study.summary import money

MOST_FAILURES = 3


def cost_parts(design: Any) -> list[str]:
    """Where the changes are not all of the cost."""
    study = design.study
    changes, decided = (sum(c.cost for c in each) for each in (design.changes, design.choices))
    parts = {
        "the changes": changes,
        "what stays at its present size": decided - changes,
        "pumping": design.cost - decided - study.fixed_cost if study.energy else 0,
        "the fixed cost": study.fixed_cost,
    }
    said = [f"{money(cost)} for {what}" for what, cost in parts.items() if abs(cost) >= 0.005]
    return [f"That is {', '.join(said)}."] if len(said) > 1 and not study.is_as_built else []


def pressure_range(design: Any) -> list[str]:
    network, solution = design.study.model.network, design.hydraulics.solution
    # The head of a junction that is shut in means nothing.
    nodes = np.flatnonzero(~solution.service.shut_in[:, : network.n_junctions, 0].any(axis=0))
    if not len(nodes):
        return []
    heads = solution.head_low[:, nodes, 0].min(axis=0), solution.head_high[:, nodes, 0].max(axis=0)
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
    if design.study.network.pumps and design.sound_cases[0]:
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
        "its pipes at these prices": built.study.costs.any(),
        "its pumping": built.study.energy and built.sound_cases[0] and built.energy,
        "the fixed cost": built.study.fixed_cost,
    }
    counted = " and ".join(text for text, counts in parts.items() if counts)
    return money(built.cost) + (f", for {counted}." if counted else ".")
