"""A design study: what may be chosen, what must hold, and what is wanted."""

import hashlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from wds_problems.errors import InputError, InputWarning, explain
from wds_problems.formats.files import paths_among
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.model import ALWAYS, Case, Model
from wds_problems.hydraulics.network import Network
from wds_problems.hydraulics.toolkit import openable
from wds_problems.study.baseline import Solved, today
from wds_problems.study.cases import make_cases
from wds_problems.study.limits import LimitSet, LimitTable
from wds_problems.study.objectives import Objective, check_objectives
from wds_problems.study.options import to_options
from wds_problems.study.resilience import Supply, supply_of
from wds_problems.study.safeguards import chosen_safeguards, eased, safeguard_sets, service_sets
from wds_problems.study.spec import Decision, Energy, Limits, Load, Pipes
from wds_problems.study.summary import clock
from wds_problems.study.variables import Catalogs, Variable, make_variables
from wds_problems.study.wiring import Additions, make_model
from wds_problems.units import Quantity, Units

# Under rules 1, those of the first release, safeguards are off unless asked for, a duplicate does
# not share its original's limits, and a pipe that stays closed is paid for.
RULES = 2
MOST_NAMED = 6  # loads, in a description


@dataclass(frozen=True, eq=False)
class Study:
    """Checked, and never changed. `make_study` builds one.

    `network` is the user's. The `model` also has the `additions` that some options need.
    `costs[variable, option]` is padded with NaN. `today` is the network as built. `eased` holds
    the safeguards that had to give way, as they were before. `readings` say how each price list was
    understood. One that `lacks_prices` can be checked as built, but not searched.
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
    rules: int
    today: Solved
    eased: list[LimitSet]
    readings: list[str]
    lacks_prices: bool
    is_as_built: bool = False

    @property
    def units(self) -> Units:
        return self.network.units

    @cached_property
    def n_options(self) -> np.ndarray:
        return np.array([len(variable.options) for variable in self.variables])

    @cached_property
    def openable_inp(self) -> InpFile:
        """The user's file, as EPANET will open it."""
        return openable(self.network.inp)

    @cached_property
    def simulation(self) -> str:
        """What is simulated, in words."""
        return self._in_words(with_hours=False)

    @cached_property
    def description(self) -> str:
        """The same, with each steady state's hour where that matters."""
        return self._in_words(self.network.demand_varies)

    def _in_words(self, with_hours: bool) -> str:
        def span(case: Case) -> str:
            if case.duration:
                return f"an extended period of {case.duration / 3600:g} h"
            if not with_hours:
                return "a steady state"
            share = self.network.share_of_peak(case.start)
            return f"a steady state at {clock(case.start)}, at {share:.0%} of peak demand"

        cases = self.model.cases
        loads = [list(own) for _, own in groupby(cases, lambda case: case.load)]
        named = [
            f"{own[0].name.rpartition(': ')[0]}: {len(own):,} cases, each {span(own[0])}"
            if own[0].is_pooled
            else f"{own[0].name}: {span(own[0])}"
            for own in loads[:MOST_NAMED]
        ]
        named += [f"and {len(loads) - MOST_NAMED:,} more loads"] * (len(loads) > MOST_NAMED)
        return "; ".join(named) if len(cases) > 1 else span(cases[0])

    def restricted(self, cases: list[int]) -> "Study":
        """With only these cases, and a column for each of their limits."""
        kept = [self.model.cases[case]._replace(is_pooled=False) for case in cases]
        model = replace(self.model, cases=kept)
        supply = self.supply._replace(required_head=self.supply.required_head[cases])
        return replace(
            self, model=model, limits=self.limits.restricted(model, cases), supply=supply
        )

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
        cases = [
            [
                c.name,
                c.duration,
                c.multiplier,
                c.replaced,
                c.added,
                *filter(
                    None,
                    [c.start, c.window != ALWAYS and c.window, c.closed, c.levels, c.is_pooled],
                ),
            ]
            for c in model.cases
        ]
        return [
            hashlib.sha256("\n".join(lines).encode()).hexdigest(),
            [cases, model.link_variable, model.diameter, model.roughness],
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
    at: Quantity | None = None,
    safeguards: bool | Mapping[str, bool] | None = None,
    keep_service: bool = False,
    rules: int = RULES,
    **limits: Any,
) -> Study:
    try:
        overall = Limits(**limits)
    except ValidationError as error:
        known = [*(each.name for each in fields(Limits)), *make_study.__annotations__]
        raise InputError(explain(error, [*known, "engine", "workers"])) from None
    if not isinstance(energy, Energy | None):
        raise InputError(f"energy must be Energy(price, days), not {energy!r}.")
    if rules not in (1, RULES):
        raise InputError(f"rules must be 1 or {RULES}, not {rules!r}. A newer release may know it.")
    if not isinstance(keep_service, bool):
        raise InputError(f"keep_service must be true or false, not {keep_service!r}.")
    switches = chosen_safeguards(rules > 1 if safeguards is None else safeguards)
    objectives = check_objectives(objectives)
    decisions = [Pipes()] if decisions is None else list(decisions)
    price_lists = Catalogs(catalog, network)
    variables = make_variables(network, decisions, price_lists, bills_closed=rules == 1)
    additions = Additions(network, variables)
    model = make_model(network, variables, additions)
    model.cases = make_cases(model, duration, at, loads)
    model.watches_pressure = "negative_pressure" in switches
    links = model.network.link_index
    duplicates = {links[old]: links[new] for old, new in additions.duplicates.items()}
    table = LimitTable(model, [overall, *loads], duplicates if rules > 1 else {})
    built, largest = today(model), Solved(model, np.array([len(v.options) - 1 for v in variables]))
    guards = [
        (each, eased(each, largest, built)) for each in safeguard_sets(model, table.sets, switches)
    ]
    table.sets += [held for _, held in guards]
    if keep_service:
        if not built.is_sound[0]:
            message = "keep_service has no tanks or pumps to keep: as built, the network fails."
            warnings.warn(message, InputWarning, stacklevel=2)
        table.sets += service_sets(model, built, chosen_pumps=False)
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
        rules=rules,
        today=built,
        eased=[each for each, held in guards if held is not each],
        readings=price_lists.readings,
        lacks_prices=price_lists.is_missing,
    )
