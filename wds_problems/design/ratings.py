"""How one design's pipes stand to their pressure ratings."""

from collections.abc import Iterable, Iterator

import numpy as np

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.decisions.pipes import LAYING
from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import RATING, ROUNDING
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.definition.limits.no_draw import NO_DRAW
from wds_problems.definition.ratings import HOW_TO_RATE
from wds_problems.design.summary import Margin
from wds_problems.hydraulics.model.model import Model
from wds_problems.words import Caution, listed, listed_with_verb


def pipe_margins(
    model: Model, options: np.ndarray, heads: np.ndarray, only_worst: bool = False
) -> Iterator[tuple[int, Margin]]:
    """Of each rated pipe that the first design lays, with its end that has the greater pressure."""
    network = model.network
    ratings = model.ratings
    assert ratings is not None
    unit = network.units.pressure
    pressures = ratings.pressures(heads)
    rating = ratings.chosen(ratings.rating, options[:, :1])[:, 0]
    spare = rating - ratings.surge.added_to(pressures - ROUNDING)  # as in G
    rows = np.flatnonzero(np.isfinite(rating))
    if only_worst and len(rows):
        rows = rows[[spare[rows].argmin()]]
    sides = (heads[ratings.ends] - ratings.lowest).argmax(axis=1)
    for row in rows.tolist():
        where = f"pipe {network.link_ids[ratings.links[row]]}"
        value = float(ratings.surge.added_to(pressures[row])) / unit
        bound = round(float(rating[row]) / unit, 9)
        margin = float(spare[row]) / unit
        end = int(ratings.ends[row, sides[row]])
        yield end, Margin(RATING, where, "", value, bound, margin, network.units.pressure_name)


def rating_margins(
    block: Block, limits: LimitSet, times: list[int | None], only_worst: bool
) -> Iterator[Margin]:
    """The limits, and their `times`, are by node, but an engineer asks of each pipe."""
    model = block.model
    heads = block.greatest_heads(limits)[:, 0].copy()
    heads[list(model.cases[limits.case].excused)] = -np.inf
    time_at = dict(zip(limits.elements.tolist(), times, strict=True))
    load = ""
    if limits.name != RATING:
        load = NO_DRAW
    elif len(model.cases) > 1:
        load = model.cases[limits.case].name
    for end, margin in pipe_margins(model, block.options, heads, only_worst):
        yield margin._replace(load=load).at(time_at.get(end), model.network.times.start_clock)


def least_margins(definition: Definition, margins: Iterable[Margin]) -> dict[str, float]:
    """By the id of the user's pipe, for which its duplicate's stands where one is laid."""
    originals = definition.additions.originals
    least: dict[str, float] = {}
    for each in margins:
        if each.limit == RATING:
            name = originals.get(each.element_id, each.element_id)
            least[name] = min(each.margin, least.get(name, np.inf))
    return least


def how_ratings_are_checked(definition: Definition) -> list[str]:
    context = definition.context
    if ratings := definition.model.ratings:
        surge = ratings.surge.in_words(definition.units)
        return [f"Laid pipes must bear every load's pressure and that at no draw, with {surge}."]
    rule = context.rating_rule
    has_ratings = context.link_ratings is not None
    if definition.is_as_built and (has_ratings or rule.given or any(rule.surge)):
        return ["A network's file has no pressure classes, so its pipes' ratings are not checked."]
    if has_ratings and not rule.is_on:
        return ["Pressure ratings are not checked."]
    return []


def unchecked_pipes(definition: Definition, choices: list[Choice]) -> Iterator[Caution]:
    """A search prefers a class that has no rating, as it seems to bear anything."""
    is_checked = definition.model.ratings is not None
    unchecked = []
    for each in choices:
        lacks_rating = each.action in LAYING and each.rating_margin is None
        if lacks_rating and (each.pressure_class or is_checked):
            unchecked.append(each)
    if not unchecked or not definition.context.rating_rule.is_on:
        return
    ids = [each.id for each in unchecked]
    label = unchecked[0].pressure_class or unchecked[0].name
    said = listed_with_verb("Pipe", ids, "has", "have")
    message = f"{said} no rating, and may not bear the pressure."
    cure = "Give each pipe of the price list a class."
    if label:
        cure = f"Give {HOW_TO_RATE.format(label)}."
    yield Caution("unrated", message, cure)


def unknown_states(definition: Definition) -> Iterator[Caution]:
    for reason in definition.unknown_at_no_draw:
        message = f"Pipes are not checked against the pressure in the state {reason}"
        yield Caution("no_draw", message, "Or cover it with surge (--surge).")


def beyond_every_class(definition: Definition) -> Iterator[str]:
    """A warning of the pipes whose static pressure no class on offer bears."""
    ratings = definition.model.ratings
    if ratings is None:
        return
    network = definition.model.network
    units = definition.units
    pressures = ratings.pressures(ratings.static_head)
    strongest = np.max(ratings.allowed, axis=1, where=np.isfinite(ratings.allowed), initial=0.0)
    over = np.flatnonzero(pressures - ROUNDING > strongest)
    if not len(over):
        return
    over = over[np.argsort(-pressures[over], kind="stable")]
    ids = [network.link_ids[link] for link in ratings.links[over]]
    greatest = ratings.surge.added_to(pressures[over[0]]) / units.pressure
    yield (
        f"No rated class on offer can be laid in {listed('pipe', ids)}: when nothing is drawn, it "
        f"would have to bear up to {greatest:,.1f} {units.pressure_name}. Offer a stronger class, "
        "or put a pressure-reducing valve or a break-pressure tank upstream."
    )
