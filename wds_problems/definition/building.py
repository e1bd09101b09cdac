"""From a network and the keywords of `NetworkDesign` to a checked `Definition`."""

import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from wds_problems.definition import before_corrections
from wds_problems.definition.annuity import Annuity, make_annuity
from wds_problems.definition.budget import with_budget
from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import (
    BaseDecision,
    SharedCost,
    Variable,
    by_decision,
)
from wds_problems.definition.decisions.pipes import Pipes
from wds_problems.definition.decisions.variables import cost_table, make_model, make_variables
from wds_problems.definition.definition import RULES, Definition, Easing
from wds_problems.definition.leakage import Leakage, leakage_in_words, leaky_network
from wds_problems.definition.limits.baseline import Solved, largest, today
from wds_problems.definition.limits.limit_set import LimitSet, limit_set
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.limits.safeguards import (
    chosen_safeguards,
    safeguard_sets,
    suction_allowances,
)
from wds_problems.definition.limits.stated_limits import StatedLimits
from wds_problems.definition.limits.todays_service import keeping_service, todays_misses
from wds_problems.definition.loads.cases import base_duration, make_cases
from wds_problems.definition.loads.growth import (
    checked_growth,
    checked_margin,
    grown_load,
    grown_network,
)
from wds_problems.definition.loads.held_links import forced_links
from wds_problems.definition.loads.twins import with_twins
from wds_problems.definition.long_runs import with_lasting
from wds_problems.definition.objectives.carbon import carbon_table, check_carbon
from wds_problems.definition.objectives.objective import (
    StatedObjective,
    check_objectives,
    objective_of,
)
from wds_problems.definition.objectives.shortfall import Shortfall
from wds_problems.definition.practice.rules import PRACTICE_KEYS, StatedPractice
from wds_problems.definition.practice_limits import with_practice
from wds_problems.definition.rating_limits import with_ratings
from wds_problems.definition.ratings import rating_rule
from wds_problems.definition.spec import Energy, Limits, Load
from wds_problems.definition.tariff import make_tariff, table_files
from wds_problems.errors import InputError, InputWarning, explain
from wds_problems.formats.files import paths_among
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.units import DURATIONS, Quantity, parse_quantity

USUAL_FINE_STEP = 10  # seconds
SHORTEST_SEASON = 31  # days
LONGEST_YEAR = 366  # days
OTHER_KEYWORDS = "engine", "workers", "title", "date", "currency", "crs"  # of `NetworkDesign`


