"""A conveyance line, designed by choosing its hydraulic grade line on a grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wds_problems.definition.spec import STRICT
from wds_problems.errors import InputError
from wds_problems.problems.pipelines.costs import friction_factor
from wds_problems.problems.pipelines.line import (
    Layout,
    LineSettings,
    Pipeline,
    PipelineDesign,
    ProfileSource,
    without_catalog,
)
from wds_problems.units import Quantity

MAX_EDGES = 20_000_000


@dataclass(frozen=True, config=STRICT, kw_only=True)
class ConveyanceSettings(LineSettings):
    """The keywords of `ConveyanceLine`."""

    min_velocity: Quantity | None = 0.4
    max_velocity: Quantity | None = 2.4
    loss_step: PositiveFloat = 1.0
    max_loss: PositiveFloat = 50.0
    pump_step: PositiveFloat = 3.0
    max_pump_head: PositiveFloat = 240.0
    pipe_factor: NonNegativeFloat = 1.0
    station_factor: NonNegativeFloat = 1.0


class ConveyanceLine(Pipeline):
    """The model of Afshar, Abbasi and Jalali, on any profile.

    Going down the line, a pump node chooses a head (option 0 is no pump) and a reach chooses its
    loss (option 0 is the greatest that the velocity limits allow). Diameters follow from the
    losses, and are continuous. The cost is capital alone.

    profile: a CSV path, DataFrame or dict with `elevation`, and `distance` or `length`.
    flow: in m3/s.
    pump_nodes: where a station may stand; by default nowhere.
    loss_step, max_loss, pump_step, max_pump_head: the grid, in metres.
    pipe_cost, station_cost: as for `ForcedMain`, multiplied by pipe_factor and station_factor.
    catalog, ratings, surge: as for `ForcedMain`. The variables are then each reach's listed pipe
        and each pump node's head, and losses are true ones, on no grid.
    Also roughness, min_pressure, max_pressure, min_velocity and max_velocity.
    """

    Settings = ConveyanceSettings
    settings: ConveyanceSettings

    def __init__(self, profile: ProfileSource, **settings: Any) -> None:
        self._read(profile, without_catalog(settings))
        grid = self.settings
        steps_per_class = grid.pump_step / grid.loss_step
        if abs(steps_per_class - round(steps_per_class)) > 1e-9 or steps_per_class < 1:
            raise InputError("pump_step must be a whole multiple of loss_step.")
        if max(grid.max_loss, grid.max_pump_head) / grid.loss_step > 10_000:
            raise InputError("The grid has over 10,000 steps to a choice. Raise loss_step.")
        classes = np.arange(int(grid.max_pump_head / grid.pump_step + 1e-9) + 1)
        # By variable: its node, whether it is a pump, and each option's rise in steps and its cost.
        self._stages: list[tuple[int, bool, np.ndarray, np.ndarray]] = []
        for node in range(len(self.profile.elevations)):
            if node in self.pump_nodes:
                costs = grid.station_factor * self._station_costs(classes * grid.pump_step)
                self._stages.append((node, True, classes * round(steps_per_class), costs))
            if node < len(self.profile.lengths):
                self._stages.append((node, False, *self._reach_options(node)))
        super().__init__(
            n_var=len(self._stages),
            n_ieq_constr=len(list(self._limits())),
            xl=0,
            xu=np.array([len(stage[2]) - 1 for stage in self._stages]),
            vtype=int,
        )

    def _default_pump_nodes(self) -> Sequence[int]:
        return []

    def _diameters(self, lengths: np.ndarray | float, losses: np.ndarray) -> np.ndarray:
        friction = friction_factor(self.settings.flow, self.settings.roughness)
        return (friction * lengths / losses) ** (1 / 4.87)

    def _reach_options(self, reach: int) -> tuple[np.ndarray, np.ndarray]:
        grid, length = self.settings, self.profile.lengths[reach]
        steps = np.arange(int(grid.max_loss / grid.loss_step + 1e-9), 0, -1)
        diameters = self._diameters(length, steps * grid.loss_step)
        allowed = self._velocity_allows(diameters)
        if not allowed.any():
            raise InputError(
                f"No loss on the grid meets the velocity limits in reach {reach + 1}. "
                "Lower loss_step, or raise max_loss."
            )
        return -steps[allowed], grid.pipe_factor * length * self._cost_per_metre(diameters[allowed])

    def _layout(self, X: np.ndarray) -> Layout:
        options = self._checked(X, np.array(True)).astype(int)
        losses, pipe_costs = np.zeros((2, len(options), len(self.profile.lengths)))
        pump_heads = np.zeros((len(options), len(self.profile.elevations)))
        for (node, is_pump, rises, costs), chosen in zip(self._stages, options.T, strict=True):
            if is_pump:
                pump_heads[:, node] = rises[chosen] * self.settings.loss_step
            else:
                losses[:, node] = -rises[chosen] * self.settings.loss_step
                pipe_costs[:, node] = costs[chosen]
        return Layout(self._diameters(self.profile.lengths, losses), losses, pipe_costs, pump_heads)

    def _arrival_pressures(self, layout: Layout) -> np.ndarray:
        # Steps such as 0.1 m add up inexactly; designs that sit on a limit must not miss it so.
        return super()._arrival_pressures(layout).round(9)

    def _violations(self, layout: Layout) -> np.ndarray:
        return super()._violations(layout).round(9)

    def _objectives(self, layout: Layout) -> dict[str, np.ndarray]:
        stations = self.settings.station_factor * self._station_costs(layout.pump_heads)
        return {"cost": layout.pipe_costs.sum(axis=1) + stations.sum(axis=1)}

    def layered_graph(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """A state is a head that the grade line can have reached within the pressure limits."""
        ground, bounds = self.profile.elevations, self.bounds_of
        layers, heads, n_edges = [], np.zeros(1, int), 0
        for node, is_pump, rises, costs in self._stages:
            if (n_edges := n_edges + len(heads) * len(rises)) > MAX_EDGES:
                raise InputError("The grid is too fine. Raise loss_step, or give max_pressure.")
            reached, at = heads[:, None] + rises, node if is_pump else node + 1
            pressure = (reached * self.settings.loss_step + (ground[0] - ground[at])).round(9)
            allowed = pressure <= bounds.get("max_pressure", np.inf)
            allowed &= is_pump | (pressure >= bounds["min_pressure"])
            if not allowed.any():
                raise InputError(
                    f"No grade line on the grid meets the pressure limits at node {at + 1}. "
                    "Add to pump_nodes, or relax the limits."
                )
            heads = np.unique(reached[allowed])
            following = np.where(allowed, np.searchsorted(heads, reached), -1)
            layers.append((following, np.broadcast_to(costs, following.shape)))
        return layers

    def solve_exactly(self) -> PipelineDesign:
        """The cheapest design on the grid, by dynamic programming."""
        layers = self.layered_graph()
        to_go, policy = np.zeros(layers[-1][0].max() + 1), []
        for following, costs in reversed(layers):
            totals = np.where(following >= 0, costs + to_go[following], np.inf)
            to_go = totals.min(axis=1)
            policy.append(totals.argmin(axis=1))
        x, state = [], 0
        for (following, _), best in zip(layers, reversed(policy), strict=True):
            x.append(best[state])
            state = following[state, x[-1]]
        return self.design(x)
