"""A design study: what may be chosen, what must hold, and what is wanted."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from wds_problems.errors import InputError, explain
from wds_problems.formats.files import paths_among
from wds_problems.hydraulics.model import Model
from wds_problems.hydraulics.network import Network
from wds_problems.study.limits import LimitTable
from wds_problems.study.objectives import Objective, check_objectives
from wds_problems.study.options import to_options
from wds_problems.study.resilience import Supply, supply_of
from wds_problems.study.spec import Decision, Energy, Limits, Load, Pipes
from wds_problems.study.variables import Variable, make_variables
from wds_problems.study.wiring import Additions, make_cases, make_model
from wds_problems.units import Quantity, Units


@dataclass(frozen=True, eq=False)
class Study:
    """Checked, and never changed. `make_study` builds one.

    `network` is the user's. The `model` also has the `additions` that some options need.
    `costs[variable, option]` is padded with NaN.
    """

    network: Network
    additions: Additions
    model: Model
    variables: list[Variable]
    costs: np.ndarray
    fixed_cost: float
    energy: Energy | None
    limits: LimitTable
    objectives: tuple[Objective, ...]
    supply: Supply
    input_files: list[Path]

    @property
    def units(self) -> Units:
        return self.network.units

    @cached_property
    def n_options(self) -> np.ndarray:
        return np.array([len(variable.options) for variable in self.variables])

    @property
    def simulation(self) -> str:
        """What is simulated, in words."""
        cases = self.model.cases
        spans = [
            f"an extended period of {case.duration / 3600:g} h"
            if case.duration
            else "a steady state"
            for case in cases
        ]
        named = [f"{case.name}: {span}" for case, span in zip(cases, spans, strict=True)]
        return "; ".join(named if len(spans) > 1 else spans)

    def options(self, X: Any) -> np.ndarray:
        """Designs as the engines take them: (variable, design), padded to whole lanes."""
        X, n_var = np.ascontiguousarray(X, dtype=float), len(self.variables)
        if X.ndim != 2 or X.shape[1] != n_var:
            raise InputError(f"X must have {n_var} columns, not the shape {X.shape}.")
        if (options := to_options(X, self.n_options)) is None:
            row, column = np.argwhere(~((np.rint(X) >= 0) & (np.rint(X) < self.n_options)))[0]
            variable = self.variables[column]
            raise InputError(
                f"Variable {column} ({variable.kind} {variable.ids[0]}) is {X[row, column]} in row "
                f"{row} of X. It must be an option from 0 to {len(variable.options) - 1}."
            )
        return options

    def fingerprint(self) -> list[Any]:
        """All that F and G depend on. Stored checkpoints and studies hold a digest of it.

        So a new feature may add to it only where that feature is in use.
        """
        model, lines = self.model, filter(None, self.model.network.inp.bare_lines())
        return [
            hashlib.sha256("\n".join(lines).encode()).hexdigest(),
            [model.cases, model.link_variable, model.diameter, model.roughness],
            [model.pumps, model.valve_settings, model.tank_diameters],
            [self.limits.sets, self.costs, self.fixed_cost, self.energy, self.objectives],
        ]


def make_study(
    network: Network,
    *,
    catalog: Any = None,
    decisions: Sequence[Decision] | None = None,
    loads: Sequence[Load] = (),
    duration: Quantity | None = None,
    energy: Energy | None = None,
    fixed_cost: float = 0.0,
    objectives: Sequence[Objective] = ("cost",),
    **limits: Any,
) -> Study:
    try:
        overall = Limits(**limits)
    except ValidationError as error:
        known = [*(each.name for each in fields(Limits)), *make_study.__annotations__]
        raise InputError(explain(error, [*known, "engine", "workers"])) from None
    if not isinstance(energy, Energy | None):
        raise InputError(f"energy must be Energy(price, days), not {energy!r}.")
    objectives = check_objectives(objectives)
    decisions = [Pipes()] if decisions is None else list(decisions)
    variables = make_variables(network, decisions, catalog)
    additions = Additions(network, variables)
    model = make_model(network, variables, additions, make_cases(network, duration, loads))
    table = LimitTable(model, [overall, *loads])
    if "pressure_margin" in objectives and not table.is_least_head.any():
        raise InputError("The objective pressure_margin needs min_pressure or min_head.")
    costs = np.full((len(variables), model.diameter.shape[1]), np.nan)
    for row, variable in zip(costs, variables, strict=True):
        row[: len(variable.costs)] = variable.costs
    catalogs = [getattr(decision, "catalog", None) for decision in decisions]
    return Study(
        network=network,
        additions=additions,
        model=model,
        variables=variables,
        costs=costs,
        fixed_cost=float(fixed_cost),
        energy=energy,
        limits=table,
        objectives=objectives,
        supply=supply_of(model, table.required_heads()),
        input_files=paths_among([network.inp.name, catalog, *catalogs]),
    )