def make_definition(
    network: Network,
    is_corrected: bool = True,
    folds_duplicates: bool = False,
    /,
    *,
    catalog: object = None,
    decisions: Sequence[BaseDecision] | BaseDecision | None = None,
    loads: Sequence[Load] = (),
    duration: Quantity | None = None,
    energy: Energy | None = None,
    fixed_cost: float = 0.0,
    objectives: Sequence[StatedObjective] = ("cost",),
    at: Quantity | None = None,
    safeguards: bool | Mapping[str, bool] | None = None,
    keep_service: bool = False,
    lasting: bool | None = None,
    growth: float = 1.0,
    demand_margin: Quantity | None = None,
    stress_test: bool = True,
    fine_step: Quantity | bool | None = None,
    allow_today: bool = False,
    ratings: bool | Mapping[str, Quantity] | None = None,
    surge: Quantity | None = None,
    budget: float | None = None,
    discount_rate: Quantity | None = None,
    life: float | Mapping[str, float] | None = None,
    leakage: Leakage | None = None,
    second_accuracy: float | None = None,
    rules: int = RULES,
    **limits: Any,
) -> Definition:
    practice = _stated_practice({key: limits.pop(key) for key in PRACTICE_KEYS if key in limits})
    overall = _overall_limits(limits)
    _check_settings(energy, rules)
    _check_switches(keep_service=keep_service, stress_test=stress_test, allow_today=allow_today)
    if lasting is not None:
        _check_switches(lasting=lasting)
    growth = checked_growth(growth)
    annuity = make_annuity(discount_rate, life)
    if not isinstance(leakage, Leakage | None):
        raise InputError(f"leakage must be Leakage(today, exponent), not {leakage!r}.")
    seconds = base_duration(network, duration)
    network = grown_network(leaky_network(network, leakage, seconds), growth)
    leakage_reading = ""
    if leakage:
        leakage_reading = leakage_in_words(leakage, network)
    if forced := forced_links(network, loads):
        network = replace(network, forced=forced)
    loads = [grown_load(load, growth) for load in loads]
    n_loads = 1 + len(loads)
    margin = checked_margin(demand_margin)
    loads, kin = with_twins(_base_load(network, duration, at), loads, margin, second_accuracy)
    if safeguards is None:
        safeguards = rules > 1
    switches = chosen_safeguards(safeguards)
    objectives = check_objectives(objectives)
    if leakage or "leakage" in objectives:
        network = replace(network, emitters_are_leaks=True)

    if decisions is None:
        decisions = [Pipes()]
    if isinstance(decisions, BaseDecision):
        decisions = [decisions]
    decisions = list(decisions)
    tariff = make_tariff(energy, network, seconds)
    rule = rating_rule(ratings, surge, network.units, is_usual=rules > 3 and is_corrected)
    context = DecisionContext(
        network,
        catalog,
        rules,
        is_corrected,
        seconds,
        tariff,
        rule,
        practice.groups_mains,
        annuity,
        folds_duplicates,
    )
    variables = make_variables(decisions, context)
    if sizes := context.price_lists.all_sizes:
        rule.check(sizes)
    model = make_model(variables, context)

    model.tariff = tariff
    if tariff and len(model.network.pumps) > len(network.pumps):
        model.tariff = make_tariff(energy, model.network, seconds)
    cases = make_cases(model, duration, at, loads, counts_today=is_corrected, kin=kin)
    if not is_corrected:
        cases = [before_corrections.plain_case(model.network, case, loads) for case in cases]
    model = replace(model, cases=cases, watches_pressure="negative_pressure" in switches)

    duplicates = _duplicates_that_share_limits(context)
    stated = StatedLimits(model, overall, loads, duplicates)
    normal_loads = {0, *(each.normal for each in kin)}
    normal_cases = [index for index, case in enumerate(cases) if case.load in normal_loads]
    stated.sets += _limits_on_starts(model, variables, normal_cases)
    stated.sets += list(_recovery_of_new_tanks(model, stated.sets, normal_cases))
    built = today(model)
    _check_limits(model, stated, built, keep_service)
    if is_corrected:
        table = _limit_table(model, stated, switches, built, keep_service)
    else:
        n_options = np.array([len(variable.options) for variable in variables])
        designs = largest(model, n_options), built
        sets = before_corrections.limit_sets(
            model, [overall, *loads], duplicates, switches, designs, keep_service
        )
        table = LimitTable(model, sets)
    allowed: list[LimitSet] = []
    if allow_today:
        allowed = [each for each in todays_misses(table, built) if len(each.elements)]
        table = table.with_bounds(allowed)
    _check_needs(objectives, table, variables, context, energy)
    first_margin_case = 0
    if margin:
        first_margin_case = next(i for i, case in enumerate(cases) if case.load == n_loads)
    if fixed_cost:
        fixed_cost *= annuity.factor("fixed_cost")
    shared_costs = []
    for decision, own in by_decision(variables):
        shared_costs += decision.shared_costs(own, context)
    if annuity.is_yearly:
        _check_yearly(annuity, shared_costs, energy)

    own_catalogs = [getattr(decision, "catalog", None) for decision in decisions]
    definition = Definition(
        context=context,
        model=model,
        variables=variables,
        costs=cost_table(variables),
        fixed_cost=float(fixed_cost),
        energy=energy,
        limits=table,
        strict_limits=table,
        easing=Easing({}),
        required_heads=stated.required_heads,
        objectives=objectives,
        input_files=paths_among([network.inp.name, catalog, *own_catalogs, *table_files(energy)]),
        today=built,
        shortfall=Shortfall(model, built),
        growth=growth,
        demand_margin=margin,
        first_margin_case=first_margin_case,
        has_stress_test=stress_test,
        fine_step=_fine_step(fine_step, model),
        allowed_today=tuple(allowed),
        shared_costs=tuple(shared_costs),
        leakage_reading=leakage_reading,
    )
    definition = with_practice(with_ratings(definition), practice)
    definition = with_budget(definition, budget)
    if lasting:
        return with_lasting(definition)
    return definition


def _base_load(network: Network, duration: Quantity | None, at: Quantity | None) -> Load:
    """The file's own case."""
    if duration is None:
        duration = f"{network.duration} s"
    return Load("base", duration=duration, at=at)


def _limits_on_starts(model: Model, variables: list[Variable], cases: list[int]) -> list[LimitSet]:
    """Those that schedules state. A full tank can stop a pump too, so they are always measured."""
    most: dict[str, int] = {}
    for decision, own in by_decision(variables):
        most |= decision.most_starts(own)
    if not most:
        return []
    pumps = np.array([model.network.link_index[name] for name in most])
    return [limit_set(model.network, "max_starts", case, pumps, [*most.values()]) for case in cases]


