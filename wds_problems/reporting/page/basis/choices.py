"""What may be changed, and at what prices."""

import re
from collections.abc import Sequence

from wds_problems.definition.decisions.decision import BaseDecision, Decision, Variable, by_decision
from wds_problems.definition.decisions.new.new_equipment import NewEquipmentDecision, NotBuilt
from wds_problems.definition.decisions.new.pumps import NewPumps
from wds_problems.definition.decisions.pipes import LAYING, Pipes
from wds_problems.definition.decisions.pumps import Pumps
from wds_problems.definition.decisions.schedules.schedules import Schedules
from wds_problems.definition.decisions.tanks import Tanks
from wds_problems.definition.definition import Definition
from wds_problems.design.summary import Row
from wds_problems.formats.formula import Formula
from wds_problems.formats.price_lists.catalog import PipeSize
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.reporting.currency import Currency
from wds_problems.reporting.page.basis.equipment import offer_in_words, sites_in_words
from wds_problems.reporting.page.cells import figure, without_blank_columns
from wds_problems.reporting.page.parts import ReportTable
from wds_problems.reporting.page.prose import unit_name
from wds_problems.words import counted, in_a_row, listed

MOST_NAMED = 12  # elements, or options
ACTION_WORDS = {
    "leave": "leave as it is",
    "none": "lay no pipe",
    "size": "lay a pipe",
    "replace": "replace with a pipe",
    "duplicate": "duplicate with a pipe",
}


def decision_table(definition: Definition, currency: Currency) -> ReportTable:
    if definition.is_as_built:
        return ReportTable([])
    rows: list[Row] = []
    for decision, variables in by_decision(definition.variables):
        ids = list(dict.fromkeys(name for variable in variables for name in variable.ids))
        elements = listed(decision.element, ids, MOST_NAMED)
        if len(ids) > MOST_NAMED:
            elements = counted(len(ids), decision.element)
            if list(decision.select) != ["*"] and len(decision.select) <= MOST_NAMED:
                elements += f", selected as {'; '.join(decision.select)}"
        if isinstance(decision, NewEquipmentDecision):
            elements = sites_in_words(decision, definition)
        if decision.together and len(ids) > 1:
            elements += ", all alike"
        options = _options(definition, decision, variables, currency)
        said = "; ".join(options) + _units_of_options(definition, decision, ids[0])
        rows.append({"elements": elements, "options": said})
    return ReportTable(rows, "decisions", "What may be changed")


def price_tables(definition: Definition) -> list[ReportTable]:
    tables = []
    for number, (title, sizes) in enumerate(_price_lists(definition).items(), 1):
        rows = without_blank_columns([_price_row(definition, size) for size in sizes])
        note = ""
        if any(size.roughness is None for size in sizes):
            note = "Where the list gives no roughness, a new pipe has that of the model's pipe."
        tables.append(ReportTable(rows, f"prices-{number}", title.capitalize(), note))
    return tables


def _price_lists(definition: Definition) -> dict[str, list[PipeSize]]:
    """By their names in the report."""
    read = definition.context.price_lists
    if read.is_missing or not read.all_sizes:
        return {}
    lists = {}
    for decision, _ in by_decision(definition.variables):
        if isinstance(decision, Pipes) and LAYING.intersection(decision.actions):
            sizes = read.sizes(decision.catalog)
            lists[id(sizes)] = sizes
    if len(lists) < 2:
        return {"price list": read.all_sizes}
    return {f"price list {number}": sizes for number, sizes in enumerate(lists.values(), 1)}


def _price_row(definition: Definition, size: PipeSize) -> Row:
    units = definition.units
    rule = definition.context.rating_rule
    rating = None
    if rule.is_on and (head := rule.rating_of(size)):
        rating = round(head / units.pressure, 1)
    return {
        "name": size.name,
        f"bore ({units.diameter_name})": float(size.diameter),
        "class": size.pressure_class,
        f"rating ({units.pressure_name})": rating,
        f"roughness ({_roughness_unit(definition)})": size.roughness,
        f"price per {units.length_name}": float(size.unit_cost),
    }


def _roughness_unit(definition: Definition) -> str:
    formula = definition.network.formula
    if formula == Formula.HAZEN_WILLIAMS:
        return "C"
    if formula == Formula.CHEZY_MANNING:
        return "n"
    if definition.units.is_us:
        return "0.001 ft"
    return "mm"


