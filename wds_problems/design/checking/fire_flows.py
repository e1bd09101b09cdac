"""The fire flow that is available at each hydrant."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wds_problems.definition.limits.kinds import LEAST_HEAD_KINDS
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.definition.limits.safeguards import station_junctions
from wds_problems.definition.loads.hours import load_name
from wds_problems.design.checking.flow_bracket import MOST_TIMES_REQUIRED, FlowBracket
from wds_problems.design.checking.verdicts import CaseVerdicts
from wds_problems.design.twins import shown_cases
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.solver import HydraulicSolver
from wds_problems.words import clock, listed_with_verb

MOST_LINK_STEPS = 3_000_000  # of all the hydrants that are worked out, with one flow each
FEWEST_HYDRANTS = 3  # that are worked out, however large the network
TOO_CLOSE = 1e-3  # m; with so little slack the engines could disagree, and EPANET decides
NOT_WORKED_OUT = "not worked out"


class FireFlow(NamedTuple):
    """One hydrant in one load. Flows are in the file's unit, on top of the junction's own demand.

    Of an event with several starts, it is that of the worst.

    available: the greatest draw for which the load's least pressures hold, to 0.1%. It is None
        where there are too many hydrants to work out all, and this is not among the tightest.
    limited_by: what stops it there, in words, such as "junction J7".
    passes: whether the required fire meets every limit of the load.
    note: what the flow alone would hide, such as junctions left out for failing with no fire.
    left_out: those junctions.
    """

    junction: str
    load: str
    required: float
    available: float | None
    limited_by: str
    passes: bool = True
    note: str = ""
    left_out: tuple[str, ...] = ()


class _Hydrant(NamedTuple):
    case: int
    node: int


def fire_flows(verdicts: CaseVerdicts, engine: Engine) -> list[FireFlow]:
    """In the order of the loads and their hydrants. The `engine` is one of the kind to use."""
    model = verdicts.definition.model
    hydrants = _hydrants(model, shown_cases(model))
    if not hydrants:
        return []
    trials = _FireTrials(verdicts, engine)
    brackets = trials.search(_within_budget(verdicts))
    by_place: dict[tuple[int, int], list[_Hydrant]] = {}
    for hydrant in hydrants:
        by_place.setdefault((model.cases[hydrant.case].load, hydrant.node), []).append(hydrant)
    return [_at_worst_start(verdicts, starts, brackets) for starts in by_place.values()]


def _at_worst_start(
    verdicts: CaseVerdicts, starts: list[_Hydrant], brackets: dict[_Hydrant, FlowBracket]
) -> FireFlow:
    """Only an event has more than one."""
    tried = [each for each in starts if each in brackets]
    worst = min(tried, key=lambda each: brackets[each].holds_at, default=starts[0])
    row = _row(verdicts, worst, brackets.get(worst))
    row = row._replace(passes=all(verdicts.passes(each.case) for each in starts))
    if len(starts) == 1 or not tried:
        return row
    among = f"its {len(starts):,} starts"
    if len(tried) < len(starts):
        among = f"the {len(tried):,} tightest of {among}"
    begins = clock(verdicts.definition.model.cases[worst.case].begins)
    return row._replace(note=f"From {begins}, the worst of {among}. {row.note}".rstrip())


def _hydrants(model: Model, cases: range | list[int]) -> list[_Hydrant]:
    hydrants = []
    for case in cases:
        added = model.cases[case].added
        hydrants += [_Hydrant(case, node) for node, flow in added.items() if flow > 0]
    return hydrants


def _within_budget(verdicts: CaseVerdicts) -> list[_Hydrant]:
    model = verdicts.definition.model
    chosen: list[_Hydrant] = []
    link_steps = 0
    for hydrant in _hydrants(model, verdicts.tightest_first(shown_cases(model))):
        own = len(model.network.link_ids) * model.regular_steps(model.cases[hydrant.case])
        if link_steps + own <= MOST_LINK_STEPS or len(chosen) < FEWEST_HYDRANTS:
            chosen.append(hydrant)
            link_steps += own
    return sorted(chosen)


class _FireTrials:
    """Solves the design with other flows at its hydrants, all of them at once."""

    def __init__(self, verdicts: CaseVerdicts, engine: Engine) -> None:
        self._model = verdicts.definition.model
        self._limits = verdicts.definition.limits
        self._options = verdicts.options
        self._engine = engine
        self._is_station = np.zeros(self._model.network.n_junctions, bool)
        self._is_station[station_junctions(self._model)] = True

    def search(self, hydrants: list[_Hydrant]) -> dict[_Hydrant, FlowBracket]:
        brackets = dict(self._without_fire(hydrants))
        while unfinished := [each for each in hydrants if not brackets[each].is_closed]:
            flows = [brackets[each].next_flow() for each in unfinished]
            cases = list(map(self._drawing, unfinished, flows))
            for index, block in enumerate(self._blocks(cases)):
                bracket = brackets[unfinished[index]]
                slack = self._slack(unfinished[index], block, index)
                if flows[index] == bracket.required and _is_too_close(slack):
                    block = self._in_epanet(cases[index])
                    slack = self._slack(unfinished[index], block, 0)
                bracket.take(flows[index], slack)
        return brackets

    def _without_fire(self, hydrants: list[_Hydrant]) -> Iterator[tuple[_Hydrant, FlowBracket]]:
        """Hydrants that are taken in turn share that state."""
        sharing: dict[object, list[_Hydrant]] = {}
        for hydrant in hydrants:
            case = self._model.cases[hydrant.case]
            key: object = hydrant
            if case.is_pooled:
                key = case.load, case.switches, case.levels, case.begins
            if case.is_pooled and len(case.added) > 1:  # an event, whose other fires burn on
                key = hydrant
            sharing.setdefault(key, []).append(hydrant)
        groups = list(sharing.values())
        cases = [self._drawing(group[0], 0.0) for group in groups]
        for index, block in enumerate(self._blocks(cases)):
            for hydrant in groups[index]:
                required = self._model.cases[hydrant.case].added[hydrant.node]
                slack = self._slack(hydrant, block, index)
                yield hydrant, FlowBracket(hydrant.node, required, slack)

    def _drawing(self, hydrant: _Hydrant, flow: float) -> Case:
        """Any other fires of its case burn as required."""
        case = self._model.cases[hydrant.case]
        return case._replace(added=case.added | {hydrant.node: flow})

    def _blocks(self, cases: list[Case]) -> Iterator[Block]:
        """For each case, the block that has it."""
        engine = self._engine.for_model(replace(self._model, cases=cases))
        for own in engine.model.blocks:
            block = self._solved(engine.main, own)
            for case in own:
                if block.solution.failure[block.row(case), 0] and engine.name == "batch":
                    yield self._solved(engine.reference, range(case, case + 1))
                else:
                    yield block

    def _in_epanet(self, case: Case) -> Block:
        return self._solved(EpanetEngine(replace(self._model, cases=[case])), range(1))

    def _solved(self, engine: HydraulicSolver, cases: range) -> Block:
        solution = engine.solve(self._options, 1, cases=cases)[0]
        first_lane = solution.mapped(lambda array: array[..., :1])
        return Block(engine.model, cases, first_lane, self._options[:, :1])

    def _slack(self, hydrant: _Hydrant, block: Block, case: int) -> np.ndarray | None:
        """Each junction's head over its least, in metres. None if the heads mean nothing."""
        if not block.first_is_sound(case):
            return None
        slack = np.full(self._model.network.n_junctions, np.inf)
        for limits in self._least_pressures(hydrant.case):
            own = -block.excess(limits._replace(case=case))[:, 0] * limits.unit
            slack[limits.elements] = np.minimum(slack[limits.elements], own)
        return slack

    def _least_pressures(self, case: int) -> Iterator[LimitSet]:
        for limits in self._limits.sets_in([case]):
            if limits.name == "negative_pressure":
                # A pump's suction is allowed what it has today in the required fire, whatever
                # that is, and so would hold every hydrant to just its required flow.
                is_eased = limits.bound < limits.datum
                yield limits.only(~(is_eased & self._is_station[limits.elements]))
            elif limits.name in LEAST_HEAD_KINDS:
                yield limits


