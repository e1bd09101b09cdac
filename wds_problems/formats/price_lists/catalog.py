"""Price lists of pipes."""

import shlex
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.price_lists import rows
from wds_problems.formats.price_lists.earlier import earlier_table
from wds_problems.formats.price_lists.offers import ListedOffer, Pipework, offers_in
from wds_problems.formats.price_lists.outcome import doubts_of
from wds_problems.formats.price_lists.ratings import class_key
from wds_problems.formats.price_lists.sheet.ledger import Ledger, listed
from wds_problems.formats.price_lists.sheet.price_table import PriceTable
from wds_problems.formats.price_lists.sources import CATALOG, MAX_SIZES, path_of, read_tables
from wds_problems.formats.tables.layout import too_long
from wds_problems.units import Units

_LONGEST_ADDITION = 60  # characters, to a name


class _SizeFields(NamedTuple):
    diameter: float
    unit_cost: float
    roughness: float | None


class PipeSize(_SizeFields):
    """In the network's units. Without a roughness, the pipe keeps the one in the file.

    `rating` is the pressure that its `pressure_class` stands for, in metres of water.
    `carbon` is in kg CO2-e for the length that `unit_cost` is for, if the list gives it.
    """

    name = ""
    pressure_class = ""
    rating: float | None = None
    carbon: float | None = None


class Catalog(list[PipeSize]):
    """The sizes in rising order. `reading` says in one line how their table was understood."""

    reading = ""


@dataclass
class PriceList:
    """All that was made of a source. `offers[i]` has the cells of `catalog[i]`.

    If there is a `refusal`, they are what was read before it.
    """

    name: str
    ledger: Ledger = field(default_factory=Ledger)
    offers: list[ListedOffer] = field(default_factory=list)
    catalog: Catalog = field(default_factory=Catalog)
    warnings: list[str] = field(default_factory=list)
    refusal: InputError | None = None


def read_catalog(source: object, network: Pipework) -> Catalog:
    """From a path, a DataFrame, a dict of columns, or a dict of diameter to cost per length.

    Or from a dict of "file" to one of those, with any of `SETTINGS`.
    """
    found = examine_price_list(source, network)
    if found.refusal:
        raise InputError(f"{found.refusal}{_pointer(source)}")
    for message in found.warnings:
        warnings.warn(f"{found.name}: {message}{_pointer(source)}", InputWarning, stacklevel=2)
    return found.catalog


def read_stored_catalog(source: object, network: Pipework) -> Catalog:
    """As the release that stored a run read it, with a warning if today's reading differs."""
    source = _in_columns(source)
    today = examine_price_list(source, network)
    try:
        table = earlier_table(source, Ledger(), network.units.diameter)
        offers = offers_in(table, network, keeps_zero=True)
    except InputError:
        return read_catalog(source, network)
    if table.ledger.refusals or not offers:
        return read_catalog(source, network)
    offers = list({_figures(each): each for each in reversed(offers)}.values())[::-1]
    catalog = _catalog(_in_order(offers), source, today.name, network.units)
    if not today.refusal and catalog == today.catalog:
        return read_catalog(source, network)
    message = (
        f"{today.name}: an earlier release read this list otherwise, and its run keeps that "
        f"reading, which may be wrong. Solve anew to have today's.{_pointer(source)}"
    )
    warnings.warn(message, InputWarning, stacklevel=2)
    return catalog


def _pointer(source: object) -> str:
    path = path_of(source)
    if path is None or not Path(path).is_file():
        return ""
    return f" See how it is read: wds-design prices {shlex.quote(str(path))}"


def _in_columns(source: object) -> object:
    if isinstance(source, Mapping) and "file" not in source:
        is_cost_by_diameter = all(np.ndim(value) == 0 for value in source.values())
        if is_cost_by_diameter:
            return {"diameter": list(source), "cost": list(source.values())}
    return source


def examine_price_list(source: object, network: Pipework) -> PriceList:
    """As `read_catalog`, but it neither warns nor raises an `InputError`."""
    source = _in_columns(source)
    found = PriceList(str(path_of(source) or CATALOG.name))
    is_plain = False
    try:
        tables = read_tables(source, found.ledger, network.units.diameter)
        is_plain = not tables[0].guesses
        _leave_out_fittings(tables)
        for table in tables:
            # In a program's own figures, 0 is meant.
            found.offers += offers_in(table, network, keeps_zero=path_of(source) is None)
        _check_count(found)
        found.offers = _distinct(found.offers, found.name, found.ledger)
    except InputError as error:
        found.refusal = error
    found.offers = _in_order(found.offers)
    if found.offers:
        found.catalog = _catalog(found.offers, source, found.name, network.units)
    if found.refusal is None:
        found.warnings = [*found.ledger.warnings(), *doubts_of(found.offers)]
        if not is_plain:
            found.warnings += _twins(found.catalog)
    return found


