"""A conveyance line whose pipes come from a price list."""

from bisect import bisect_left
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from wds_problems.errors import InputError
from wds_problems.problems.pipelines.catalog_design import CatalogLineDesign
from wds_problems.problems.pipelines.catalog_line import CatalogPipeline
from wds_problems.problems.pipelines.cheapest_path import Stage, cheapest_path, good_path
from wds_problems.problems.pipelines.conveyance import ConveyanceLine
from wds_problems.problems.pipelines.line import WITH_CATALOG, Layout, ProfileSource

MAX_PUMP_STEPS = 10_000


class CatalogConveyanceLine(CatalogPipeline, ConveyanceLine):
    """What `ConveyanceLine(profile, catalog=...)` gives. Only the pumps' heads lie on a grid."""

    replaced_keywords = ("pipe_cost", "loss_step", "max_loss")

    def __init__(self, profile: ProfileSource, **settings: Any) -> None:
        self._read_with_catalog(profile, settings)
        n_steps = int(self.settings.max_pump_head / self.settings.pump_step + 1e-9)
        if n_steps > MAX_PUMP_STEPS:
            raise InputError(f"A pump has over {MAX_PUMP_STEPS:,} heads to try. Raise pump_step.")
        self._pump_heads = np.arange(n_steps + 1) * self.settings.pump_step
        self._pump_costs = self.settings.station_factor * self._station_costs(self._pump_heads)
        upper = self._upper_bounds(n_steps)
        Problem.__init__(
            self,
            n_var=len(upper),
            n_ieq_constr=len(list(self._limits())),
            xl=0,
            xu=upper,
            vtype=int,
        )

    def _layout(self, X: np.ndarray) -> Layout:
        options = self._checked(X, np.array(True)).astype(int)
        of_reaches, of_pumps = np.hsplit(options, [len(self.profile.lengths)])
        layout = self._laid(of_reaches, self._pump_heads[of_pumps])
        return layout._replace(pipe_costs=self.settings.pipe_factor * layout.pipe_costs)

    def layered_graph(self) -> None:  # type: ignore[override]
        """None, as true losses give nearly every design a head of its own."""

    def _priced_choices(self) -> dict[int, Stage]:
        return self._choices(self._pump_heads, self._pump_costs, self.settings.pipe_factor)

    def starting_points(self) -> np.ndarray | None:
        """A design that a coarse dynamic programme finds good."""
        stages = self._priced_choices()
        path = good_path(list(stages.values()))
        if path is None:
            return None
        return np.array([self._by_variable(stages, path)])

    def solve_exactly(self) -> CatalogLineDesign:
        """The cheapest design of listed pipes, by dynamic programming on the true grade line."""
        stages = self._priced_choices()
        path = cheapest_path(list(stages.values()))
        if path is None:
            raise InputError(self._why_impossible(stages))
        return self.design(self._by_variable(stages, path))

    def _why_impossible(self, stages: dict[int, Stage]) -> str:
        """Names the first reach that no design gets through."""
        # Without costs a stage has few steps, so each trial is quick.
        free = [stage._replace(costs=np.zeros(len(stage.costs))) for stage in stages.values()]
        first_failing = bisect_left(
            range(len(free)), True, key=lambda last: cheapest_path(free[: last + 1]) is None
        )
        n_reaches = len(self.profile.lengths)
        reach = list(stages)[first_failing]
        if reach >= n_reaches:
            reach = min(self.pump_nodes[reach - n_reaches], n_reaches - 1)
        where = f"reach {reach + 1}, from node {reach + 1} to node {reach + 2}"
        static = self._static_of_reaches[reach]
        if static > self.pipes.bearable.max():
            return (
                f"No listed pipe bears the static pressure of {static:.1f} m in {where}. "
                "List a stronger class, or end the line at a break-pressure tank above it."
            )
        return (
            f"No listed pipes meet the pressure limits and ratings in {where}. "
            "Add to pump_nodes, list larger or stronger pipes, or relax the limits."
        )


WITH_CATALOG[ConveyanceLine] = CatalogConveyanceLine
