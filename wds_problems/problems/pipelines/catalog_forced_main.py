"""A forced main whose pipes come from a price list."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from wds_problems.errors import InputError
from wds_problems.problems.pipelines.catalog_line import CatalogPipeline
from wds_problems.problems.pipelines.cheapest_path import good_path
from wds_problems.problems.pipelines.forced_main import ForcedMain
from wds_problems.problems.pipelines.line import WITH_CATALOG, Layout, ProfileSource

START_HEADS = 78  # the heads that a start tries at a station: each metre, by default


class CatalogForcedMain(CatalogPipeline, ForcedMain):
    """What `ForcedMain(profile, catalog=...)` gives."""

    replaced_keywords = ("diameters", "pipe_cost")

    def __init__(self, profile: ProfileSource, **settings: Any) -> None:
        self._read_with_catalog(profile, settings)
        least, most = self.settings.pump_head
        if least > most:
            raise InputError("pump_head must be (least, greatest). Swap them.")
        self.objectives = self.settings.objectives
        upper = self._upper_bounds(most)
        self._is_diameter = np.arange(len(upper)) < len(self.profile.lengths)
        Problem.__init__(
            self,
            n_var=len(upper),
            n_obj=len(self.objectives),
            n_ieq_constr=len(list(self._limits())),
            xl=0,
            xu=upper,
        )

    def _layout(self, X: np.ndarray) -> Layout:
        X = self._checked(X, self._is_diameter)
        heads = X[:, ~self._is_diameter]
        heads[heads < self.settings.pump_head[0]] = 0.0
        return self._laid(X[:, self._is_diameter].astype(int), heads)

    def starting_points(self) -> np.ndarray | None:
        """For each objective, a design that a coarse dynamic programme finds good."""
        economics = self.settings.economics
        heads = np.append(0.0, np.linspace(*self.settings.pump_head, START_HEADS))
        stations = self._station_costs(heads)
        energy = economics.energy_cost(self.settings.flow, heads)
        # Of capital and of energy. A little capital settles the ties among designs of least energy.
        weights = {"cost": (economics.capital_recovery, 1), "capital": (1, 0), "energy": (1e-6, 1)}
        starts = []
        for objective in self.objectives:
            of_capital, of_energy = weights[objective]
            stages = self._choices(heads, of_capital * stations + of_energy * energy, of_capital)
            path = good_path(list(stages.values()))
            if path is not None:
                options = self._by_variable(stages, path)
                of_pumps = heads[options[~self._is_diameter]]
                starts.append(np.append(options[self._is_diameter], of_pumps))
        if not starts:
            return None
        return np.array(starts)


WITH_CATALOG[ForcedMain] = CatalogForcedMain
