"""What is kept of each hydraulic step. Both engines show their steps to this code."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, routine
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    Lanes,
    fill,
    get,
    if_less,
    magnitude,
    put,
    put_where,
    spread,
    store,
    total,
)
from wds_problems.hydraulics.jit.references import array_at, by_reference
from wds_problems.hydraulics.model.solution import (
    NO_PAUSE,
    Failure,
    History,
    Service,
    Solution,
    Step,
    Stretch,
)
from wds_problems.hydraulics.physics.metering import PumpMeter, meter_step, start_meter
from wds_problems.hydraulics.physics.service import Watch, start_watch, watch_step

N_SERVICE_FIELDS = len(Service._fields)


@by_reference
class Extremes(NamedTuple):
    """Of heads or of flows, as (element, lane). Fields that end in `_at` are times."""

    at_peak: np.ndarray
    low: np.ndarray
    high: np.ndarray
    low_at: np.ndarray
    high_at: np.ndarray


@by_reference
class Record(NamedTuple):
    """What the steps so far add up to, as (element, lane). `energy` is in kJ."""

    n_junctions: int
    head: Extremes
    flow: Extremes
    last_head: np.ndarray
    last_power: np.ndarray
    energy: np.ndarray
    mean_power: np.ndarray
    # one row each
    is_valid: np.ndarray
    last_time: np.ndarray
    peak_demand: np.ndarray
    watch: Watch
    meter: PumpMeter
    service: Service


@routine
def clear(record: Record, options: np.ndarray, column: int, case: int) -> None:
    """Starts a new record, for one case of the designs from `column` on."""
    start_watch(record.watch, record.service, options, column, case)
    start_meter(record.meter, record.service)
    for extremes in (record.head, record.flow):
        fill(extremes.low, np.inf)
        fill(extremes.high, -np.inf)
    for array in (record.last_power, record.energy, record.last_time):
        fill(array, 0.0)
    fill(record.peak_demand, -np.inf)


@routine
def record_step(step: Step, record: Record, duration: int, timed: bool) -> None:
    """Adds a step's new lanes to the record. `timed` also keeps the times of the extremes."""
    is_new = get(step.is_new, 0)
    time = get(step.time, 0)
    watch_step(record.watch, record.service, step, record.last_time, duration)
    meter_step(record.meter, record.service, step, record.last_time, record.last_power, duration)
    demand = spread(0.0)
    for junction in range(record.n_junctions):
        demand += get(step.demand, junction)
    # By more than rounding, so that of equal peaks both engines take the first.
    lowered = demand - 1e-9 * magnitude(demand)
    is_peak = if_less(get(record.peak_demand, 0), lowered, is_new, 0.0)
    put_where(is_peak, record.peak_demand, 0, demand)
    _copy(is_peak, step.head, record.head.at_peak)
    _copy(is_peak, step.flow, record.flow.at_peak)
    _copy(if_less(time, duration, 0.0, is_new), step.head, record.last_head)
    _update_extremes(record.head, step.head, False, step, timed)
    _update_extremes(record.flow, step.flow, True, step, timed)
    span = time - get(record.last_time, 0)
    for pump in range(len(step.power)):
        energy = get(record.energy, pump) + get(record.last_power, pump) * span
        put_where(is_new, record.energy, pump, energy)
    _copy(is_new, step.power, record.last_power)
    _copy(is_new, step.time, record.last_time)


@routine
def _copy(mask: Lanes, source: np.ndarray, target: np.ndarray) -> None:
    """Copies a work array, in the lanes of the mask."""
    if not total(mask):
        return
    for row in range(len(source)):
        put_where(mask, target, row, get(source, row))


