"""The new tanks, pumps, valves and standby power that are on offer, in words."""

from wds_problems.definition.decisions.decision import BaseDecision
from wds_problems.definition.decisions.new.new_equipment import NewEquipmentDecision
from wds_problems.definition.decisions.new.pumps import NewPumps
from wds_problems.definition.decisions.new.tanks import NewTanks
from wds_problems.definition.decisions.new.valves import NewValves
from wds_problems.definition.decisions.standby import Standby
from wds_problems.definition.definition import Definition
from wds_problems.reporting.currency import Currency
from wds_problems.reporting.page.cells import figure
from wds_problems.words import counted, listed

MOST_NAMED = 12  # sites, or options


def sites_in_words(decision: NewEquipmentDecision, definition: Definition) -> str:
    sites = decision.sites(definition.context)
    where = listed(decision.site, sites, MOST_NAMED)
    if len(sites) > 1:
        where = f"each of {where}"
    if isinstance(decision, NewPumps) and decision.count > 1:
        return f"up to {decision.count} new pumps beside {where}"
    preposition = {"pump": "beside", "pipe": "in"}.get(decision.site, "at")
    return f"a new {decision.element} {preposition} {where}"


def offer_in_words(decision: BaseDecision, definition: Definition, currency: Currency) -> list[str]:
    """Empty for a kind whose options describe themselves."""
    if isinstance(decision, NewTanks):
        return _tanks(decision, definition, currency)
    if isinstance(decision, NewValves):
        return _valves(decision, definition, currency)
    if isinstance(decision, Standby):
        return _standby(decision, currency)
    return []


def _tanks(tanks: NewTanks, definition: Definition, currency: Currency) -> list[str]:
    units = definition.units
    length = units.length_name
    sizes = []
    for size in tanks.options:
        sizes.append(f"{figure(size.volume)} {length}³, at {currency.amount(size.cost)}")
        if size.cost_per_height:
            sizes[-1] += f" and {currency.rate(size.cost_per_height)} for each {length} of height"
    said = _or_ends(sizes, "size")
    if not tanks.required:
        said.insert(0, "build none")
    said.append(f"its floor {_one_of(list(tanks.heights))} {length} above the ground")
    for riser in tanks.risers:
        said.append(f"a riser of {figure(riser.diameter)} {units.diameter_name}")
        if riser.cost:
            said[-1] += f", at {currency.rate(riser.cost)} per {length}"
    return said


def _valves(valves: NewValves, definition: Definition, currency: Currency) -> list[str]:
    units = definition.units
    text = (
        f"a pressure reducing valve set to {_one_of(list(valves.settings))} {units.pressure_name}"
    )
    if valves.cost:
        text += f", at {currency.amount(valves.cost)}"
    if prices := sorted(each.cost for each in valves.prices):
        joint = ", at"
        if valves.cost:
            joint = " and"
        span = dict.fromkeys(map(currency.amount, (prices[0], prices[-1])))
        text += f"{joint} {' to '.join(span)} by its pipe's diameter"
    return ["build none", text]


def _standby(standby: Standby, currency: Currency) -> list[str]:
    generators = sorted(standby.options, key=lambda each: each.power)
    sizes = [f"{figure(each.power)} kW, at {currency.amount(each.cost)}" for each in generators]
    said = "standby power or none. A station buys the cheapest generator that covers its pumps"
    return [f"{said}: {'; '.join(_or_ends(sizes, 'size'))}"]


def _or_ends(options: list[str], noun: str) -> list[str]:
    if len(options) <= MOST_NAMED:
        return options
    return [f"{counted(len(options), noun)}, from {options[0]}, to {options[-1]}"]


def _one_of(numbers: list[float]) -> str:
    *others, last = map(figure, sorted(set(numbers)))
    if not others:
        return last
    if len(others) >= MOST_NAMED:
        return f"one of {len(others) + 1:,} values from {others[0]} to {last}"
    return f"{', '.join(others)} or {last}"
