"""Holding the pipes that are laid to their ratings: in every case, and when nothing is drawn."""

from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.baseline import largest
from wds_problems.definition.limits.kinds import RATING, RATING_KINDS, STATIC_RATING
from wds_problems.definition.limits.limit_set import in_cases, limit_set
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.limits.no_draw import no_draw, runs_by_gravity
from wds_problems.definition.limits.pockets import find_pockets
from wds_problems.hydraulics.model.ratings import PipeRatings


def with_ratings(definition: Definition) -> Definition:
    """Their limits, and any cases that they need, come after all others.

    Each node at a rated pipe has one limit, which is that of the weakest pipe laid there.
    """
    stated = definition.model
    rule = definition.context.rating_rule
    by_option = definition.context.link_ratings
    if by_option is None or not rule.is_on:
        return definition
    ratings = PipeRatings(stated.network, stated.link_variable, by_option, rule.surge)
    if not len(ratings.nodes):
        return definition
    chooses_equipment = not definition.is_pipe_size.all()
    idle = no_draw(stated, definition.n_options - 1, chooses_equipment)
    ratings.pockets = find_pockets(stated, definition.n_options - 1)
    ratings.static_head = idle.static_head
    ratings.usual_head = idle.usual_head
    model = replace(stated, cases=[*stated.cases, *idle.cases], ratings=ratings)

    sets = list(definition.limits.sets)
    in_a_case = limit_set(model.network, RATING, 0, ratings.nodes, ratings.most_allowed)
    has_static_head = bool(np.isfinite(idle.static_head).any())
    if has_static_head:
        sets.append(in_a_case._replace(name=STATIC_RATING))
    if not (has_static_head and runs_by_gravity(stated)):
        sets += in_cases(model, [in_a_case], model.all_cases)
        ratings.usual_head = np.maximum(idle.usual_head, _heads_of_largest(definition))
    limits = LimitTable(model, sets, definition.limits.own_bounds)
    return replace(
        definition,
        model=model,
        limits=limits,
        strict_limits=limits,
        required_heads=definition.required_heads + definition.required_heads[:1] * len(idle.cases),
        unknown_at_no_draw=tuple(idle.unknown),
    )


def without_ratings(definition: Definition) -> Definition:
    if definition.model.ratings is None:
        return definition
    n_cases = len(definition.model.drawn_cases)
    model = replace(definition.model, cases=definition.model.cases[:n_cases], ratings=None)
    return replace(
        definition,
        model=model,
        limits=definition.limits.without(RATING_KINDS, model),
        strict_limits=definition.strict_limits.without(RATING_KINDS, model),
        required_heads=definition.required_heads[:n_cases],
        unknown_at_no_draw=(),
    )


def classes_follow_design(definition: Definition) -> bool:
    """Whether the class that a pipe needs can differ from one design to another."""
    return any(each.name == RATING for each in definition.limits.sets)


def _heads_of_largest(definition: Definition) -> np.ndarray | float:
    """The greatest in the file's own case. Behind a pump, smaller pipes only raise them."""
    model = replace(definition.model, cases=definition.model.cases[:1])
    block = largest(model, definition.n_options).block_of(0)
    if not block.first_is_sound(0):
        return -np.inf
    return block.solution.head_high[0, :, 0]