def _options(
    definition: Definition,
    decision: BaseDecision,
    variables: Sequence[Variable],
    currency: Currency,
) -> list[str]:
    if isinstance(decision, Pipes):
        return _pipe_options(definition, decision, currency)
    if isinstance(decision, Schedules):
        return _schedule_options(decision)
    if offer := offer_in_words(decision, definition, currency):
        return offer
    options = variables[0].options
    if not isinstance(decision, Decision) or len(options) > MOST_NAMED:
        return [f"{counted(len(options), 'option')} of {decision.table.replace('_', ' ')}"]
    per = ""
    if decision.quantity(variables[0].ids, definition.context) != len(variables[0].ids):
        per = f" per {definition.units.length_name}"
    said = []
    for option in options:
        words = re.sub(r"(?<=\d)\.0\b", "", decision.describe(option))
        words = ACTION_WORDS.get(words, words)
        if isinstance(option, NotBuilt):
            words = "build none"
        if option.cost:
            words += f", at {currency.amount(option.cost)}{per}"
        said.append(words)
    if isinstance(decision, NewPumps) and decision.controls == "shared":
        said.append("it starts and stops with the pump beside it")
    return said


def _units_of_options(definition: Definition, decision: BaseDecision, name: str) -> str:
    """Options describe themselves in bare numbers."""
    network = definition.network
    units = network.units
    flow = unit_name(units.flow_name)
    if isinstance(decision, Tanks):
        return _units_of_tanks(decision, units.length_name)
    if isinstance(decision, Pumps | NewPumps) and any(option.curve for option in decision.options):
        return f" (curves in {flow} and {units.length_name})"
    is_opened_and_shut = isinstance(decision, Schedules) and not decision.settings
    if decision.element == "valve" and name in network.link_index and not is_opened_and_shut:
        kind = network.kind[network.link_index[name]]
        if kind == LinkKind.FCV:
            return f" (settings in {flow})"
        if kind in (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV):
            return f" (settings in {units.pressure_name})"
    return ""


def _units_of_tanks(tanks: Tanks, length: str) -> str:
    said = []
    if any(each.volume or each.added_volume for each in tanks.options):
        said.append(f"volumes in {length}³")
    shapes = [(each.floor, each.min_level, each.max_level) for each in tanks.options]
    if set(shapes) != {(None, None, None)}:
        said.append(f"floors and levels in {length}")
    if not said or any(each.diameter for each in tanks.options):
        said.insert(0, f"diameters in {length}")
    return f" ({'; '.join(said)})"


def _pipe_options(definition: Definition, pipes: Pipes, currency: Currency) -> list[str]:
    source = "the price list"
    if LAYING.intersection(pipes.actions):
        own = definition.context.price_lists.sizes(pipes.catalog)
        lists = _price_lists(definition)
        if len(lists) > 1:
            source = next(name for name, sizes in lists.items() if sizes is own)
    said = []
    for action in dict.fromkeys(pipes.actions):
        if action == "clean":
            roughness = figure(pipes.clean_roughness or 0)
            price = f"{currency.rate(pipes.clean_cost or 0)} per {definition.units.length_name}"
            said.append(f"clean to a roughness of {roughness}, at {price}")
        elif action in LAYING:
            said.append(f"{ACTION_WORDS[action]} from {source}")
        else:
            said.append(ACTION_WORDS[action])
    return said


def _schedule_options(schedules: Schedules) -> list[str]:
    if schedules.settings:
        return [f"a setting for each period of the day, among {_choice_of(schedules.settings)}"]
    said = ["when to run, by the clock"]
    if schedules.is_by_level:
        said = ["the tank levels at which to start and stop"]
        if schedules.tank:
            said = [f"the levels of tank {schedules.tank} at which to start and stop"]
    if schedules.of == "valve":
        return [said[0].replace("to run", "to open").replace("start and stop", "open and close")]
    said.append(f"at most {counted(schedules.starts, 'start')} a day")
    if schedules.speeds:
        said.append(f"a relative speed among {_choice_of(schedules.speeds)}")
    return said


def _choice_of(values: Sequence[object]) -> str:
    return in_a_row([str(value).removesuffix(".0") for value in values])
