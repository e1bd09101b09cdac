"""Whether the network does its job, step by step: what no extreme of head or flow would show."""

from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.compiled import inlined, kernel, record_type, routine
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    Lanes,
    exp,
    fill,
    get,
    if_less,
    load,
    log,
    magnitude,
    maximum,
    put,
    put_where,
    spread,
    store,
)
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.model.links import LinkKind, Status
from wds_problems.hydraulics.model.solution import Service, Step
from wds_problems.hydraulics.physics.tanks import Sources, start_storage, volume_at
from wds_problems.hydraulics.physics.zones import Zones, flood, lay_gates

INSTANT = 3600.0  # seconds that a steady state, or a day's last step, stands for
ROUNDING = 1.5  # seconds of a tank's outflow that EPANET's whole seconds can be off by
LEAST_GAIN = 0.01  # m of head that a valve must add, to be told from a loose balance
LEAST_SPILL = 1e-4  # m3/s into a full tank, likewise
LAST_DROPS = 1e-3  # m, below which a tank counts as empty
LEAK = record_type(junction=np.int64, elevation=float, coefficient=float)


@by_reference
class Watch(NamedTuple):
    """Tables, and the state of WIDTH designs. `links`, `kind` and so on follow the devices."""

    zones: Zones
    shut_gates: np.ndarray  # those of a case are from `shut_start[case]` on
    shut_start: np.ndarray
    can_ask: np.ndarray  # by junction: 1 if it has a demand or an inflow in any case
    excused: np.ndarray  # those of a case that have emitters, from `excused_start[case]` on
    excused_start: np.ndarray
    asks: np.ndarray  # `can_ask` in the present case
    sources: Sources
    uses_reserve: np.ndarray  # by case
    emitters: np.ndarray  # of `LEAK`
    emitter_exponent: float
    links: np.ndarray
    kind: np.ndarray
    ends: np.ndarray
    setting_unit: np.ndarray
    elevations: np.ndarray  # of the `ends`
    flow_tolerance: float
    head_tolerance: float
    # as (element, lane)
    is_open: np.ndarray
    reached: np.ndarray
    storages: np.ndarray
    outflow: np.ndarray
    inflow: np.ndarray
    was_empty: np.ndarray
    leakage: np.ndarray
    pump_flow: np.ndarray


@routine
def start_watch(
    watch: Watch, service: Service, options: np.ndarray, column: int, case: int
) -> None:
    """Clears the service of the designs from `column` on, for a new case."""
    lay_gates(watch.zones, options, column, watch.is_open)
    for gate in watch.shut_gates[watch.shut_start[case] : watch.shut_start[case + 1]]:
        put(watch.is_open, gate, spread(0.0))
    for junction in range(len(watch.asks)):
        watch.asks[junction] = watch.can_ask[junction]
    for junction in watch.excused[watch.excused_start[case] : watch.excused_start[case + 1]]:
        watch.asks[junction] = 0.0
    sources = watch.sources
    for source, tank in enumerate(sources.rows):
        for lane in range(WIDTH):
            option = options[tank.variable, column + lane]
            storage = watch.storages[source, lane]
            start_storage(sources, source, option, watch.uses_reserve[case], storage)
    for least in (service.supplied_head, service.asking_head, service.open_flow):
        fill(least, np.inf)
    fill(service.setting_share, 1.0)
    for summed in (service.pump_flow, service.pump_lift, service.mean_flow, service.overdraft):
        fill(summed, 0.0)
    for summed in (service.shut_in, service.spill, service.backflow, watch.inflow):
        fill(summed, 0.0)
    for summed in (service.time_empty, watch.was_empty, service.leakage, watch.leakage):
        fill(summed, 0.0)
    for summed in (service.cut_off, service.unsettled, watch.outflow, watch.pump_flow):
        fill(summed, 0.0)


@routine
def watch_step(
    watch: Watch, service: Service, step: Step, last_time: np.ndarray, duration: int
) -> None:
    """Adds a step's new lanes to the service. Their steps before were at `last_time`.

    Lanes cannot branch apart, so here a condition is 1 or 0 in each, and "and" is a product.
    """
    is_new = get(step.is_new, 0)
    for lane in range(WIDTH):
        if step.is_new[0, lane]:
            span = step.time[0, lane] - last_time[0, lane]
            _watch_devices(watch, service, step, lane, span, duration)
            _watch_tanks(watch, service, step, lane, span, duration)
            service.unsettled[0, lane] += step.is_unsettled[0, lane]
    if len(watch.zones.outside):
        flood(watch.zones, watch.is_open, watch.reached)
        share = _share_cut_off(watch.zones, watch.asks, watch.reached, step)
        put_where(is_new, service.cut_off, 0, get(service.cut_off, 0) + share)
        for junction in watch.zones.outside[: len(service.shut_in)]:
            is_shut_in = is_new * (1.0 - get(watch.reached, watch.zones.of_node[junction]))
            put_where(is_shut_in, service.shut_in, junction, spread(1.0))
    for lane in range(WIDTH):
        if step.is_new[0, lane]:
            _watch_pumps(watch, service, step, lane)
    for junction in range(len(service.supplied_head)):
        zone = watch.zones.of_node[junction]
        is_supplied = is_new
        if zone:
            is_supplied = is_new * get(watch.reached, zone)
        _lower(is_supplied, service.supplied_head, junction, get(step.head, junction))
    for junction in range(len(service.asking_head)):
        asks = is_new * watch.asks[junction] * _asked(step, junction)
        _lower(asks, service.asking_head, junction, get(step.head, junction))
    if len(watch.emitters):
        _watch_emitters(watch, service, step, last_time, duration)


