"""The nearest problem: the limits that one design misses are eased to what that design reaches."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import FIRM_KINDS
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.definition.limits.limit_table import Key, LimitTable
from wds_problems.definition.long_runs import at_settled_levels, long_runs, settled_hours
from wds_problems.definition.selection import ids_of
from wds_problems.design.reach.findings import UnmetLimit
from wds_problems.design.reach.probes import NOISE
from wds_problems.design.reach.unsupplied import unsupplied_junctions, without_junctions
from wds_problems.evaluation.days.course import follow, until_settled
from wds_problems.evaluation.fine_step import FineStepCheck
from wds_problems.evaluation.sweep import solve_designs
from wds_problems.hydraulics.engine import Engine

# The allowance beyond what the design reaches: the greater of these, but no more than its miss.
SHARE_OF_MISS = 0.05
LEAST_ALLOWANCE = 0.5  # m, or what counts as so much


def nearest_definition(
    definition: Definition, simulator: Engine, x: np.ndarray, unmet: Iterable[UnmetLimit] = ()
) -> Definition:
    """All that `x` meets is held in full. So are the `FIRM_KINDS`, unless they are `unmet` by all.

    Junctions that no design supplies are left out. No other fault is forgiven.
    """
    whole = without_junctions(definition, unsupplied_junctions(definition.model))
    if whole is not definition:
        simulator = simulator.for_model(whole.model)
    misses = _Misses(whole, simulator, whole.options(np.reshape(x, (1, -1))))
    beyond_all = {(each.limit, each.id) for each in unmet}
    changes = []
    for limits, overshoot in misses.measured():
        is_eased = overshoot > limits.kind.tolerance
        if limits.name in FIRM_KINDS:
            ids = ids_of(whole.model.network, limits.kind.element)
            is_eased &= [(limits.name, ids[each]) in beyond_all for each in limits.elements]
        changes.append(_eased(limits.only(is_eased), overshoot[is_eased]))
    return replace(
        whole,
        limits=whole.limits.with_bounds(changes),
        strict_limits=whole.strict_limits.with_bounds(changes),
    )


def _eased(limits: LimitSet, overshoot: np.ndarray) -> LimitSet:
    metre = limits.unit / limits.metres  # in SI
    allowance = np.maximum(SHARE_OF_MISS * overshoot, LEAST_ALLOWANCE * metre)
    allowance = np.maximum(np.minimum(allowance, overshoot), NOISE * metre)
    bound = limits.bound + limits.kind.side * (overshoot + allowance)
    if limits.kind.reads == "flow_low":  # below 0, a closed link would fail it
        bound = np.maximum(bound, 0.0)
    return limits._replace(bound=bound)


class _Misses:
    """How far one design is beyond each limit, at its worst in all the checks that apply it."""

    def __init__(self, definition: Definition, simulator: Engine, options: np.ndarray) -> None:
        self._definition = definition
        self._simulator = simulator
        self._options = options
        self._found: dict[Key, tuple[LimitSet, np.ndarray]] = {}

    def measured(self) -> list[tuple[LimitSet, np.ndarray]]:
        """The sets that it misses anywhere, each with the overshoot of its elements in SI."""
        definition = self._definition
        settled = definition
        if definition.lasting:
            settled = self._run_on()
        self._solve(settled, list(definition.model.all_cases))
        if definition.fine_step:
            fine = FineStepCheck(definition, self._simulator)
            self._solve(fine.definition, definition.normal_cases)
        return list(self._found.values())

    def _run_on(self) -> Definition:
        """Takes in the long runs, and gives the definition at the levels that they settle at."""
        definition = self._definition
        levels = {}
        for run in long_runs(definition):
            limits = run.definition.limits
            horizon = until_settled(run)._replace(ignored=np.arange(limits.size))
            engine = self._simulator.for_model(run.definition.model)
            [course] = follow(run, engine, self._options, 1, horizon)
            if course.has_fault:
                break
            self._take(course.block, limits, [run.normal])
            if course.lasts and not run.is_fine:
                hours = settled_hours(definition)
                levels[run.normal] = {hour: course.settled_levels(hour) for hour in hours}
        if definition.settling_cases and len(levels) == len(definition.normal_cases):
            return at_settled_levels(definition, levels)
        return definition

    def _solve(self, part: Definition, stands_for: list[int]) -> None:
        engine = self._simulator
        if part is not self._definition:
            engine = engine.for_model(part.model)

        def take(block: Block) -> None:
            self._take(block, part.limits, stands_for)

        solve_designs(replace(part, objectives=("cost",)), engine, self._options, 1, watch=take)

    def _take(self, block: Block, table: LimitTable, stands_for: list[int]) -> None:
        """`stands_for` has, for each case of the block's model, the problem's own."""
        for limits in table.sets_in(block.cases):
            if block.solution.failure[block.row(limits.case), 0]:
                continue
            overshoot = np.nan_to_num(block.overshoot(limits)[:, 0], posinf=0.0)
            if (overshoot > limits.kind.tolerance).any():
                self._note(limits._replace(case=stands_for[limits.case]), overshoot)

    def _note(self, limits: LimitSet, overshoot: np.ndarray) -> None:
        """A case can have two sets of a name, of which `with_bounds` takes one change."""
        key = limits.name, limits.case
        if key not in self._found:
            stated = self._stated(key)
            self._found[key] = stated, np.zeros(len(stated.elements))
        stated, worst = self._found[key]
        _, mine, theirs = np.intersect1d(stated.elements, limits.elements, return_indices=True)
        overshoot = overshoot[theirs]
        if limits.name == "tank_recovery":  # a share of the first level, which may have settled
            wanted = (limits.bound - limits.datum)[theirs]
            overshoot = overshoot * (stated.bound - stated.datum)[mine] / np.maximum(wanted, 1e-9)
        worst[mine] = np.maximum(worst[mine], overshoot)

    def _stated(self, key: Key) -> LimitSet:
        name, case = key
        sets = [each for each in self._definition.limits.sets_in([case]) if each.name == name]
        elements, first = np.unique(
            np.concatenate([each.elements for each in sets]), return_index=True
        )
        return sets[0]._replace(
            elements=elements,
            bound=np.concatenate([each.bound for each in sets])[first],
            datum=np.concatenate([each.datum for each in sets])[first],
        )
