"""The design basis of a network."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from wds_problems.definition.definition import Definition
from wds_problems.definition.tariff import tariff_in_words
from wds_problems.design.accounts import carbon_unit
from wds_problems.design.capital import fixed_capital
from wds_problems.design.design import Design
from wds_problems.design.twins import twin_cases
from wds_problems.design.workmanship import rules_in_words
from wds_problems.formats.formula import Formula
from wds_problems.reporting.currency import Currency
from wds_problems.reporting.fields import link_kinds, node_kinds
from wds_problems.reporting.page.basis.choices import decision_table, price_tables
from wds_problems.reporting.page.basis.limits import limit_table, safeguards_in_words
from wds_problems.reporting.page.basis.loads import load_table
from wds_problems.reporting.page.cells import figure
from wds_problems.reporting.page.parts import Fact, FactList, Part
from wds_problems.words import counted, in_a_row

FORMULAS = {
    Formula.HAZEN_WILLIAMS: "Hazen-Williams",
    Formula.DARCY_WEISBACH: "Darcy-Weisbach",
    Formula.CHEZY_MANNING: "Chezy-Manning",
}
AIMS = {
    "cost": "the least cost",
    "resilience": "the greatest network resilience",
    "todini": "the greatest resilience by Todini's index",
    "pressure_margin": "the greatest margin of pressure",
    "energy": "the least pumping energy",
    "shortfall": "the least shortfall on the limits",
    "starts": "the fewest pump starts",
    "peak_power": "the least peak power",
    "carbon": "the least carbon",
    "leakage": "the least leakage",
}


def network_basis(design: Design, currency: Currency) -> list[Part]:
    definition = design.definition
    return [
        FactList(list(_facts(design, currency)), "basis"),
        load_table(definition, design.equipment),
        limit_table(definition, design.equipment),
        decision_table(definition, currency),
        *price_tables(definition),
    ]


def _facts(design: Design, currency: Currency) -> Iterator[Fact]:
    definition = design.definition
    yield "Network", _network(design)
    yield "Aim", _aim(definition)
    if definition.budget is not None:
        yield "Budget", f"{currency.amount(definition.budget)}, for the whole of the cost."
    if definition.growth != 1:
        share = figure(100 * (definition.growth - 1))
        times = f"{figure(definition.growth)} times the model's"
        yield "Growth", f"{share}%: demands are {times}. Fire flows and inflows do not grow."
    if definition.demand_margin:
        share = figure(100 * definition.demand_margin)
        yield "Demand margin", f"{share}%: each load must also hold with that much more demand."
    if not definition.model.is_steady:
        yield "Period", _period(definition)
    if safeguards := safeguards_in_words(definition):
        yield "Safeguards", safeguards
    if not definition.is_as_built and (rules := rules_in_words(definition, currency.amount)):
        yield "Rules of practice", " ".join(rules)
    if definition.allowed_today:
        yield "Eased limits", "Where a limit is missed today, no more is asked than today reaches."
    if definition.energy:
        yield "Energy", _energy(definition, currency)
    if definition.fixed_cost:
        yield "Fixed cost", f"{currency.amount(fixed_capital(definition))}."
    if definition.context.annuity.is_yearly:
        yield "Yearly costs", definition.context.annuity.in_words()
    if definition.counts_carbon:
        yield "Carbon", _carbon(definition)
    if definition.leakage_reading:
        yield "Leakage", definition.leakage_reading


def _carbon(definition: Definition) -> str:
    parts = []
    if definition.carbon.any():
        parts.append("what the works embody")
    if definition.carbon.any() and definition.context.annuity.is_yearly:
        parts[0] += ", spread evenly over their lives"
    if definition.energy and definition.energy.carbon is not None:
        parts.append(f"{figure(definition.energy.carbon)} kg for each kWh of pumping")
    return f"In {carbon_unit(definition)}: {'; and '.join(parts)}."


def _network(design: Design) -> str:
    network = design.definition.network
    units = network.units
    counts = Counter([*node_kinds(network), *link_kinds(network)])
    kinds = ("junction", "reservoir", "tank", "pump", "valve", "pipe")
    parts = in_a_row([counted(counts[kind], kind) for kind in kinds if counts[kind]])
    length = network.length[network.is_pipe].sum() / units.length
    said = f"{Path(network.inp.name).name}, with {parts} ({length:,.0f} {units.length_name})."
    said += f" Head losses are by {FORMULAS[network.formula]}."
    if network.pressure_driven:
        required = figure(round(network.pressure_driven.required / units.pressure, 2))
        said += f" Demand falls short below a pressure of {required} {units.pressure_name}."
    return said


def _aim(definition: Definition) -> str:
    if definition.is_as_built:
        return "To check the network as it stands. Nothing is changed."
    stated = definition.criteria[: definition.n_stated_objectives]
    aims = [AIMS.get(each.name, each.name.replace("_", " ")) for each in stated]
    said = f"find the design with {aims[0]}"
    if len(aims) > 1:
        said = f"show the trade-off between {in_a_row(aims)}"
    if definition.trades_limits:
        return f"To {said}."
    return f"To meet every limit, and {said}."


def _period(definition: Definition) -> str:
    said = "The limits must hold for the period of each load. The days that follow need not."
    if definition.lasting:
        said = "The network must last: the limits must also hold on every day that follows."
    if twins := twin_cases(definition.model):
        accuracy = definition.model.cases[twins[0]].accuracy
        said += f" Each period must also hold when it is solved to an accuracy of {accuracy:g}."
    if definition.fine_step:
        said += f" They must also hold at a time step of {definition.fine_step} s."
    return said


def _energy(definition: Definition, currency: Currency) -> str:
    energy = definition.energy
    assert energy is not None
    if definition.model.tariff:
        tariff = definition.model.tariff
        return tariff_in_words(energy, tariff, definition.network).replace(
            "Tariff:", f"{currency.heading('Tariff')}:", 1
        )
    days = f"{figure(energy.days)} days"
    if energy.days == 1:
        days = "one day"
    return f"{currency.rate(energy.price or 0)} a kWh. The cost is for {days} of pumping."
