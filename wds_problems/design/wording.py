"""The sentences that sum a network's design up, and set it against today."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.decisions.standby import Station
from wds_problems.definition.definition import Definition, joint_cost_name
from wds_problems.definition.limits.safeguards import FAILINGS, SWITCH_OF
from wds_problems.definition.loads.hours import in_one_line
from wds_problems.design.stress.later_days import LaterDays
from wds_problems.design.summary import Margin, failures_in_words
from wds_problems.design.survey import Survey
from wds_problems.design.twins import model_without_twins, twin_cases
from wds_problems.words import listed, money

MOST_FAILURES = 3

InMoney = Callable[[float], str]  # how a sum is written


class EvaluatedDesign(Protocol):
    """What these sentences read of a `Design`."""

    definition: Definition
    cost: float
    solved: bool
    feasible: bool

    @property
    def is_screened(self) -> bool: ...
    @property
    def survey(self) -> Survey: ...
    @property
    def sound_cases(self) -> np.ndarray: ...
    @property
    def energy(self) -> float: ...
    @property
    def choices(self) -> list[Choice]: ...
    @property
    def joint_costs(self) -> dict[str, float]: ...
    @property
    def faults(self) -> list[str]: ...
    @property
    def violations(self) -> list[Margin]: ...
    @property
    def given_way(self) -> list[Margin]: ...


def proviso(design: EvaluatedDesign) -> str:
    """For the verdict's own line: a safeguard that gives way, or that alone fails."""
    if design.feasible and design.given_way:
        return f"but only as a safeguard gives way: {_failings(design.given_way)}"
    if _fails_safeguards_alone(design):
        return f"by a safeguard alone: {_failings(design.violations)}"
    return ""


def _fails_safeguards_alone(design: EvaluatedDesign) -> bool:
    failed = design.violations
    return bool(failed) and not design.faults and all(each.limit in SWITCH_OF for each in failed)


def _failings(margins: list[Margin]) -> str:
    said = []
    for name, failing in FAILINGS.items():
        own = [each for each in margins if each.limit == name]
        if own:
            ids = list(dict.fromkeys(each.element_id for each in own))
            said.append(f"{failing.what} at {listed(own[0].element, ids, most=3)}")
    return "; ".join(said)


def safeguard_cures(design: EvaluatedDesign) -> list[str]:
    if not _fails_safeguards_alone(design):
        return []
    switches = dict.fromkeys(SWITCH_OF[each.limit] for each in design.violations)
    return [f"Your own limits are met. To accept this, pass --no-safeguards {','.join(switches)}."]


def how_checked(design: EvaluatedDesign) -> str:
    verb = "Solved"
    if design.feasible:
        verb = "Confirmed"
    model = design.definition.model
    description = design.definition.description
    if twin_cases(model):  # which have a line of their own
        loads = in_one_line(model_without_twins(model), with_hours=True)
        description = description.replace(in_one_line(model, with_hours=True), loads)
    return f"{verb} in EPANET ({description}). {screening(design)}".rstrip()


def how_lasting_is_checked(definition: Definition, runs: list[LaterDays]) -> list[str]:
    said = [definition.lasting_reason]
    if definition.lasting:
        said.append(
            "It must last: its limits must hold on every day, also at a step of at most 5 min."
        )
    if any(each.engine == "batch" for each in runs):
        said.append("The batch engine ran that step, as EPANET would take too long.")
    settled = [case for case in definition.model.cases if case.is_settled]
    if any(not case.origin for case in settled):
        said.append("Fires and outages start from the tank levels of the settled cycle.")
    if any(case.origin for case in settled):
        said.append("Events find no tank higher than the settled cycle has it at their hour.")
    text = " ".join(filter(None, said))
    if not text:
        return []
    return [text]


def screening(design: EvaluatedDesign) -> str:
    if not design.is_screened:
        return ""
    cases = "fires and outages"
    if design.definition.model.has_events:
        cases = "events, fires and outages"
    return (
        f"Of the {cases}, the batch engine solved all, and EPANET the "
        f"{design.definition.n_confirmed:,} tightest."
    )


