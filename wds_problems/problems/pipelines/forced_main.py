"""A pumped main: choose each reach's pipe, and where to pump and by how much."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wds_problems.definition.spec import STRICT
from wds_problems.errors import InputError
from wds_problems.problems.pipelines.costs import Economics, friction_factor
from wds_problems.problems.pipelines.line import (
    Layout,
    LineSettings,
    Pipeline,
    ProfileSource,
    without_catalog,
)


@dataclass(frozen=True, config=STRICT, kw_only=True)
class ForcedMainSettings(LineSettings):
    """The keywords of `ForcedMain`."""

    diameters: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)]
    pump_head: tuple[NonNegativeFloat, PositiveFloat] = (3.0, 80.0)
    economics: Economics = Economics()
    objectives: Annotated[tuple[Literal["cost", "capital", "energy"], ...], Field(min_length=1)] = (
        "cost",
    )


class ForcedMain(Pipeline):
    """The model of Madadgar and Afshar (2011), on any profile.

    The variables are each reach's diameter, as an index among those that meet the velocity limits,
    and then each pump node's head. A head under `pump_head[0]` means no pump there.

    profile: a CSV path, DataFrame or dict with `elevation`, and `distance` or `length`.
    flow, diameters: in m3/s and m.
    catalog: a price list, in place of diameters and pipe_cost. Each reach then lays a listed pipe,
        which must bear its pressure if the list has ratings.
    ratings, surge: with a catalog; the pressures that its classes bear, or False for no check,
        and an allowance such as `"20 m"` or `"30%"`.
    pump_nodes: where a station may stand; by default anywhere.
    pipe_cost, station_cost: of diameter (per metre) and of head; each a function of an array, or a
        polynomial's coefficients from the constant up. By default the paper's.
    economics: a dict of interest, years, energy_price, efficiency and hours_per_year.
    objectives: among the yearly `"cost"`, the `"capital"` and the yearly cost of `"energy"`.
    Also roughness, min_pressure, max_pressure, min_velocity and max_velocity.
    """

    Settings = ForcedMainSettings
    settings: ForcedMainSettings

    def __init__(self, profile: ProfileSource, **settings: Any) -> None:
        self._read(profile, without_catalog(settings))
        offered = np.unique(self.settings.diameters)
        if offered.max() > 10:
            raise InputError(f"diameters are in metres, and {offered.max():g} is too large.")
        self.diameters = offered[self._velocity_allows(offered)]
        if not len(self.diameters):
            raise InputError("No diameter meets the velocity limits at this flow. Offer others.")
        least, most = self.settings.pump_head
        if least > most:
            raise InputError("pump_head must be (least, greatest). Swap them.")
        self._unit_costs = self._cost_per_metre(self.diameters)
        self.objectives = self.settings.objectives
        counts = [len(self.profile.lengths), len(self.pump_nodes)]
        self._is_diameter = np.repeat([True, False], counts)
        super().__init__(
            n_var=sum(counts),
            n_obj=len(self.objectives),
            n_ieq_constr=len(list(self._limits())),
            xl=0,
            xu=np.repeat([len(self.diameters) - 1, most], counts),
        )

    def _default_pump_nodes(self) -> Sequence[int]:
        return range(1, len(self.profile.elevations) + 1)

    def _layout(self, X: np.ndarray) -> Layout:
        X, lengths = self._checked(X, self._is_diameter), self.profile.lengths
        sizes, heads = X[:, self._is_diameter].astype(int), X[:, ~self._is_diameter]
        pump_heads = np.zeros((len(X), len(lengths) + 1))
        pump_heads[:, self.pump_nodes] = np.where(heads >= self.settings.pump_head[0], heads, 0.0)
        slopes = friction_factor(self.settings.flow, self.settings.roughness) / self.diameters**4.87
        pipe_costs = lengths * self._unit_costs[sizes]
        return Layout(self.diameters[sizes], lengths * slopes[sizes], pipe_costs, pump_heads)

    def _objectives(self, layout: Layout) -> dict[str, np.ndarray]:
        economics = self.settings.economics
        capital = layout.pipe_costs.sum(axis=1) + self._station_costs(layout.pump_heads).sum(axis=1)
        energy = economics.energy_cost(self.settings.flow, layout.pump_heads.sum(axis=1))
        cost = economics.capital_recovery * capital + energy
        return {"cost": cost, "capital": capital, "energy": energy}

    def integer_variables(self) -> np.ndarray:
        return self._is_diameter

    def optional_variables(self) -> np.ndarray:
        return np.where(self._is_diameter, np.nan, self.settings.pump_head[0])