def _leave_out_fittings(tables: list[PriceTable]) -> None:
    """If all rows seem to be fittings, the words are more likely a firm's name."""
    verdicts = [rows.fittings(table) for table in tables]
    if all(map(all, verdicts)):
        if any(verdicts):
            tables[0].warn("no row is called a pipe, and all are taken for pipes.")
        return
    remarks = {each for table in tables for line in table.lines for each in line.remarks}
    for table, is_fitting in zip(tables, verdicts, strict=True):
        table.leave_out("as not pipes", is_fitting)
    of_pipes = {each for table in tables for line in table.lines for each in line.remarks}
    for remark in remarks - of_pipes:
        remark.settled |= {"class", "figure", "per", "length", "size unit"}


def _check_count(found: PriceList) -> None:
    if len(found.offers) > MAX_SIZES:
        raise too_long(found.name, CATALOG)
    if found.offers:
        return
    if found.ledger.refusals:
        raise found.ledger.refusals[0]
    causes = "".join(f" It has {message}" for message in found.ledger.warnings()[:1])
    raise InputError(f"{found.name} has no pipe with a price. Add one.{causes}")


def _figures(offer: ListedOffer) -> tuple[float, float, float | None]:
    return round(offer.bore.bore, 8), offer.price.cost, offer.roughness.value


def _distinct(offers: list[ListedOffer], name: str, ledger: Ledger) -> list[ListedOffer]:
    """One for each distinct row. Two of one name and size are told apart by what stands by them."""
    alike: dict[tuple[float, float | None, str], list[ListedOffer]] = {}
    distinct: dict[object, ListedOffer] = {}
    for offer in offers:
        key = _figures(offer), class_key(offer.pressure_class.label)
        if distinct.setdefault(key, offer) is offer:
            bore, _, roughness = _figures(offer)
            alike.setdefault((bore, roughness, offer.name), []).append(offer)
        elif offer.carbon.value != distinct[key].carbon.value:
            ledger.doubts.setdefault(
                "carbon of twins",
                f"{offer.place} has the bore, price and class of {distinct[key].place}, and is "
                "left out though its carbon differs. Keep the one that you mean.",
            )
    for (bore, _, _), group in alike.items():
        if len(group) > 1:
            _tell_apart(group)
        if len({each.name for each in group}) < len(group):
            raise InputError(
                f"{name}, {group[-1].place}: diameter {bore:g} has two prices. Keep one, or add a "
                "name, a class or a roughness."
            )
    return list(distinct.values())


def _tell_apart(group: list[ListedOffer]) -> None:
    additions = [each.pressure_class.label for each in group]
    if len(set(map(class_key, additions))) < len(group):
        common = set.intersection(*(set(each.context) for each in group))
        for index, offer in enumerate(group):
            own = [text for text in offer.context if text not in common]
            additions[index] = " ".join(own[:2])[:_LONGEST_ADDITION]
    for offer, addition in zip(group, additions, strict=True):
        offer.name = f"{offer.name} {addition}".strip()


def _in_order(offers: list[ListedOffer]) -> list[ListedOffer]:
    return sorted(offers, key=lambda each: _figures(each)[:2])


def _catalog(offers: list[ListedOffer], source: object, name: str, units: Units) -> Catalog:
    catalog = Catalog()
    for offer in offers:
        size = PipeSize(*_figures(offer))
        size.name = offer.name
        size.pressure_class, size.rating = offer.pressure_class
        size.carbon = offer.carbon.value
        catalog.append(size)
    how = (
        f"{Path(name).name}: bore from {listed((each.bore.told for each in offers), 2)}; "
        f"price from {listed((each.price.told for each in offers), 2)}; "
        f"roughness from {listed((each.roughness.told for each in offers), 2)}."
    )
    if isinstance(source, Mapping) and set(source) <= {"diameter", "cost", "roughness", "carbon"}:
        how = "Prices given in the study:"
    count = f"{len(catalog)} size"
    if len(catalog) > 1:
        count += "s"
    costs = [size.unit_cost for size in catalog]
    catalog.reading = (
        f"{how} {count}, {catalog[0].diameter:g} to {catalog[-1].diameter:g} "
        f"{units.diameter_name}, at {min(costs):,.2f} to {max(costs):,.2f} per {units.length_name}."
    )
    catalog.reading += _carbon_reading(offers, units)
    return catalog


def _carbon_reading(offers: list[ListedOffer], units: Units) -> str:
    values = [each.carbon.value for each in offers if each.carbon.value is not None]
    if not values:
        return ""
    sources = listed(filter(None, (each.carbon.told for each in offers)), 2)
    reading = (
        f" Carbon from {sources}: {min(values):,.6g} to {max(values):,.6g} kg CO2-e per "
        f"{units.length_name}"
    )
    if len(values) < len(offers):
        reading += f", and none for {len(offers) - len(values)} of the sizes"
    return f"{reading}."


def _twins(sizes: list[PipeSize]) -> Iterator[str]:
    for cheap, dear in pairwise(sizes):
        is_alike = (cheap.diameter, cheap.roughness) == (dear.diameter, dear.roughness)
        if is_alike and class_key(cheap.pressure_class) == class_key(dear.pressure_class):
            yield f"{cheap.name!r} and {dear.name!r} carry water alike, so the cheaper is chosen."
            return
