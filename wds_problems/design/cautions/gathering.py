"""All of one design's cautions, in the order in which they are shown."""

from typing import Protocol

import numpy as np

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.rating_limits import without_ratings
from wds_problems.design import ratings
from wds_problems.design.as_written import WrittenDesign
from wds_problems.design.cautions.of_design import cautions, epanet_warnings, outages
from wds_problems.design.cautions.of_loads import load_cautions
from wds_problems.design.equipment import Equipment
from wds_problems.design.events import by_event
from wds_problems.design.operation import wording as operation_wording
from wds_problems.design.operation.operation import PumpOperation
from wds_problems.design.round_trip import RoundTrip
from wds_problems.design.stress.stress_test import StressTest
from wds_problems.design.stress.wording import expired_timers
from wds_problems.design.survey import Survey
from wds_problems.design.twins import model_without_twins, shown_cases, twin_cases
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.hydraulics.model.model import Model
from wds_problems.words import Caution


class CautionedDesign(Protocol):
    """What is read of a `Design`."""

    definition: Definition
    equipment: Equipment
    hydraulics: HydraulicResult
    solved: bool
    feasible: bool
    x: np.ndarray

    @property
    def written(self) -> RoundTrip: ...
    @property
    def survey(self) -> Survey: ...
    @property
    def choices(self) -> list[Choice]: ...
    @property
    def operation(self) -> PumpOperation | None: ...
    @property
    def stress_test(self) -> StressTest | None: ...
    @property
    def excused(self) -> dict[str, list[str]]: ...
    def block_of(self, case: int) -> Block: ...


def all_cautions(design: CautionedDesign, at_fine_step: HydraulicResult | None) -> list[Caution]:
    definition = design.definition
    found = []
    if design.written.difference:
        found.append(_written_file(design))
    of_loads = without_ratings(definition)
    if design.solved:
        found += cautions(of_loads, design.survey, design.block_of)
        found += ratings.unchecked_pipes(definition, design.choices)
    if definition.has_schedules and design.operation:
        found += operation_wording.schedule_cautions(design.operation)
        if at_fine_step and design.feasible and definition.energy:
            found += operation_wording.flattered_bill(design.operation, at_fine_step.daily_bill[0])
    found += operation_wording.allowed_today(definition, design.equipment)
    found += load_cautions(model_without_twins(of_loads.model), design.equipment)
    found += ratings.unknown_states(definition)
    found += outages(_each_outage_once(design.excused, definition.model))
    if design.stress_test:
        found += expired_timers(definition, design.stress_test.days, design.equipment)
    if design.solved:
        codes = design.hydraulics.solution.warnings[of_loads.model.all_cases, 0]
        codes[0] |= design.written.warnings
        said_already = np.bitwise_or.reduce(codes[shown_cases(of_loads.model)])
        codes[twin_cases(of_loads.model)] &= ~said_already
        found += epanet_warnings(of_loads, codes)
    return found


def _each_outage_once(excused: dict[str, list[str]], model: Model) -> dict[str, list[str]]:
    names = [model.cases[cases[0]].name for cases in by_event(model, shown_cases(model))]
    return {name: excused[name] for name in names if name in excused}


def _written_file(design: CautionedDesign) -> Caution:
    definition = design.definition
    message = f"In EPANET, the written file is not this design: {design.written.difference}"
    cure = "The network is very sensitive to rounding. Tighten Accuracy in its [OPTIONS]."
    if design.feasible and design.written.opens and definition.model.cases[0].duration:
        if WrittenDesign(definition, design.x).holds("epanet"):
            message += " It meets the limits all the same."
        else:
            message += " As the file has it, the design misses a limit."
    return Caution("written_file", message, cure)
