"""What a design comes to beside its cost, in sentences: capital, standby, carbon and leakage."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.design.checking.verdicts import CaseVerdicts
from wds_problems.design.standby import StationPower
from wds_problems.design.twins import twin_cases
from wds_problems.design.wording import InMoney
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.words import listed, money

HAVE_SENTENCES = ("cost", "shortfall", "carbon", "leakage")  # of the objectives


class CountedDesign(Protocol):
    """What these sentences read of a `Design`."""

    definition: Definition
    x: np.ndarray
    hydraulics: HydraulicResult

    @property
    def sound_cases(self) -> np.ndarray: ...
    @property
    def capital(self) -> float: ...
    @property
    def standby(self) -> list[StationPower]: ...
    @property
    def case_verdicts(self) -> CaseVerdicts: ...


def carbon_of(design: CountedDesign) -> float | None:
    if not design.sound_cases[0]:
        return None
    return float(design.hydraulics.carbon[0])


def leakage_of(design: CountedDesign) -> float | None:
    if not (design.definition.network.emitters_are_leaks and design.sound_cases[0]):
        return None
    return float(design.hydraulics.leakage[0])


def carbon_unit(definition: Definition) -> str:
    if definition.context.annuity.is_yearly:
        return "kg CO2-e a year"
    return "kg CO2-e"


def what_is_bought(design: CountedDesign, in_money: InMoney = money) -> list[str]:
    """Any standby power, and the capital behind yearly costs."""
    is_yearly = design.definition.context.annuity.is_yearly
    said = []
    for each in design.standby:
        text = f"Standby power at {each.station}: {listed('pump', each.pumps, most=12)}, "
        text += f"{each.power:,.1f} kW, for {in_money(each.capital)}"
        if is_yearly:
            text += f", or {in_money(each.cost)} a year"
        said.append(f"{text}.")
    if is_yearly and not design.definition.is_as_built:
        said.append(f"Costs are for a year. The capital to spend is {in_money(design.capital)}.")
    return said


def carbon_and_leakage(design: CountedDesign, before: CountedDesign) -> list[str]:
    """The network as it stands is its own `before`."""
    definition = design.definition
    said = []
    carbon = carbon_of(design)
    if definition.counts_carbon and carbon is not None:
        text = f"Carbon: {carbon:,.0f} {carbon_unit(definition)}"
        text += _parts_of_carbon(design, carbon)
        today = carbon_of(before)
        if before is not design and today is not None:
            text += f", against {today:,.0f} today"
        said.append(f"{text}.")
    leakage = leakage_of(design)
    if leakage is not None:
        text = f"Leakage: {_flow_text(leakage)} {definition.units.flow_name} on average"
        today = leakage_of(before)
        if before is not design and today is not None:
            text += f", against {_flow_text(today)} today"
        said.append(f"{text}.")
    return said


def _flow_text(flow: float) -> str:
    if abs(flow) >= 1000:
        return f"{flow:,.0f}"
    return f"{flow:.4g}"


def _parts_of_carbon(design: CountedDesign, carbon: float) -> str:
    definition = design.definition
    energy = definition.energy
    if not (energy and energy.carbon):
        return ", all in the works"
    pumping = f"from {energy.days:,g} days of pumping"
    if energy.days == 1:
        pumping = "from a day of pumping"
    works = float(definition.carbon[np.arange(len(design.x)), design.x].sum())
    if not works:
        return f", all {pumping}"
    return f" ({works:,.0f} in the works and {carbon - works:,.0f} {pumping})"


def at_second_accuracy(design: CountedDesign, in_money: InMoney = money) -> list[str]:
    definition = design.definition
    twins = twin_cases(definition.model)
    if not twins:
        return []
    verdicts = design.case_verdicts
    accuracy = f"an accuracy of {definition.model.cases[twins[0]].accuracy:g}"
    n_failing = len(twins) - sum(map(verdicts.passes, twins))
    if n_failing:
        text = f"At {accuracy}, {n_failing:,} of {len(twins):,} case(s) fail"
    elif all(map(verdicts.passes, definition.model.all_cases)):
        text = f"It also holds at {accuracy}"
    else:
        text = f"Its periods hold at {accuracy}"
    energy = definition.energy
    if energy and design.sound_cases[[0, twins[0]]].all():
        block = verdicts.alone(twins[0])
        alone = replace(definition, model=block.model)
        bill = HydraulicResult(alone, block.options, block.solution, 1).daily_bill[0]
        counted = design.hydraulics.daily_bill[0]
        text += f". Pumping then costs {in_money(bill * energy.days)}, "
        text += f"against the {in_money(counted * energy.days)} that is counted"
    return [f"{text}."]
