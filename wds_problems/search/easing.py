"""Where a safeguard gives way: only where no design is found that mends it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition, Easing
from wds_problems.definition.limits.baseline import Solved
from wds_problems.definition.limits.limit_set import LimitSet
from wds_problems.definition.limits.safeguards import SPARE_HEAD, SWITCH_OF, has_no_customer
from wds_problems.search.mending import Mender

ALLOWANCE = 1e-3  # in m or as a share: what the engines can differ by on an eased safeguard


def with_easing(definition: Definition) -> Definition:
    """An element that fails both as built and with the largest options may be past mending.

    If a design is found that meets the limits and mends it, it is held in full after all. If not,
    it is held to the better of those two designs, or as far as the best that was found needs.
    Schedules have no largest option, and are held to what today's controls achieve.
    """
    if definition.lacks_prices or not definition.is_corrected:
        return definition
    if definition.has_schedules:
        return _eased(definition, list(_failing_today(definition)), Easing({}))
    unmet = list(_failing_in_both(definition))
    if not unmet:
        return definition
    mender = Mender(definition, [limits for limits, _ in unmet])
    witness = mender.best_design()
    if witness is not None:
        unmet = list(_still_failing(unmet, mender.excesses(witness)))
    return _eased(definition, unmet, Easing({}, witness, mender.n_tried, mender.is_exhaustive))


def _eased(
    definition: Definition, unmet: list[tuple[LimitSet, np.ndarray]], easing: Easing
) -> Definition:
    no_customer = has_no_customer(definition.model)
    strict = defaultdict(list)
    held = []
    for limits, excess in unmet:
        spare = np.full(len(excess), ALLOWANCE)
        if limits.name == "negative_pressure":
            spare[no_customer[limits.elements]] = SPARE_HEAD
        strict[limits.case].append(limits)
        held.append(limits._replace(bound=limits.bound + limits.kind.side * (excess + spare)))
    easing = easing._replace(strict=dict(strict))
    return replace(definition, limits=definition.limits.with_bounds(held), easing=easing)


def _still_failing(
    unmet: list[tuple[LimitSet, np.ndarray]], in_best: list[np.ndarray]
) -> Iterator[tuple[LimitSet, np.ndarray]]:
    """The elements that the best design found fails too, and the excess that it needs as well."""
    for (limits, excess), needed in zip(unmet, in_best, strict=True):
        fails = needed > limits.kind.tolerance
        if fails.any():
            yield limits.only(fails), np.maximum(excess, needed)[fails]


def _failing_today(definition: Definition) -> Iterator[tuple[LimitSet, np.ndarray]]:
    """Those elements, and their excess in SI. What a schedule itself does has no excuse."""
    for block in definition.today.blocks():
        for limits in definition.limits.sets_in(filter(block.first_is_sound, block.cases)):
            if limits.name not in SWITCH_OF or limits.name in ("dead_head", "empty_tank"):
                continue
            excess = block.overshoot(limits)[:, 0]
            fails = (excess > limits.kind.tolerance) & np.isfinite(excess)
            if fails.any():
                yield limits.only(fails), excess[fails]


def _failing_in_both(definition: Definition) -> Iterator[tuple[LimitSet, np.ndarray]]:
    """Those elements, and the lesser of the two excesses in SI. An unsound case counts for none."""
    if not any(each.name in SWITCH_OF for each in definition.limits.sets):
        return
    for block in Solved(definition.model, definition.largest).blocks():
        today = None
        for limits in definition.limits.sets_in(block.cases):
            if limits.name not in SWITCH_OF:
                continue
            excess = np.full(len(limits.elements), np.inf)
            if block.first_is_sound(limits.case):
                excess = block.overshoot(limits)[:, 0]
            if (excess <= limits.kind.tolerance).all():
                continue
            today = today or definition.today.block_of(limits.case)
            if today.first_is_sound(limits.case):
                excess = np.minimum(excess, today.overshoot(limits)[:, 0])
            fails = (excess > limits.kind.tolerance) & np.isfinite(excess)
            if fails.any():
                yield limits.only(fails), excess[fails]
