"""A problem as releases defined it before their verdicts were corrected.

Stored checkpoints and studies hold a digest of that, and a stored design.inp was written by it. It
serves only to know them again, so what it gives may never change.
"""

from collections.abc import Sequence

import numpy as np

from wds_problems.definition.limits.baseline import Solved
from wds_problems.definition.limits.limit_set import LimitSet, for_case
from wds_problems.definition.limits.limit_table import LimitTable
from wds_problems.definition.limits.safeguards import safeguards_beside
from wds_problems.definition.limits.stated_limits import LoadLimits
from wds_problems.definition.limits.todays_service import keeping_service
from wds_problems.definition.loads.cases import demands_of
from wds_problems.definition.spec import Limits, Load
from wds_problems.hydraulics.model.conditions import is_due_on_level, timed_controls
from wds_problems.hydraulics.model.links import NO_SETTING
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import Action

ALLOWANCE = 1e-3


def plain_case(network: Network, case: Case, loads: Sequence[Load]) -> Case:
    """No rule acts, and a past control holds against a speed pattern."""
    switches = {}
    timers = timed_controls(network, case.start)
    for index, control in enumerate(network.controls):
        if not case.start or control.link in case.closed:
            continue
        is_on_source = control.node >= network.n_junctions
        is_due = is_on_source and is_due_on_level(network, control, case.source_levels(network))
        if is_due or timers.get(index):
            setting = control.setting
            if network.is_pipe[control.link]:
                setting = NO_SETTING
            switches[control.link] = Action(control.link, control.status, setting)
    own = {}
    if case.excused:
        own = demands_of(network, loads[case.load - 1])
    kept = {node: flow for node, flow in own.items() if not any(network.demands[node])}
    return case._replace(
        replaced=case.replaced | kept,
        switches=tuple(switches.values()),
        uncertain=(),
        is_plain=True,
    )


def limit_sets(
    model: Model,
    limits: Sequence[Limits],
    duplicates: dict[int, int],
    switches: list[str],
    designs: tuple[Solved, Solved],
    keep_service: bool,
) -> list[LimitSet]:
    """Each in full. `designs` are the largest and today's."""
    made: dict[tuple, tuple[list[LimitSet], list[LimitSet]]] = {}
    stated: list[LimitSet] = []
    inherited: list[LimitSet] = []
    guards: list[LimitSet] = []
    for index, case in enumerate(model.cases):
        key = case.load, *(node for node in case.added if not model.network.has_demand[node])
        if key not in made:
            customers = _customers(model.network, case)
            own = LoadLimits(model, index, limits[0], limits[case.load], duplicates, customers)
            made[key] = list(own.limit_sets()), own.inherited
        here = _applied(made[key][0], index, model)
        passed_on = [each._replace(case=index) for each in made[key][1]]
        stated += here
        inherited += passed_on
        guards += _applied(safeguards_beside(model, here, switches), index, model)
    sets = [*stated, *inherited, *(_eased(each, designs) for each in guards)]
    if keep_service:
        sets += _service(model, designs[1])
    return sets


def _service(model: Model, today: Solved) -> list[LimitSet]:
    """Every case has its high pressures first, even if they apply nowhere."""
    table = keeping_service(LimitTable(model, []), today)
    nowhere = table.sets[0].only(slice(0))
    sets = []
    for case in model.all_cases:
        own = {each.name: each for each in table.sets_in([case])}
        sets.append(own.get("high_pressure", nowhere._replace(case=case)))
        if "last_level" in own:
            sets.append(own["last_level"])
    return sets + [each for each in table.sets if each.kind.element == "pump"]


def _applied(sets: list[LimitSet], case: int, model: Model) -> list[LimitSet]:
    in_case = [for_case(each, case, model) for each in sets]
    return [each for each in in_case if len(each.elements)]


def _customers(network: Network, case: Case) -> np.ndarray:
    is_customer = network.has_demand.copy()
    for node, flow in case.replaced.items():
        if node not in case.excused:
            is_customer[node] = flow > 0
    is_customer[[node for node, flow in case.added.items() if flow > 0]] = True
    if not is_customer.any():
        return ~is_customer
    return is_customer


def _eased(limits: LimitSet, designs: tuple[Solved, Solved]) -> LimitSet:
    tolerance = limits.kind.tolerance
    least_excess = np.full(len(limits.elements), np.inf)
    for design in designs:
        if (least_excess <= tolerance).all():
            break
        block = design.block_of(limits.case)
        if block.first_is_sound(limits.case):
            least_excess = np.minimum(least_excess, block.overshoot(limits)[:, 0])
    fails = (least_excess > tolerance) & np.isfinite(least_excess)
    if not fails.any():
        return limits
    bound = limits.bound + limits.kind.side * np.where(fails, least_excess + ALLOWANCE, 0)
    return limits._replace(bound=bound)
