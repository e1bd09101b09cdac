"""The verdict, the cautions, and how the design compares with today."""

import re
from functools import partial
from typing import NamedTuple

from wds_problems.design import accounts, budget_wording, wording
from wds_problems.design.design import Design
from wds_problems.design.operation.wording import bill_against_today
from wds_problems.design.summary import Summary
from wds_problems.problems.pipelines.forced_main import ForcedMain
from wds_problems.reporting.currency import Currency
from wds_problems.reporting.outcome import Outcome
from wds_problems.reporting.page.cells import figure
from wds_problems.reporting.page.parts import CautionList, Part, Points
from wds_problems.reporting.page.prose import limit_name, plain, unit_name
from wds_problems.words import Caution, counted

# The sums in verdicts, faults, cautions and notes, which come as finished sentences.
_SUM = re.compile(
    r"(?:(?<=bill is )|(?<=found costs )|(?<=budget of )|(?<=step it is )|(?<=a day, and not ))"
    r"-?[\d,]+\.\d\d"
)


class Verdict(NamedTuple):
    """`tone` is "", "qualified" or "failed". The `rest` of the line follows the bold `word`."""

    tone: str
    word: str
    rest: str


def verdict(design: Summary, currency: Currency) -> Verdict:
    is_as_built = isinstance(design, Design) and design.definition.is_as_built
    cost = currency.amount(design.cost)
    if design.is_yearly or isinstance(design.problem, ForcedMain):
        cost += " a year"
    proviso = ""
    if design.proviso:
        proviso = f", {design.proviso}"
    if isinstance(design, Design) and design.is_admissible and not design.feasible:
        word, comma, budget = _with_currency(design.verdict, currency).partition(",")
        return Verdict("failed", word, f"{comma}{budget}, at a cost of {cost}.")
    if not design.feasible:
        fails = "fails"
        if design.violations:
            fails += f" {counted(len(design.violations), 'limit')}"
        rest = f"No design was found that meets every limit. The nearest costs {cost}, and {fails}"
        if is_as_built:
            rest = f"As it stands, the network {fails}"
        return Verdict("failed", "INFEASIBLE", f"{proviso}. {rest}.")
    tone = ""
    if proviso:
        tone = "qualified"
    word = f"Feasible {design.scope}".rstrip()
    if not is_as_built:
        return Verdict(tone, word, f", at a cost of {cost}{proviso}.")
    if proviso:
        return Verdict(tone, word, f", as the network stands{proviso}.")
    return Verdict(tone, word, ". As it stands, the network meets every limit.")


def cautions(outcome: Outcome, currency: Currency) -> list[Caution]:
    found = []
    for each in outcome.design.cautions:
        found.append(each._replace(message=_with_currency(each.message, currency)))
    return found + [Caution("input", each, "") for each in dict.fromkeys(outcome.input_warnings)]


def findings(outcome: Outcome, currency: Currency) -> list[Part]:
    design = outcome.design
    said = [_with_currency(each, currency) for each in design.faults]
    for name, value in design.objectives.items():
        if name in design.worded_objectives:
            continue
        text = figure(float(f"{value:.4g}"))
        if isinstance(design.problem, ForcedMain):  # whose objectives are all sums
            text = currency.amount(value)
        said.append(f"{name.replace('_', ' ').capitalize()}: {text}.")
    if isinstance(design, Design):
        said += _of_network(design, currency)
    if nearest := outcome.run.get("nearest"):
        said += [_with_currency(each, currency) for each in nearest["sentences"]]
    return [Points(said), CautionList(cautions(outcome, currency))]


def objective_heading(outcome: Outcome, name: str) -> str:
    """Of a column or an axis, with its unit. A cost's comes from the currency."""
    words = name.replace("_", " ")
    if not isinstance(outcome.design, Design):
        return words
    definition = outcome.design.definition
    units = {
        "shortfall": plain(definition.shortfall.unit),
        "pressure_margin": definition.units.pressure_name,
        "energy": "kWh a day",
        "peak_power": "kW",
        "carbon": accounts.carbon_unit(definition),
        "leakage": unit_name(definition.units.flow_name),
    }
    if name == "cost" and outcome.design.is_yearly:
        return "cost a year"
    if name in units:
        return f"{words} ({units[name]})"
    return words


def _of_network(design: Design, currency: Currency) -> list[str]:
    counted_too = accounts.carbon_and_leakage(design, design.before)
    counted_too += accounts.at_second_accuracy(design, currency.amount)
    if design.definition.is_as_built:
        return wording.as_it_stands(design, currency.amount) + counted_too
    said = [*_what_fails(design), _extent_of_works(design), *design.workmanship_notes]
    if design.definition.trades_limits:
        said.append(budget_wording.against_today(design, design.before))
    for line in wording.cost_parts(design, partial(currency.amount, part_of=design.cost)):
        said.append(line.replace("That is", "The cost is", 1))
    said += accounts.what_is_bought(design, currency.amount) + counted_too
    for line in wording.against_today(design, design.before, currency.amount):
        if not line.startswith(" "):  # those limits have a table
            said.append(f"{line.replace(', the worst being', '').rstrip(':.')}.")
    if design.definition.has_schedules and design.operation and design.before.operation:
        said += bill_against_today(design.operation, design.before.operation, currency.amount)
    return said + [_with_currency(each, currency) for each in design.schedule_notes]


def _what_fails(design: Design) -> list[str]:
    if not design.violations:
        return []
    worst = design.violations[0]
    text = f"With the design, {len(design.violations):,} limit(s) fail. The worst is "
    text += f"{limit_name(worst.limit)} at {worst.where}"
    if worst.load:
        text += f", in load {worst.load}"
    return [f"{text}: {worst.value:,.2f} {worst.unit}, against {worst.bound:,.2f}."]


def _extent_of_works(design: Design) -> str:
    changes = design.changes
    if not changes:
        return "Nothing is changed."
    said = f"The design changes {counted(len({(c.is_node, c.id) for c in changes}), 'element')}"
    length = sum(each.length or 0 for each in changes if each.diameter)
    if length:
        said += f", with work on {length:,.0f} {design.definition.units.length_name} of pipe"
    return f"{said}."


def _with_currency(sentence: str, currency: Currency) -> str:
    return _SUM.sub(lambda found: currency.amount(float(found[0].replace(",", ""))), sentence)