@routine
def _watch_emitters(
    watch: Watch, service: Service, step: Step, last_time: np.ndarray, duration: int
) -> None:
    """A step's outflow holds until the next. Nothing leaks where nothing is supplied."""
    is_new = get(step.is_new, 0)
    outflow = spread(0.0)
    for emitter in watch.emitters:
        height = get(step.head, emitter.junction) - emitter.elevation
        flow = emitter.coefficient * exp(watch.emitter_exponent * log(maximum(height, 1e-20)))
        zone = watch.zones.of_node[emitter.junction]
        if zone:
            flow = flow * get(watch.reached, zone)
        outflow += if_less(0.0, height, flow, 0.0)
    mean = outflow
    if duration:
        span = get(step.time, 0) - get(last_time, 0)
        mean = get(service.leakage, 0) + get(watch.leakage, 0) * span / duration
    put_where(is_new, service.leakage, 0, mean)
    put_where(is_new, watch.leakage, 0, outflow)


@inlined
def _lower(mask: Lanes, least: np.ndarray, row: int, value: Lanes) -> None:
    """Lowers a row of `least` to the value, in the lanes of the mask."""
    put_where(mask, least, row, if_less(value, get(least, row), value, get(least, row)))


@inlined
def _asked(step: Step, junction: int) -> Lanes:
    """What a junction asked for, whether or not it got it."""
    if len(step.shortfall):
        return get(step.demand, junction) + get(step.shortfall, junction)
    return get(step.demand, junction)


@routine
def _share_cut_off(zones: Zones, can_ask: np.ndarray, reached: np.ndarray, step: Step) -> Lanes:
    """The share of all demands and inflows that has no path to a source."""
    lost = spread(0.0)
    whole = spread(1e-30)
    for junction in range(len(can_ask)):
        asked = can_ask[junction] * magnitude(_asked(step, junction))
        whole += asked
        lost += asked * (1.0 - get(reached, zones.of_node[junction]))
    return if_less(1e-13, lost, lost / whole, 0.0)


@routine
def _watch_devices(
    watch: Watch, service: Service, step: Step, lane: int, span: float, duration: int
) -> None:
    """Notes how the pumps and valves of one lane work, and which gates are open."""
    pump = 0
    for device, link in enumerate(watch.links):
        status = step.status[device, lane]
        setting = step.setting[device, lane]
        flow = step.flow[link, lane]
        kind = watch.kind[device]
        if status > Status.CLOSED:
            service.open_flow[device, lane] = min(service.open_flow[device, lane], abs(flow))
        upstream = step.head[watch.ends[device, 0], lane]
        downstream = step.head[watch.ends[device, 1], lane]
        wanted = setting * watch.setting_unit[device]
        got = np.inf
        if kind == LinkKind.FCV and status == Status.FLOW_UNMET:
            got = flow
        elif kind == LinkKind.PSV and status == Status.PRESSURE_UNMET:
            got = upstream - watch.elevations[device, 0]
        elif kind == LinkKind.PRV and status == Status.PRESSURE_UNMET:
            got = wanted
            wanted = downstream - watch.elevations[device, 1]
        if wanted > 0:
            least_share = service.setting_share[device, lane]
            service.setting_share[device, lane] = min(least_share, got / wanted)
        limits_flow = kind == LinkKind.FCV and status == Status.ACTIVE
        if limits_flow and flow > wanted + watch.flow_tolerance:
            service.cut_off[0, lane] += 1 - wanted / flow  # EPANET forces it through, as if closed
        if kind == LinkKind.PBV or kind == LinkKind.GPV:
            # EPANET keeps their loss of head whichever way the water runs.
            gain = upstream - downstream
            if flow > 0:
                gain = -gain
            if gain > LEAST_GAIN and abs(flow) > watch.flow_tolerance:
                service.backflow[0, lane] += abs(flow)
        if kind != LinkKind.PUMP:
            continue
        if duration:
            service.mean_flow[pump, lane] += watch.pump_flow[pump, lane] * span / duration
        else:
            service.mean_flow[pump, lane] += flow
        watch.pump_flow[pump, lane] = flow
        pump += 1
    for row, gate in enumerate(watch.zones.gates):
        if gate.device >= 0:
            is_pump = watch.kind[gate.device] == LinkKind.PUMP
            is_idle = is_pump and not step.setting[gate.device, lane]
            is_open = step.status[gate.device, lane] > Status.CLOSED
            watch.is_open[row, lane] = is_open and not is_idle