def _is_too_close(slack: np.ndarray | None) -> bool:
    return slack is not None and bool(np.abs(slack).min() < TOO_CLOSE)


def _row(verdicts: CaseVerdicts, hydrant: _Hydrant, bracket: FlowBracket | None) -> FireFlow:
    model = verdicts.definition.model
    network = model.network
    case = model.cases[hydrant.case]
    required = float(f"{case.added[hydrant.node] / network.units.flow:.12g}")
    passes = verdicts.passes(hydrant.case)
    row = FireFlow(
        network.node_ids[hydrant.node], load_name(case), required, None, NOT_WORKED_OUT, passes
    )
    if bracket is None:
        return row._replace(note="There are too many hydrants, and only the tightest are tried.")
    available = _rounded_down(bracket.holds_at / network.units.flow)
    if bracket.is_enough:
        available = max(available, required)
    limited_by = _limit_in_words(bracket, network.node_ids)
    note = " ".join(_notes(verdicts, hydrant.case, bracket))
    left_out = tuple(network.node_ids[node] for node in bracket.left_out)
    return row._replace(available=available, limited_by=limited_by, note=note, left_out=left_out)


def _notes(verdicts: CaseVerdicts, case: int, bracket: FlowBracket) -> Iterator[str]:
    node_ids = verdicts.definition.model.network.node_ids
    if len(bracket.left_out):
        names = [node_ids[node] for node in bracket.left_out]
        failing = listed_with_verb("junction", names, "fails", "fail")
        yield f"Not counted: {failing} even without this fire."
    elif bracket.is_enough and not verdicts.passes(case):
        yield "The pressures hold in the required fire, but another limit fails."
    for limits in verdicts.definition.allowed_today:
        is_own = limits.case == case and limits.name in LEAST_HEAD_KINDS
        if is_own and bracket.failing_junction in limits.elements.tolist():
            yield "The limiting junction is held only to what it has today in the required fire."
            return


def _limit_in_words(bracket: FlowBracket, node_ids: list[str]) -> str:
    if bracket.fails_at is None:
        return f"nothing up to {MOST_TIMES_REQUIRED} times the required flow"
    if bracket.failing_junction is None:
        return "loss of supply"
    return f"junction {node_ids[bracket.failing_junction]}"


def _rounded_down(flow: float) -> float:
    """To five digits, so that it never claims more than holds."""
    if flow <= 0:
        return 0.0
    decimals = 4 - int(np.floor(np.log10(flow)))
    return round(float(np.floor(flow * 10.0**decimals + 1e-6)) / 10.0**decimals, decimals)
