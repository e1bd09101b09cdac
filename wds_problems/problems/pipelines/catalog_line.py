"""What pipelines with a price list share: the pipe that each reach lays, and what it must bear."""

from collections.abc import Iterator
from itertools import compress
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wds_problems.definition.limits.kinds import RATING
from wds_problems.definition.ratings import rating_rule
from wds_problems.errors import InputError
from wds_problems.formats.files import paths_among
from wds_problems.problems.pipelines.catalog_design import CatalogLineDesign
from wds_problems.problems.pipelines.cheapest_path import TOLERANCE, Stage
from wds_problems.problems.pipelines.line import Layout, Pipeline, ProfileSource
from wds_problems.problems.pipelines.listed_pipes import (
    METRIC,
    bores_of,
    listed_pipes,
    read_price_list,
)


def static_pressures(ground: np.ndarray) -> np.ndarray:
    """At each node, with the pumps stopped, the end shut and the line full.

    Check valves let water forward, so it stands as high as the highest ground upstream. Higher
    ground downstream is either behind a check valve, or below the grade line when water flows.
    """
    return np.maximum.accumulate(ground) - ground


class CatalogPipeline(Pipeline):
    """The variables are each reach's pipe among its `reach_options`, then each pump node's head.

    A pipe that would not bear its pressure gives way to the nearest in capacity that does. So the
    class follows the pumps' heads, and yet any design that holds can be stated.
    """

    replaced_keywords: ClassVar[tuple[str, ...]]  # by the price list

    def _read_with_catalog(self, profile: ProfileSource, settings: dict[str, Any]) -> None:
        source = settings.pop("catalog")
        for key in self.replaced_keywords:
            if settings.pop(key, None) is not None:
                raise InputError(
                    f"{key} cannot go with a catalog, whose pipes have their own bores and "
                    "prices. Remove one of the two."
                )
        rule = rating_rule(settings.pop("ratings", None), settings.pop("surge", None), METRIC)
        catalog = read_price_list(source, rule)
        bores = bores_of(catalog)
        if "diameters" in self.replaced_keywords:
            settings["diameters"] = bores.tolist()
        self._read(profile, settings)
        self.input_files += paths_among([source])
        self._catalog_readings = [catalog.reading, *rule.readings(METRIC)]

        sizes = list(compress(catalog, self._velocity_allows(bores)))
        if not sizes:
            speeds = self._velocities(bores)
            raise InputError(
                "No pipe in the price list meets the velocity limits: at this flow they give "
                f"{speeds.min():.3g} to {speeds.max():.3g} m/s. Check that the flow is in m3/s, "
                "offer other pipes, or change min_velocity or max_velocity."
            )
        self.pipes = listed_pipes(sizes, rule, self.settings)
        self.static_pressures = static_pressures(self.profile.elevations)
        self._static_of_reaches = np.maximum(self.static_pressures[:-1], self.static_pressures[1:])
        # Where none bears the standing water, the strongest show by how much it is missed.
        bearable = self.pipes.bearable
        self.reach_options = [
            np.flatnonzero(bearable + TOLERANCE >= min(static, bearable.max()))
            for static in self._static_of_reaches
        ]

    @property
    def readings(self) -> list[str]:
        """How the profile and the price list were understood."""
        return [*super().readings, *self._catalog_readings]

    def _upper_bounds(self, of_pumps: float) -> np.ndarray:
        of_reaches = [len(options) - 1 for options in self.reach_options]
        return np.array(of_reaches + [of_pumps] * len(self.pump_nodes))

    def _laid(self, choices: np.ndarray, station_heads: np.ndarray) -> Layout:
        """From options as (design, reach), and heads as (design, pump node)."""
        lengths = self.profile.lengths
        falls = -np.diff(self.profile.elevations)
        pump_heads = np.zeros((len(choices), len(lengths) + 1))
        pump_heads[:, self.pump_nodes] = station_heads
        bearable = self.pipes.bearable + 2 * TOLERANCE
        laid = np.empty_like(choices)
        pressures = np.zeros(len(choices))
        for reach, options in enumerate(self.reach_options):
            pressures = pressures + pump_heads[:, reach]
            gains = falls[reach] - lengths[reach] * self.pipes.slopes
            greatest_starts = bearable - np.maximum(gains, 0)
            pipes = options[choices[:, reach]]
            is_weak = pressures > greatest_starts[pipes]
            if is_weak.any():
                bears = pressures[is_weak, None] <= greatest_starts[options]
                pipes[is_weak] = self._nearest_bearing(pipes[is_weak], options, bears)
            laid[:, reach] = pipes
            pressures = pressures + gains[pipes]
        losses = lengths * self.pipes.slopes[laid]
        pipe_costs = lengths * self.pipes.unit_costs[laid]
        return Layout(self.pipes.diameters[laid], losses, pipe_costs, pump_heads, laid)

    def _nearest_bearing(
        self, pipes: np.ndarray, options: np.ndarray, bears: np.ndarray
    ) -> np.ndarray:
        """`bears` is (pipe, option). Where no option does, the nearest of the strongest."""
        ratings = self.pipes.ratings[options]
        is_eligible = np.where(bears.any(axis=1, keepdims=True), bears, ratings == ratings.max())
        log_slopes = np.log(self.pipes.slopes)
        distances = np.abs(log_slopes[options] - log_slopes[pipes, None])
        return options[np.where(is_eligible, distances, np.inf).argmin(axis=1)]

    def _violations(self, layout: Layout) -> np.ndarray:
        violations = super()._violations(layout)
        if self.pipes.are_rated:
            arrival = self._arrival_pressures(layout)
            flowing = np.maximum((arrival + layout.pump_heads)[:, :-1], arrival[:, 1:])
            greatest = np.maximum(flowing, self._static_of_reaches)
            excesses = self.pipes.surge.added_to(greatest) - self.pipes.ratings[layout.pipes]
            excesses[np.isinf(excesses)] = -1.0  # an unrated pipe passes, and G stays finite
            violations = np.hstack([violations, excesses])
        # A design that sits on a limit must not miss it by the rounding of a sum.
        return violations.round(9)

    def _limits(self) -> Iterator[tuple[str, int]]:
        """The name and the node, or the reach, of each column of G."""
        yield from super()._limits()
        if self.pipes.are_rated:
            for reach in range(len(self.profile.lengths)):
                yield RATING, reach + 1

    def constraint_scales(self) -> np.ndarray:
        ratings = self.pipes.ratings
        top_rating = np.max(ratings, where=np.isfinite(ratings), initial=0.0)
        bounds = self.bounds_of | {RATING: top_rating}
        return np.array([abs(bounds[name]) for name, _ in self._limits()])

    def design(self, x: ArrayLike) -> CatalogLineDesign:
        checked = super().design(x).x
        laid = self._layout(checked).pipes[0]
        return CatalogLineDesign(self, checked, self.pipes, laid, self.static_pressures)

    def _choices(
        self, pump_heads: np.ndarray, pump_costs: np.ndarray, price_factor: float
    ) -> dict[int, Stage]:
        """By variable, going down the line. Heads count from the ground at node 1."""
        ground = self.profile.elevations - self.profile.elevations[0]
        n_reaches = len(self.profile.lengths)
        least = self.bounds_of["min_pressure"]
        most = self.bounds_of.get("max_pressure", np.inf)
        variable_of = {node: n_reaches + rank for rank, node in enumerate(self.pump_nodes)}
        stages = {}
        for node, level in enumerate(ground):
            if node in variable_of:
                unlimited = np.full(len(pump_heads), -np.inf)
                greatest = level + most - pump_heads
                stages[variable_of[node]] = Stage(pump_heads, pump_costs, unlimited, greatest)
            if node == n_reaches:
                break
            options = self.reach_options[node]
            length = self.profile.lengths[node]
            losses = length * self.pipes.slopes[options]
            bearable = self.pipes.bearable[options]
            # The head at the start that gives no pressure at the end.
            emptying = ground[node + 1] + losses
            greatest = np.minimum(level, emptying) + np.minimum(bearable, most)
            greatest[bearable + TOLERANCE < self._static_of_reaches[node]] = -np.inf
            costs = price_factor * length * self.pipes.unit_costs[options]
            stages[node] = Stage(-losses, costs, emptying + least, greatest)
        return stages

    def _by_variable(self, stages: dict[int, Stage], path: list[int]) -> np.ndarray:
        """The options of a path down the line, in the order of X."""
        options = np.empty(self.n_var, int)
        options[list(stages)] = path
        return options
