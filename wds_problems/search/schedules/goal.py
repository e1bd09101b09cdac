"""What one walk aims at: its weighing of the objectives, and the margins that it must keep."""

from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.model.tariff import Tariff
from wds_problems.search.schedules.limits import LimitColumns
from wds_problems.search.schedules.trials import Trial
from wds_problems.words import DAY, HOUR


class Allowance(NamedTuple):
    """What the file's step hides, as proofs have shown: by column of G, and at each tank's ends."""

    excess: np.ndarray
    ends: np.ndarray  # as (bottom or top, tank)


class Standing(NamedTuple):
    """Less is better."""

    violation: float
    score: float


class Goal(NamedTuple):
    """The score is `F @ weights`. In its terms, `tariff` prices a kW for a second, and its peak."""

    weights: np.ndarray
    tariff: Tariff
    columns: LimitColumns
    allowance: Allowance
    may_add_spells: bool

    def standing(self, trial: Trial) -> Standing:
        violation = self.columns.violation(trial.G + self.allowance.excess)
        return Standing(float(violation), float(trial.F @ self.weights))

    def excess(self, trial: Trial) -> np.ndarray:
        return trial.excess + self.allowance.excess


def weighted_tariff(definition: Definition, weights: np.ndarray) -> Tariff:
    """Where nothing prices the energy, it is still better saved."""
    weight_of = {
        each.name: weight for each, weight in zip(definition.criteria, weights, strict=True)
    }
    days = 0.0
    if definition.energy:
        days = definition.energy.days * weight_of.get("cost", 0.0)
    tariff = definition.tariff
    prices = days * tariff.prices + weight_of.get("energy", 0.0)
    if not prices.any():
        prices = prices + 1e-9
    a_day = DAY / definition.model.cases[0].duration
    peak_price = days * tariff.demand_charge + weight_of.get("peak_power", 0.0)
    return Tariff(tariff.starts, prices * a_day / HOUR, peak_price)
