"""A price list as a pipeline uses it: each pipe's bore, price, friction and rating."""

import warnings
from dataclasses import dataclass

import numpy as np

from wds_problems.definition.ratings import RatingRule
from wds_problems.errors import InputWarning
from wds_problems.formats.formula import Formula
from wds_problems.formats.price_lists.catalog import Catalog, PipeSize, Pipework, read_catalog
from wds_problems.hydraulics.model.ratings import Surge
from wds_problems.problems.pipelines.costs import friction_factor
from wds_problems.problems.pipelines.line import LineSettings
from wds_problems.units import Units

# Where a list names no units, its bores are in mm and its prices are per metre.
METRIC = Units("LPS")


@dataclass(frozen=True)
class ListedPipes:
    """In order of rising capacity, and in metres. A rating that is not checked is infinite."""

    names: tuple[str, ...]
    classes: tuple[str, ...]
    diameters: np.ndarray
    unit_costs: np.ndarray
    slopes: np.ndarray  # of the grade line, at the line's flow
    ratings: np.ndarray
    surge: Surge

    @property
    def are_rated(self) -> bool:
        return bool(np.isfinite(self.ratings).any())

    @property
    def bearable(self) -> np.ndarray:
        """The greatest pressure that each may have, with room left for surge."""
        return self.surge.taken_from(self.ratings)


def read_price_list(source: object, rule: RatingRule) -> Catalog:
    """Warns of the classes that the rule cannot check."""
    catalog = read_catalog(source, Pipework(METRIC, Formula.HAZEN_WILLIAMS, np.zeros(0)))
    catalog.reading = catalog.reading.replace("from the network", "from the line's settings")
    rule.check(catalog)
    for message in rule.warnings(catalog):
        warnings.warn(message, InputWarning, stacklevel=4)
    return catalog


def bores_of(sizes: list[PipeSize]) -> np.ndarray:
    """In metres."""
    return np.array([size.diameter for size in sizes]) * METRIC.diameter


def listed_pipes(sizes: list[PipeSize], rule: RatingRule, line: LineSettings) -> ListedPipes:
    """A size without a roughness takes the line's."""

    def slope(size: PipeSize) -> float:
        friction = friction_factor(line.flow, size.roughness or line.roughness)
        return friction / (size.diameter * METRIC.diameter) ** 4.87

    def rating(size: PipeSize) -> float:
        stated = rule.rating_of(size)
        if stated is None or not rule.is_on:
            return np.inf
        return stated

    sizes = sorted(sizes, key=lambda size: (-slope(size), size.unit_cost))
    return ListedPipes(
        names=tuple(size.name for size in sizes),
        classes=tuple(size.pressure_class for size in sizes),
        diameters=bores_of(sizes),
        unit_costs=np.array([size.unit_cost for size in sizes]),
        slopes=np.array([slope(size) for size in sizes]),
        ratings=np.array([rating(size) for size in sizes]),
        surge=rule.surge,
    )