def _recovery_of_new_tanks(
    model: Model, stated: list[LimitSet], cases: list[int]
) -> Iterator[LimitSet]:
    """Else its first water would be a gift. A tank_recovery that the user states is kept."""
    network = model.network
    for case in cases:
        own = [each for each in stated if each.name == "tank_recovery" and each.case == case]
        covered = {node for each in own for node in each.elements.tolist()}
        if tanks := [node for node in network.risers if node not in covered]:
            levels = [network.tanks[node].level for node in tanks]
            yield limit_set(network, "tank_recovery", case, np.array(tanks), levels)


def _check_yearly(annuity: Annuity, shared_costs: list[SharedCost], energy: Energy | None) -> None:
    for shared in shared_costs:
        annuity.life(shared.asset)  # which refuses one without a life now, and not in a search
    if energy and not SHORTEST_SEASON <= energy.days <= LONGEST_YEAR:
        warnings.warn(
            f"With discount_rate and life, costs are for one year, but the energy is for "
            f"{energy.days:g} days. Give it those of a year's pumping, such as 365.",
            InputWarning,
            stacklevel=3,
        )


def _check_needs(
    objectives: Sequence[StatedObjective],
    table: LimitTable,
    variables: list[Variable],
    context: DecisionContext,
    energy: Energy | None,
) -> None:
    """That each objective has something to measure."""
    network = context.network
    for objective in map(objective_of, objectives):
        if objective.needs_least_head and not table.has_least_head:
            raise InputError(f"The objective {objective.name} needs min_pressure or min_head.")
    if "carbon" in objectives and not context.price_lists.is_missing:
        check_carbon(carbon_table(variables, context), variables, energy, bool(network.pumps))
    if "leakage" in objectives and not network.emitter.any():
        raise InputError(
            f"The objective leakage is the flow from emitters, and {network.inp.name} has none. "
            "State a law for it, with leakage (--leakage 20%)."
        )


def _fine_step(given: Quantity | bool | None, model: Model) -> int:
    """In seconds; 0 for none, or if the file's own step is as fine."""
    if given is None:
        given = bool(model.programmes)
    if given is False:
        return 0
    if not model.programmes:
        raise InputError("fine_step is for schedules. For other designs, use lasting.")
    seconds = USUAL_FINE_STEP
    if given is not True:
        seconds = round(parse_quantity(given, DURATIONS, "s", "fine_step"))
    if seconds < 0:
        raise InputError(f"fine_step must be a time such as '10 s', or 0 for none, not {given}.")
    if seconds >= model.network.times.hydraulic_step:
        return 0
    return seconds


def _overall_limits(keywords: dict[str, Any]) -> Limits:
    """Any keyword that is not a limit's is a misspelt one."""
    try:
        return Limits(**keywords)
    except ValidationError as error:
        known = [field.name for field in fields(Limits)]
        known += inspect.getfullargspec(make_definition).kwonlyargs
        raise InputError(explain(error, [*known, *PRACTICE_KEYS, *OTHER_KEYWORDS])) from None


def _stated_practice(keywords: dict[str, Any]) -> StatedPractice:
    try:
        return StatedPractice(**keywords)
    except ValidationError as error:
        raise InputError(explain(error, PRACTICE_KEYS)) from None


def _check_settings(energy: object, rules: object) -> None:
    if not isinstance(energy, Energy | None):
        raise InputError(f"energy must be Energy(price, days), not {energy!r}.")
    if rules not in range(1, RULES + 1):
        raise InputError(f"rules must be 1 to {RULES}, not {rules!r}. A newer release may know it.")


def _check_switches(**switches: object) -> None:
    for name, value in switches.items():
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}.")


def _duplicates_that_share_limits(context: DecisionContext) -> dict[int, int]:
    """By the link that each may be laid beside."""
    if context.rules == 1:
        return {}
    links = context.model.network.link_index
    return {links[old]: links[new] for old, new in context.additions.duplicates.items()}


def _check_limits(model: Model, stated: StatedLimits, built: Solved, keep_service: bool) -> None:
    applying = LimitTable(model, stated.sets).sets_in(model.all_cases)
    if next(applying, None) is None:
        raise InputError("No limit applies anywhere. Give min_pressure (--min-pressure).")
    if keep_service and not built.block_of(0).first_is_sound(0):
        message = "keep_service has no tanks or pumps to keep: as built, the network fails."
        warnings.warn(message, InputWarning, stacklevel=3)


def _limit_table(
    model: Model, stated: StatedLimits, switches: list[str], built: Solved, keep_service: bool
) -> LimitTable:
    """The stated limits, then the safeguards."""
    table = LimitTable(model, [*stated.sets, *safeguard_sets(model, stated.by_load, switches)])
    table = table.with_bounds(suction_allowances(table, built))
    if keep_service:
        return keeping_service(table, built)
    return table
