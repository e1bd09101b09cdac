"""A network design problem as checked data: what may be chosen, must hold, and is wanted."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wds_problems.definition.decisions.additions import Additions
from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import (
    BaseDecision,
    SharedCost,
    Variable,
    by_decision,
)
from wds_problems.definition.decisions.variables import cost_table
from wds_problems.definition.limits.baseline import Solved
from wds_problems.definition.limits.limit_set import LimitSet
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.limits.pipe_classes import PipeClasses, last_among
from wds_problems.definition.limits.stated_limits import RequiredHeads
from wds_problems.definition.loads.hours import in_one_line
from wds_problems.definition.objectives.carbon import carbon_table, is_counted
from wds_problems.definition.objectives.objective import (
    Objective,
    Predictor,
    StatedObjective,
    objective_of,
)
from wds_problems.definition.objectives.resilience import supply_of
from wds_problems.definition.objectives.resilience_kernel import Supply
from wds_problems.definition.objectives.shortfall import Shortfall
from wds_problems.definition.options import to_options
from wds_problems.definition.practice.measures import sites, size_changes
from wds_problems.definition.practice.rules import Practice
from wds_problems.definition.spec import Energy
from wds_problems.definition.tariff import tariff_in_words
from wds_problems.errors import InputError
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.toolkit import openable
from wds_problems.hydraulics.model.model import ALWAYS, Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.rhythm import Rhythm, rhythm_of
from wds_problems.hydraulics.model.tariff import Tariff, flat_tariff
from wds_problems.units import Units

# Under rules 1, those of the first release, safeguards are off unless asked for, a duplicate does
# not share its original's limits or fittings, and a pipe that stays closed is paid for. Under
# rules 2, `keep_service` does not imply `lasting`. Up to rules 3, pressure ratings are checked only
# if they are asked for.
RULES = 4
# In links times cases: how many EPANET solves for one design, and how many if there are more.
MOST_FOR_EPANET = 3_000_000
CONFIRMED = 200_000
# Among the joint costs.
SITES = "sites"
SIZE_CHANGES = "changes of size"


def joint_cost_name(key: str) -> str:
    """For a bill, from a key of `Definition.joint_costs`."""
    if key == SITES or " " in key:  # which no table's name has
        return key
    return f"{key} together"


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
    """Checked, and never changed. `building.make_definition` builds one.

    context: what the variables' decisions are given when they are asked anything.
    model: what the engines solve: the user's `network` with its `additions`, and the cases.
    costs: as (variable, option), padded with NaN.
    strict_limits: the `limits` before any `easing`.
    today: the network as built.
    shortfall: weighs the limits that a design misses.
    growth: what the file's demands have been multiplied by, to give the `network`.
    first_margin_case: from it on, the cases are there again with `demand_margin` more; or 0.
    lasting: whether the limits must also hold in the `long_runs`. `lasting_reason` says why it is
        on or off, where `keep_service` has decided that.
    fine_step: in seconds, at which the normal cases must hold too; or 0.
    allowed_today: the limits that `allow_today` has eased to what the network reaches today.
    unknown_at_no_draw: why ratings are not checked in some states in which nothing is drawn.
    practice: the rules of practice. The model's `streets` have what they need.
    hides_cost: whether cost is the last of the `objectives` without the user's having asked.
    held_options: variables, each with the one option that a search may give it.
    leakage_reading: how a stated law of leakage, which is among the network's emitters, was read.
    folded: makes the same problem with each duplicate folded into its original, if it can.
    """

    context: DecisionContext
    model: Model
    variables: list[Variable]
    costs: np.ndarray
    fixed_cost: float
    energy: Energy | None
    limits: LimitTable
    strict_limits: LimitTable
    easing: Easing
    required_heads: list[RequiredHeads]
    objectives: tuple[StatedObjective, ...]
    input_files: list[Path]
    today: Solved
    shortfall: Shortfall
    is_as_built: bool = False
    growth: float = 1.0
    demand_margin: float = 0.0
    first_margin_case: int = 0
    lasting: bool = False
    lasting_reason: str = ""
    has_stress_test: bool = True
    fine_step: int = 0
    allowed_today: tuple[LimitSet, ...] = ()
    unknown_at_no_draw: tuple[str, ...] = ()
    practice: Practice = field(default_factory=Practice)
    budget: float | None = None
    hides_cost: bool = False
    held_options: tuple[tuple[int, int], ...] = ()
    shared_costs: tuple[SharedCost, ...] = ()
    leakage_reading: str = ""
    folded: "Callable[[], Definition] | None" = None

    @property
    def network(self) -> Network:
        return self.context.network

    @property
    def units(self) -> Units:
        return self.context.network.units

    @property
    def additions(self) -> Additions:
        return self.context.additions

    @property
    def rules(self) -> int:
        return self.context.rules

    @property
    def is_corrected(self) -> bool:
        """False for one from `before_corrections`."""
        return self.context.is_corrected

    @property
    def readings(self) -> list[str]:
        """How each price list, and any ratings and tariff, were understood."""
        readings = self.context.price_lists.readings + self.context.rating_rule.readings(self.units)
        if self.energy and self.model.tariff:
            readings.append(tariff_in_words(self.energy, self.model.tariff, self.network))
        if self.leakage_reading:
            readings.append(self.leakage_reading)
        if self.context.annuity.is_yearly:
            readings.append(self.context.annuity.in_words())
        return readings

    @property
    def has_schedules(self) -> bool:
        return bool(self.model.programmes)

    @cached_property
    def tariff(self) -> Tariff:
        """A flat price too, and no price at all, as a tariff."""
        if self.model.tariff:
            return self.model.tariff
        price = 0.0
        if self.energy:
            price = self.energy.price or 0.0
        return flat_tariff(len(self.model.network.pumps), price)

    @property
    def lacks_prices(self) -> bool:
        """If so, it can be checked as built, but not searched."""
        return self.context.price_lists.is_missing

    @cached_property
    def criteria(self) -> tuple[Objective, ...]:
        """What is known of each of the `objectives`, which are as the user stated them."""
        return tuple(map(objective_of, self.objectives))

    @property
    def n_stated_objectives(self) -> int:
        if self.hides_cost:
            return len(self.objectives) - 1
        return len(self.objectives)

    @property
    def trades_limits(self) -> bool:
        """Whether its limits may be missed, as shortfall is an objective."""
        return "shortfall" in self.objectives

    def column_of(self, objective: str) -> int:
        """In F."""
        return self.objectives.index(objective)

    def is_predicted_by(self, predictor: Predictor) -> np.ndarray:
        """For each objective."""
        return np.array([each.predictor is predictor for each in self.criteria])

    @cached_property
    def is_pipe_size(self) -> np.ndarray:
        """For each variable."""
        return np.array([variable.is_pipe_size for variable in self.variables])

    @cached_property
    def n_options(self) -> np.ndarray:
        return np.array([len(variable.options) for variable in self.variables])

    @cached_property
    def dearest_works(self) -> float:
        """The cost of each variable's dearest option, with the fixed cost."""
        return float(np.nanmax(self.costs, axis=1).sum() + self.fixed_cost)

    @cached_property
    def pipe_classes(self) -> PipeClasses | None:
        """None unless ratings are checked."""
        if self.model.ratings is None:
            return None
        return PipeClasses(self.model.ratings, self.costs)

    @cached_property
    def usual_options(self) -> np.ndarray:
        """As (variable, option): all, less the pipes whose class ill suits their usual pressure."""
        usual = ~np.isnan(self.costs)
        if self.pipe_classes is not None:
            usual = self.pipe_classes.usual.copy()
        for variable, option in self.held_options:
            usual[variable] = np.arange(usual.shape[1]) == option
        return usual

    @cached_property
    def largest(self) -> np.ndarray:
        """The design with each variable's largest option that is likely to bear its pressure."""
        return last_among(self.usual_options)

    @cached_property
    def variables_by_kind(self) -> dict[type[BaseDecision], list[Variable]]:
        by_kind: dict[type[BaseDecision], list[Variable]] = {}
        for variable in self.variables:
            by_kind.setdefault(type(variable.decision), []).append(variable)
        return by_kind

    @cached_property
    def jointly_priced(self) -> list[tuple[BaseDecision, list[Variable]]]:
        """The decisions that have a joint cost, each with its variables."""
        one_design = np.zeros((len(self.variables), 1), int)
        found = []
        for decision, variables in by_decision(self.variables):
            if decision.joint_cost(variables, one_design) is not None:
                found.append((decision, variables))
        return found

    def joint_costs(self, options: np.ndarray) -> dict[str, np.ndarray]:
        """Of each design of `options[variable, design]`, by the decisions' table or the rule."""
        factor = self.context.annuity.factor
        costs: dict[str, np.ndarray] = {}
        for decision, variables in self.jointly_priced:
            cost = np.asarray(decision.joint_cost(variables, options)) * factor(decision.asset)
            costs[decision.table] = costs.get(decision.table, 0.0) + cost
        for shared in self.shared_costs:
            cost = shared.of(options) * factor(shared.asset)
            costs[shared.name] = costs.get(shared.name, 0.0) + cost
        streets = self.model.streets
        if streets and streets.site_cost:
            costs[SITES] = streets.site_cost * sites(streets, options).number
        if streets and streets.size_change_cost:
            costs[SIZE_CHANGES] = streets.size_change_cost * size_changes(streets, options)
        return costs

    def choices(self, variables: Sequence[Variable], x: np.ndarray) -> Iterator[Choice]:
        """What these variables mean in one design, with their costs as the problem counts them."""
        annuity = self.context.annuity
        for decision, own in by_decision(variables):
            for choice in decision.choices(own, x, self.context):
                if annuity.is_yearly and choice.cost:
                    choice = choice.spread_by(annuity.factor(decision.asset))
                yield choice

    @cached_property
    def carbon(self) -> np.ndarray:
        """As (variable, option): the kg of CO2-e in the works, for a year if costs are."""
        return np.nan_to_num(carbon_table(self.variables, self.context))

    @property
    def counts_carbon(self) -> bool:
        return is_counted(self.carbon, self.energy)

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
        text = in_one_line(self.model, with_hours=True)
        if self.growth != 1:
            text += f"; with {self.growth:g} times the file's demand"
        return text

    @cached_property
    def rhythm(self) -> Rhythm:
        return rhythm_of(self.model.network)

    @property
    def normal_cases(self) -> list[int]:
        """The file's own case, and its twin with the demand margin."""
        return sorted({0, self.first_margin_case})

    @cached_property
    def settling_cases(self) -> dict[int, int]:
        """The fires, outages and events that start from a normal case's settled levels: whose."""
        if not self.lasting:
            return {}
        n_tanks = len(self.model.network.tanks)
        found = {}
        for index, case in enumerate(self.model.cases):
            if case.is_emergency and len(case.levels) < n_tanks:
                found[index] = 0
                if not case.accuracy:  # such twins come last, and are of the stated demand
                    found[index] = max(each for each in self.normal_cases if each <= index)
        return found

    @property
    def n_confirmed(self) -> int:
        """How many of the pooled cases EPANET solves, if it `is_screened`."""
        return max(CONFIRMED // len(self.model.network.link_ids), 8)

    @cached_property
    def is_screened(self) -> bool:
        """Whether it has so many fires or outages that EPANET confirms only the tightest."""
        pooled = [case for case in self.model.cases if case.is_pooled]
        return self.model.link_cases > MOST_FOR_EPANET and len(pooled) > 2 * self.n_confirmed

    @cached_property
    def supply(self) -> Supply:
        """In the first block of cases, which in most problems is all of them."""
        return supply_of(self.model, self.required_heads_in(self.model.blocks[0]))

    def supply_in(self, cases: range) -> Supply:
        if cases == self.model.blocks[0]:
            return self.supply
        return self.supply._replace(required_head=self.required_heads_in(cases))

    def required_heads_in(self, cases: range) -> np.ndarray:
        return np.array([self.required_heads[case].in_full() for case in cases])

    def restricted(self, cases: list[int], stay_pooled: bool = False) -> "Definition":
        """With only these cases, and unless they `stay_pooled`, a column for each limit."""
        kept = [self.model.cases[case] for case in cases]
        if not stay_pooled:
            kept = [case._replace(is_pooled=False) for case in kept]
        model = replace(self.model, cases=kept)
        limits = self.limits.restricted(model, cases)
        return replace(
            self,
            model=model,
            limits=limits,
            strict_limits=limits,
            easing=Easing({}),
            required_heads=[self.required_heads[case] for case in cases],
            first_margin_case=0,
            lasting=False,
            fine_step=0,
            folded=None,
        )

    def on_model(self, model: Model, variables: list[Variable], limits: LimitTable) -> "Definition":
        """With other decisions for the same cases, under these limits and without a fine step."""
        limits = limits.for_model(model)
        return replace(
            self,
            model=model,
            variables=variables,
            costs=cost_table(variables),
            limits=limits,
            strict_limits=limits,
            fine_step=0,
            folded=None,
        )

    def judging(self, model: Model) -> "Definition":
        """Its limits on another model with the same cases, and no objective but cost."""
        limits = self.limits.for_model(model)
        return replace(self, model=model, limits=limits, strict_limits=limits, objectives=("cost",))

    def options(self, X: ArrayLike) -> np.ndarray:
        """Designs as the engines take them: (variable, design), padded to whole lanes."""
        X = np.ascontiguousarray(X)
        if X.dtype != np.int64:  # pymoo's usual integers are spared a copy
            X = X.astype(float, copy=False)
        n_var = len(self.variables)
        if X.ndim != 2 or X.shape[1] != n_var:
            raise InputError(f"X must have {n_var} columns, not the shape {X.shape}.")
        options = to_options(X, self.n_options)
        if options is None:
            is_option = (np.rint(X) >= 0) & (np.rint(X) < self.n_options)
            row, column = np.argwhere(~is_option)[0]
            variable = self.variables[column]
            raise InputError(
                f"Variable {column} ({variable.kind} {variable.ids[0]}) is {X[row, column]} in row "
                f"{row} of X. It must be an option from 0 to {len(variable.options) - 1}."
            )
        return options

    def fingerprint(self) -> list[object]:
        """All that F and G depend on. Stored checkpoints and studies hold a digest of it.

        So a new feature may add to it only where that feature is in use.
        """
        model = self.model
        lines = [line for line in model.network.inp.bare_lines() if line]
        cases = [_case_fingerprint(case) for case in model.cases]
        sets: list = self.limits.sets
        if self.is_corrected:
            # Any easing follows from the rest, by a search whose last digits vary by processor.
            sets = self.strict_limits.fingerprint()
        energy = self.energy and self.energy.as_first_released()
        fingerprint: list[object] = [
            hashlib.sha256("\n".join(lines).encode()).hexdigest(),
            [cases, model.link_variable, model.diameter, model.roughness],
            [model.pumps, model.valve_settings, model.tank_diameters],
            [sets, self.costs, self.fixed_cost, energy, self.objectives],
        ]
        if self.is_corrected and self._has_corrections():
            fingerprint.append(["corrected", model.efficiencies])
        if self.jointly_priced:
            fingerprint.append(["joint costs", [decision for decision, _ in self.jointly_priced]])
        if self.lasting:
            fingerprint.append("lasting")
        if model.tariff:
            fingerprint.append(["tariff", *model.tariff])
        if model.programmes:
            fingerprint.append(["schedules", [each.fingerprint() for each in model.programmes]])
        if self.fine_step:
            fingerprint.append(["fine step", self.fine_step])
        if ratings := model.ratings:
            fingerprint.append(["ratings", ratings.links, ratings.rating, *ratings.surge])
        if any(self.practice):
            fingerprint.append(["practice", *self.practice])
        if self.budget is not None or self.hides_cost:
            fingerprint.append(["budget", self.budget, self.hides_cost])
        if model.tank_shapes or model.is_built or model.standby:
            fingerprint.append(["equipment", model.tank_shapes, model.is_built, model.standby])
        if self.shared_costs:
            fingerprint.append(["shared costs", [each.fingerprint() for each in self.shared_costs]])
        if self.context.annuity.is_yearly:
            fingerprint.append(["yearly", *self.context.annuity])
        if "carbon" in self.objectives:
            fingerprint.append(["carbon", self.carbon, self.energy and self.energy.carbon])
        return fingerprint

    def _has_corrections(self) -> bool:
        """Whether the same network and cases were once simulated otherwise."""
        network = self.model.network
        steady = [case for case in self.model.cases if not case.duration]
        is_replayed = any(case.start or case.levels for case in steady)
        is_scaled = any(case.multiplier != 1 for case in self.model.cases)
        return bool(
            (is_replayed and (network.rules or network.controls))
            or (is_scaled and network.inflow_junctions)
            or network.emitter.any()
            or self.model.efficiencies
        )


def _case_fingerprint(case: Case) -> list[object]:
    """The fields that came after the first release are there only where they are in use."""
    fields: list[object] = [case.name, case.duration, case.multiplier, case.replaced, case.added]
    if case.start:
        fields.append(case.start)
    if case.window != ALWAYS:
        fields.append(case.window)
    fields += [field for field in (case.closed, case.levels, case.is_pooled) if field]
    if case.origin:
        fields.append(["event", case.origin.name, case.begins])
    if case.opened or case.unpowered or case.uses_reserve or case.accuracy:
        fields.append([case.opened, case.unpowered, case.uses_reserve, case.accuracy])
    return fields