def cost_parts(design: EvaluatedDesign, in_money: InMoney = money) -> list[str]:
    """Where the changes are not all of the cost."""
    definition = design.definition
    changes = sum(choice.cost for choice in design.choices if choice.is_change)
    decided = sum(choice.cost for choice in design.choices)
    parts = {"the changes": changes, "what stays at its present size": decided - changes}
    stations = {each.name for each in definition.shared_costs if isinstance(each, Station)}
    for table, cost in design.joint_costs.items():
        name = joint_cost_name(table)
        if table in stations:  # each of which has a line of its own
            name = "standby power"
        parts[f"the {name}"] = parts.get(f"the {name}", 0.0) + cost
    if definition.energy:
        works = decided + sum(design.joint_costs.values())
        parts["pumping"] = design.cost - works - definition.fixed_cost
    parts["the fixed cost"] = definition.fixed_cost
    said = [f"{in_money(cost)} for {what}" for what, cost in parts.items() if abs(cost) >= 0.005]
    if len(said) < 2 or definition.is_as_built:
        return []
    return [f"That is {', '.join(said)}."]


def pressure_range(design: EvaluatedDesign) -> list[str]:
    network = design.definition.model.network
    overall = design.survey.overall
    # The head of a junction that is shut in means nothing.
    nodes = np.flatnonzero(np.isfinite(overall.served_low[: network.n_junctions]))
    if not len(nodes):
        return []
    lows = (overall.served_low[nodes] - network.elevation[nodes]) / network.units.pressure
    highs = (overall.served_high[nodes] - network.elevation[nodes]) / network.units.pressure
    lowest = network.node_ids[nodes[lows.argmin()]]
    highest = network.node_ids[nodes[highs.argmax()]]
    return [
        f"Pressures run from {lows.min():.3f} {network.units.pressure_name} at junction {lowest} "
        f"to {highs.max():.3f} at junction {highest}."
    ]


def as_it_stands(built: EvaluatedDesign, in_money: InMoney = money) -> list[str]:
    lines = []
    if built.cost and built.solved:
        lines.append(f"Cost: {_todays_cost(built, in_money)}")
    if built.sound_cases[0] and built.energy:
        lines.append(f"Pumping takes {built.energy:,.0f} kWh a day.")
    return lines


def against_today(
    design: EvaluatedDesign, before: EvaluatedDesign, in_money: InMoney = money
) -> list[str]:
    lines = ["Leaving the network as it is costs nothing."]
    if design.definition.energy and not before.sound_cases[0] and not before.cost:
        lines = []
    elif before.cost:
        lines = [f"Today's cost, counted alike: {_todays_cost(before, in_money)}"]
    if design.definition.network.pumps and design.sound_cases[0]:
        pumping = f"Pumping takes {design.energy:,.0f} kWh a day"
        if before.sound_cases[0]:
            pumping += f", against {before.energy:,.0f} today"
        lines.append(f"{pumping}.")
    if before.feasible:
        return [*lines, "Today the network meets every limit."]
    if before.faults:
        lines.append(f"Today: {before.faults[0]}")
    if failed := before.violations:
        lines += failures_in_words(f"Today {len(failed):,} limit(s) fail", failed, MOST_FAILURES)
    return lines


def _todays_cost(built: EvaluatedDesign, in_money: InMoney) -> str:
    counted = []
    if built.definition.costs.any():
        counted.append("its pipes at these prices")
    if built.definition.energy and built.sound_cases[0] and built.energy:
        counted.append("its pumping")
    if built.definition.fixed_cost:
        counted.append("the fixed cost")
    cost = in_money(built.cost)
    if built.definition.context.annuity.is_yearly:
        cost += " a year"
    if not counted:
        return f"{cost}."
    return f"{cost}, for {' and '.join(counted)}."
