"""A design definition: what may be chosen, what must hold, and what is wanted."""

import hashlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from wds_problems.definition import before_corrections
from wds_problems.definition.baseline import Solved, largest, today
from wds_problems.definition.decisions.variables import Catalogs, Variable, make_variables
from wds_problems.definition.decisions.wiring import Additions, make_model
from wds_problems.definition.limits.limit_set import LimitSet
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.limits.safeguards import (
    chosen_safeguards,
    safeguard_sets,
    suction_allowances,
)
from wds_problems.definition.limits.stated_limits import RequiredHeads, StatedLimits
from wds_problems.definition.limits.todays_service import keeping_service
from wds_problems.definition.loads.cases import make_cases
from wds_problems.definition.loads.hours import in_one_line
from wds_problems.definition.objectives.objective import Objective, check_objectives
from wds_problems.definition.objectives.resilience import Supply, supply_of
from wds_problems.definition.options import to_options
from wds_problems.definition.spec import Decision, Energy, Limits, Load, Pipes
from wds_problems.errors import InputError, InputWarning, explain
from wds_problems.formats.files import paths_among
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.toolkit import openable
from wds_problems.hydraulics.model.model import ALWAYS, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.units import Quantity, Units

# Under rules 1, those of the first release, safeguards are off unless asked for, a duplicate does
# not share its original's limits or fittings, and a pipe that stays closed is paid for.
RULES = 2
# In links times cases: how many EPANET solves for one design, and how many if there are more.
MOST_FOR_EPANET, CONFIRMED = 3_000_000, 200_000


class Easing(NamedTuple):
    """Where safeguards give way.

    `strict` has, by case, those elements with the bounds that they would have had. `witness` is the
    design that came nearest to mending them, of `n_tried`, if one met the other limits.
    """

    strict: dict[int, list[LimitSet]]
    witness: np.ndarray | None = None
    n_tried: int = 0
    is_exhaustive: bool = False