@routine
def _update_extremes(
    extremes: Extremes, values: np.ndarray, by_magnitude: bool, step: Step, timed: bool
) -> None:
    is_new = get(step.is_new, 0)
    time = get(step.time, 0)
    for row in range(len(values)):
        value = get(values, row)
        low = get(extremes.low, row)
        high = get(extremes.high, row)
        size = value
        greatest = high
        if by_magnitude:  # the greatest keeps its sign, and is minus infinity before any step
            size = magnitude(value)
            greatest = if_less(-np.inf, high, magnitude(high), high)
        size = if_less(0.0, is_new, size, np.nan)  # which no comparison lets through
        put(extremes.low, row, if_less(size, low, size, low))
        put(extremes.high, row, if_less(greatest, size, value, high))
        if timed:
            put(extremes.low_at, row, if_less(size, low, time, get(extremes.low_at, row)))
            put(extremes.high_at, row, if_less(greatest, size, time, get(extremes.high_at, row)))


@routine
def keep_step(step: Step, history: History, case: int, column: int) -> None:
    """Adds the new lanes' step to the history of the designs from `column` on."""
    steps = history.steps
    for lane in range(WIDTH):
        design = column + lane
        k = history.n_steps[case, design]
        if not step.is_new[0, lane]:
            continue
        history.n_steps[case, design] += 1
        if k >= steps.time.shape[2]:
            continue
        steps.time[case, design, k] = step.time[0, lane]
        steps.is_unsettled[case, design, k] = step.is_unsettled[0, lane]
        for device in range(len(step.status)):
            steps.status[case, design, k, device] = step.status[device, lane]
        for values, kept in (
            (step.head, steps.head),
            (step.flow, steps.flow),
            (step.demand, steps.demand),
            (step.shortfall, steps.shortfall),
            (step.setting, steps.setting),
            (step.power, steps.power),
        ):
            first = len(values) - kept.shape[3]  # a brief history has only the last rows
            for row in range(kept.shape[3]):
                kept[case, design, k, row] = values[first + row, lane]


@inlined
def pauses(stretch: Stretch, history: History, design: int, time: int) -> bool:
    """Whether the stretch ends with this design's step at this time, which has been kept."""
    if stretch.until == NO_PAUSE:
        return False
    return time >= stretch.until or history.n_steps[0, design] >= history.steps.time.shape[2]


@routine
def write_out(record: Record, duration: int, solution: Solution, case: int, column: int) -> None:
    """Fills WIDTH designs of the solution, whose failures are known. Those that failed get 0."""
    valid = record.is_valid
    for lane in range(WIDTH):
        has_failed = solution.failure[case, column + lane] != Failure.NONE
        valid[0, lane] = not has_failed and record.peak_demand[0, lane] > -np.inf
    for pump in range(len(record.energy)):
        power = get(record.last_power, pump)
        if duration:
            power = get(record.energy, pump) / duration
        put(record.mean_power, pump, power)
    _write(valid, record.mean_power, solution.pump_power[case], column)
    if solution.head_low.ctypes.data != solution.head.ctypes.data:
        _write(valid, record.head.low, solution.head_low[case], column)
        _write(valid, record.head.high, solution.head_high[case], column)
        _write(valid, record.last_head, solution.head_end[case], column)
        _write(valid, record.flow.low, solution.flow_low[case], column)
        _write(valid, record.flow.high, solution.flow_high[case], column)
    _write_service(valid, record.service, solution.service, case, column)
    _write(valid, record.head.at_peak, solution.head[case], column)
    _write(valid, record.flow.at_peak, solution.flow[case], column)
    _write(valid, record.head.low_at, solution.head_low_at[case], column)
    _write(valid, record.head.high_at, solution.head_high_at[case], column)
    _write(valid, record.flow.low_at, solution.flow_low_at[case], column)
    _write(valid, record.flow.high_at, solution.flow_high_at[case], column)


@routine
def _write_service(
    valid: np.ndarray, source: Service, target: Service, case: int, column: int
) -> None:
    for field in range(N_SERVICE_FIELDS):
        _write(valid, array_at(source, field), array_at(target, field)[case], column)


@routine
def _write(valid: np.ndarray, source: np.ndarray, target: np.ndarray, column: int) -> None:
    mask = get(valid, 0)
    for row in range(len(target)):
        store(target, row, column, if_less(0.0, mask, get(source, row), 0.0))
