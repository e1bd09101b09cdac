"""What a pump's meter shows: its bill, its starts, and its shortest run and rest.

A step is billed at the power that it draws. EPANET's own report prices it after the rules have
fired for the next step, and so misbills the pumps that rules switch.
"""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import Row, inlined, record_type, routine
from wds_problems.hydraulics.jit.lanes import WIDTH, fill
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.model.operations import DAY
from wds_problems.hydraulics.model.solution import Service, Step
from wds_problems.hydraulics.model.tariff import Tariff

HOURS_A_DAY = 24

# One pump of one design. A spell is a run or a rest, and the first has no length until it ends.
DUTY = record_type(
    is_on=bool,
    since=float,
    began_on=bool,
    first_spell=float,
    day=np.int64,
    starts_that_day=float,
    starts_on_first_day=float,
)


@by_reference
class PumpMeter(NamedTuple):
    """`duties` is (pump, lane). By lane, `period` is the tariff's; -1 before the first step."""

    tariff: Tariff
    duties: np.ndarray
    period: np.ndarray


@routine
def start_meter(meter: PumpMeter, service: Service) -> None:
    for lane in range(WIDTH):
        meter.period[lane] = -1
    for summed in (service.energy_cost, service.peak_power, service.starts):
        fill(summed, 0.0)
    for least in (service.least_run, service.least_rest):
        fill(least, float(DAY))


@routine
def meter_step(
    meter: PumpMeter,
    service: Service,
    step: Step,
    last_time: np.ndarray,
    last_power: np.ndarray,
    duration: int,
) -> None:
    """Adds a step's new lanes. Their steps before were at `last_time`, and drew `last_power`."""
    if not len(step.power):
        return
    for lane in range(WIDTH):
        if not step.is_new[0, lane]:
            continue
        time = step.time[0, lane]
        is_first = meter.period[lane] < 0
        if is_first:
            _begin(meter, service, step, lane, duration)
        else:
            _bill(meter, service, last_power, lane, last_time[0, lane], time, duration)
        if time >= duration and not is_first:  # the last step lasts for no time
            for pump in range(len(step.power)):
                _close_circle(meter.duties[pump, lane], service, pump, lane, time)
            continue
        drawn = 0.0
        for pump in range(len(step.power)):
            drawn += step.power[pump, lane]
            duty = meter.duties[pump, lane]
            if (step.power[pump, lane] > 0) != duty.is_on:
                _switch(duty, service, pump, lane, time)
        service.peak_power[0, lane] = max(service.peak_power[0, lane], drawn)


@inlined
def _begin(meter: PumpMeter, service: Service, step: Step, lane: int, duration: int) -> None:
    meter.period[lane] = 0
    for pump in range(len(step.power)):
        duty = meter.duties[pump, lane]
        duty.is_on = step.power[pump, lane] > 0
        duty.began_on = duty.is_on
        duty.since = step.time[0, lane]
        duty.first_spell = 0.0
        duty.day = 0
        duty.starts_that_day = 0.0
        duty.starts_on_first_day = 0.0
        if not duration:  # a steady state stands for a whole day
            energy = HOURS_A_DAY * step.power[pump, lane]
            service.energy_cost[pump, lane] = energy * meter.tariff.prices[pump, 0]


@inlined
def _bill(
    meter: PumpMeter,
    service: Service,
    power: np.ndarray,
    lane: int,
    since: float,
    until: float,
    duration: int,
) -> None:
    """A price may change within a step."""
    tariff = meter.tariff
    while since < until:
        period = meter.period[lane]
        end = until
        if period + 1 < len(tariff.starts) and tariff.starts[period + 1] <= until:
            end = float(tariff.starts[period + 1])
            meter.period[lane] += 1
        hours = HOURS_A_DAY * max(end - since, 0.0) / duration
        for pump in range(len(power)):
            service.energy_cost[pump, lane] += (
                power[pump, lane] * hours * tariff.prices[pump, period]
            )
        since = max(since, end)


@inlined
def _note_spell(service: Service, pump: int, lane: int, is_run: bool, seconds: float) -> None:
    if is_run:
        service.least_run[pump, lane] = min(service.least_run[pump, lane], seconds)
    else:
        service.least_rest[pump, lane] = min(service.least_rest[pump, lane], seconds)


@inlined
def _switch(duty: Row, service: Service, pump: int, lane: int, time: float) -> None:
    if duty.first_spell:
        _note_spell(service, pump, lane, duty.is_on, time - duty.since)
    else:
        duty.first_spell = time - duty.since
    duty.is_on = not duty.is_on
    duty.since = time
    if not duty.is_on:
        return
    day = int(time) // DAY
    if day != duty.day:
        duty.day = day
        duty.starts_that_day = 0.0
    duty.starts_that_day += 1
    if day == 0:
        duty.starts_on_first_day += 1
    service.starts[pump, lane] = max(service.starts[pump, lane], duty.starts_that_day)


@inlined
def _close_circle(duty: Row, service: Service, pump: int, lane: int, end: float) -> None:
    """The period is taken to repeat, so its last spell goes on into its first."""
    if not duty.first_spell:
        return
    last_spell = end - duty.since
    if duty.is_on == duty.began_on:
        _note_spell(service, pump, lane, duty.is_on, last_spell + duty.first_spell)
        return
    _note_spell(service, pump, lane, duty.is_on, last_spell)
    _note_spell(service, pump, lane, duty.began_on, duty.first_spell)
    if duty.began_on:
        service.starts[pump, lane] = max(service.starts[pump, lane], duty.starts_on_first_day + 1)
