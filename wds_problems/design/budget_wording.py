"""The sentences for a design whose limits are traded for money."""

from typing import Protocol

from wds_problems.definition.definition import Definition
from wds_problems.evaluation.faults import UNSOLVED
from wds_problems.words import money


class DesignWithShortfall(Protocol):
    definition: Definition

    @property
    def shortfall(self) -> float: ...


def short_of_limits(definition: Definition, lasts: bool) -> str:
    """The verdict on one that is admissible, but not feasible."""
    parts = ["SHORT OF THE LIMITS"]
    if not lasts:
        parts.append("also on ordinary days")
    if definition.budget is not None:
        parts.append(f"within the budget of {money(definition.budget)}")
    return ", ".join(parts)


def against_today(design: DesignWithShortfall, before: DesignWithShortfall) -> str:
    unit = design.definition.shortfall.unit
    text = f"The shortfall is {shortfall_in_words(design.shortfall)} {unit}"
    if before.shortfall < UNSOLVED:
        text += f", against {shortfall_in_words(before.shortfall)} today"
    return f"{text}."


def shortfall_in_words(value: float) -> str:
    if value >= 100:
        return f"{value:,.0f}"
    return f"{value:.3g}"