@dataclass(frozen=True, eq=False)
class Definition:
    """Checked, and never changed. `make_definition` builds one.

    `network` is the user's. The `model` also has the `additions` that some options need.
    `costs[variable, option]` is padded with NaN. `today` is the network as built. `strict_limits`
    are the `limits` before any `easing`. `readings` say how each price list was understood. One
    that `lacks_prices` can be checked as built, but not searched.
    """

    network: Network
    additions: Additions
    model: Model
    variables: list[Variable]
    costs: np.ndarray
    fixed_cost: float
    energy: Energy | None
    limits: LimitTable
    strict_limits: LimitTable
    easing: Easing
    required_heads: list[RequiredHeads]
    objectives: tuple[Objective, ...]
    input_files: list[Path]
    rules: int
    today: Solved
    readings: list[str]
    lacks_prices: bool
    is_as_built: bool = False

    @property
    def units(self) -> Units:
        return self.network.units

    @property
    def is_corrected(self) -> bool:
        """False for one from `before_corrections`."""
        return not self.model.cases[0].is_plain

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
        return in_one_line(self.model, with_hours=False)

    @cached_property
    def description(self) -> str:
        """The same, with when each load is taken where that matters."""
        return in_one_line(self.model, with_hours=True)

    @property
    def n_confirmed(self) -> int:
        """How many of the pooled cases EPANET solves, if it `is_screened`."""
        return max(CONFIRMED // len(self.model.network.link_ids), 8)

    @cached_property
    def is_screened(self) -> bool:
        """Whether it has so many fires or outages that EPANET confirms only the tightest."""
        n_pooled = sum(case.is_pooled for case in self.model.cases)
        return self.model.link_cases > MOST_FOR_EPANET and n_pooled > 2 * self.n_confirmed

    @cached_property
    def supply(self) -> Supply:
        """In the first block of cases, which in most studies is all of them."""
        return supply_of(self.model, self.required_heads_in(self.model.blocks[0]))

    def supply_in(self, cases: range) -> Supply:
        if cases == self.model.blocks[0]:
            return self.supply
        return self.supply._replace(required_head=self.required_heads_in(cases))

    def required_heads_in(self, cases: range) -> np.ndarray:
        return np.array([self.required_heads[case].in_full() for case in cases])

    def restricted(self, cases: list[int]) -> "Definition":
        """With only these cases, and a column for each of their limits."""
        kept = [self.model.cases[case]._replace(is_pooled=False) for case in cases]
        model = replace(self.model, cases=kept)
        limits = self.limits.restricted(model, cases)
        return replace(
            self,
            model=model,
            limits=limits,
            strict_limits=limits,
            easing=Easing({}),
            required_heads=[self.required_heads[case] for case in cases],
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
        # Any easing follows from the rest, by a search whose last digits vary with the processor.
        sets = self.strict_limits.fingerprint() if self.is_corrected else self.limits.sets
        fingerprint = [
            hashlib.sha256("\n".join(lines).encode()).hexdigest(),
            [cases, model.link_variable, model.diameter, model.roughness],
            [model.pumps, model.valve_settings, model.tank_diameters],
            [sets, self.costs, self.fixed_cost, self.energy, self.objectives],
        ]
        if self.is_corrected and self._has_corrections():
            fingerprint.append(["corrected", model.efficiencies])
        return fingerprint

    def _has_corrections(self) -> bool:
        """Whether the same network and cases were once simulated otherwise."""
        model, network = self.model, self.model.network
        is_replayed = any(not c.duration and (c.start or c.levels) for c in model.cases)
        is_scaled = any(case.multiplier != 1 for case in model.cases)
        return bool(
            (is_replayed and (network.rules or network.controls))
            or (is_scaled and network.inflow_junctions)
            or network.emitter.any()
            or model.efficiencies
        )


def make_definition(
    network: Network,
    is_corrected: bool = True,
    /,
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
) -> Definition:
    try:
        overall = Limits(**limits)
    except ValidationError as error:
        known = [*(each.name for each in fields(Limits)), *make_definition.__kwdefaults__]  # type: ignore[misc]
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
    additions = Additions(network, variables, shares_fittings=rules > 1 and is_corrected)
    model = make_model(network, variables, additions, keeps_efficiency=not is_corrected)
    cases = make_cases(model, duration, at, loads, counts_today=is_corrected)
    if not is_corrected:
        cases = [before_corrections.plain_case(model.network, case, loads) for case in cases]
    model = replace(model, cases=cases, watches_pressure="negative_pressure" in switches)
    links, duplicates = model.network.link_index, {}
    if rules > 1:
        duplicates = {links[old]: links[new] for old, new in additions.duplicates.items()}
    stated, built = StatedLimits(model, overall, loads, duplicates), today(model)
    if next(LimitTable(model, stated.sets).sets_in(model.all_cases), None) is None:
        raise InputError("No limit applies anywhere. Give min_pressure (--min-pressure).")
    if keep_service and not built.block_of(0).is_sound(0):
        message = "keep_service has no tanks or pumps to keep: as built, the network fails."
        warnings.warn(message, InputWarning, stacklevel=2)
    if is_corrected:
        table = LimitTable(model, [*stated.sets, *safeguard_sets(model, stated.by_load, switches)])
        table = table.with_bounds(suction_allowances(table, built))
        table = keeping_service(table, built) if keep_service else table
    else:
        designs = largest(model, np.array([len(each.options) for each in variables])), built
        sets = before_corrections.limit_sets(
            model, [overall, *loads], duplicates, switches, designs, keep_service
        )
        table = LimitTable(model, sets)
    if "pressure_margin" in objectives and not table.has_least_head:
        raise InputError("The objective pressure_margin needs min_pressure or min_head.")
    costs = np.full((len(variables), model.diameter.shape[1]), np.nan)
    for row, variable in zip(costs, variables, strict=True):
        row[: len(variable.costs)] = variable.costs
    catalogs = [getattr(decision, "catalog", None) for decision in decisions]
    return Definition(
        network=network,
        additions=additions,
        model=model,
        variables=variables,
        costs=costs,
        fixed_cost=float(fixed_cost),
        energy=energy,
        limits=table,
        strict_limits=table,
        easing=Easing({}),
        required_heads=stated.required_heads,
        objectives=objectives,
        input_files=paths_among([network.inp.name, catalog, *catalogs]),
        rules=rules,
        today=built,
        readings=price_lists.readings,
        lacks_prices=price_lists.is_missing,
    )