@routine
def _watch_pumps(watch: Watch, service: Service, step: Step, lane: int) -> None:
    """Notes where on their curves the pumps work. Shut in, one has only rounding for its heads."""
    pump = -1
    for device, link in enumerate(watch.links):
        if watch.kind[device] != LinkKind.PUMP:
            continue
        pump += 1
        suction = watch.ends[device, 0]
        delivery = watch.ends[device, 1]
        if _is_shut_in(watch, suction, lane) and _is_shut_in(watch, delivery, lane):
            continue
        status = step.status[device, lane]
        speed = step.setting[device, lane]
        if speed > 0 and (status == Status.OPEN or status == Status.NO_LIFT):
            flow = step.flow[link, lane] / speed
            lift = (step.head[delivery, lane] - step.head[suction, lane]) / speed**2
            service.pump_flow[pump, lane] = max(service.pump_flow[pump, lane], flow)
            service.pump_lift[pump, lane] = max(service.pump_lift[pump, lane], lift)


@inlined
def _is_shut_in(watch: Watch, node: int, lane: int) -> bool:
    zone = watch.zones.of_node[node]
    return zone > 0 and not watch.reached[zone, lane]


@routine
def _watch_tanks(
    watch: Watch, service: Service, step: Step, lane: int, span: float, duration: int
) -> None:
    """EPANET can let an empty tank go on supplying, or a full one filling, and holds its level."""
    for source, tank in enumerate(watch.sources.rows):
        if not tank.is_tank:
            continue
        storage = watch.storages[source, lane]
        head = step.head[tank.node, lane]
        is_empty = head < storage.min_head + LAST_DROPS
        if is_empty and watch.was_empty[source, lane]:
            service.time_empty[source, lane] += span
        watch.was_empty[source, lane] = is_empty
        held = max(storage.volume - storage.min_volume, 0.0)
        overdraft = watch.outflow[source, lane] * (span - ROUNDING) - held
        room = max(storage.max_volume - storage.volume, 0.0)
        spill = watch.inflow[source, lane] * (span - ROUNDING) - room
        outflow = -step.demand[tank.node, lane]
        watch.inflow[source, lane] = 0.0
        watch.outflow[source, lane] = 0.0
        if -outflow > LEAST_SPILL and not tank.overflows:
            watch.inflow[source, lane] = -outflow
        if outflow > watch.flow_tolerance:
            watch.outflow[source, lane] = outflow
        storage.volume = volume_at(tank, storage, watch.sources.points, head)
        if span > ROUNDING:
            service.overdraft[source, lane] += max(overdraft, 0.0)
            service.spill[source, lane] += max(spill, 0.0)
        if step.time[0, lane] >= duration:
            if head <= storage.min_head + watch.head_tolerance:
                service.overdraft[source, lane] += watch.outflow[source, lane] * INSTANT
            if head >= storage.max_head - watch.head_tolerance:
                service.spill[source, lane] += watch.inflow[source, lane] * INSTANT


@kernel
def watch_pipes(
    zones: Zones,
    asked: np.ndarray,
    is_open: np.ndarray,
    reached: np.ndarray,
    options: np.ndarray,
    head: np.ndarray,
    supplied_head: np.ndarray,
    shut_in: np.ndarray,
    cut_off: np.ndarray,
) -> None:
    """As `watch_step`, for steady states of pipes alone with demands `asked[case, junction]`."""
    for column in range(0, options.shape[1], WIDTH):
        lay_gates(zones, options, column, is_open)
        flood(zones, is_open, reached)
        for case in range(len(head)):
            lost = spread(0.0)
            whole = 1e-30
            for junction in range(asked.shape[1]):
                is_supplied = get(reached, zones.of_node[junction])  # 1 or 0 in each lane
                whole += abs(asked[case, junction])
                lost += abs(asked[case, junction]) * (1.0 - is_supplied)
                if shut_in.shape[1]:
                    store(shut_in[case], junction, column, 1.0 - is_supplied)
                if supplied_head.shape[1]:
                    value = if_less(0.0, is_supplied, load(head[case], junction, column), np.inf)
                    store(supplied_head[case], junction, column, value)
            store(cut_off[case], 0, column, lost / whole)
