"""Making the arrays of a `Solution` and a `History`, in the sizes that a model needs."""

from collections.abc import Callable

import numpy as np

from wds_problems.hydraulics.jit.lanes import padded_count
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.solution import History, Service, Solution, Steps


def count_pressure_driven(network: Network) -> int:
    """The rows of an array by junction that is kept only if demand follows pressure."""
    if network.pressure_driven:
        return network.n_junctions
    return 0


def new_service(model: Model, timed: bool, allocate: Callable[[int], np.ndarray]) -> Service:
    """`allocate` makes an array with so many elements."""
    network = model.network
    n_supplied = 0
    if model.watches_pressure:
        n_supplied = network.n_junctions
    n_shut_in = 0
    if timed:
        n_shut_in = len(network.node_ids)
    return Service(
        supplied_head=allocate(n_supplied),
        shut_in=allocate(n_shut_in),
        asking_head=allocate(count_pressure_driven(network)),
        open_flow=allocate(len(network.devices)),
        setting_share=allocate(len(network.devices)),
        pump_flow=allocate(len(network.pumps)),
        pump_lift=allocate(len(network.pumps)),
        mean_flow=allocate(len(network.pumps)),
        overdraft=allocate(len(network.source_level)),
        spill=allocate(len(network.source_level)),
        time_empty=allocate(len(network.source_level)),
        backflow=allocate(1),
        cut_off=allocate(1),
        unsettled=allocate(1),
        energy_cost=allocate(len(network.pumps)),
        peak_power=allocate(min(len(network.pumps), 1)),
        starts=allocate(len(network.pumps)),
        least_run=allocate(len(network.pumps)),
        least_rest=allocate(len(network.pumps)),
        leakage=allocate(min(len(np.flatnonzero(network.emitter)), 1)),
    )


def empty_solution(model: Model, n_designs: int, timed: bool, n_cases: int) -> Solution:
    """For an engine to fill. `timed` leaves room for the times of the extremes."""
    network = model.network
    n_nodes = len(network.node_ids)
    n_links = len(network.link_ids)

    nothing = np.empty((n_cases, 0, n_designs))

    def zeros(rows: int) -> np.ndarray:
        if not rows:
            return nothing
        return np.zeros((n_cases, rows, n_designs))

    def extremes(count: int, rows: int) -> list[np.ndarray]:
        if model.is_steady:  # one step is its own least, greatest and last
            return [np.empty((n_cases, rows, n_designs))] * count
        return [np.empty((n_cases, rows, n_designs)) for _ in range(count)]

    head, head_low, head_high, head_end = extremes(4, n_nodes)
    flow, flow_low, flow_high = extremes(3, n_links)
    by_design = n_cases, n_designs
    n_timed_nodes = n_timed_links = 0
    if timed and not model.is_steady:
        n_timed_nodes = n_nodes
        n_timed_links = n_links
    return Solution(
        head=head,
        head_low=head_low,
        head_high=head_high,
        head_end=head_end,
        flow=flow,
        flow_low=flow_low,
        flow_high=flow_high,
        head_low_at=zeros(n_timed_nodes),
        head_high_at=zeros(n_timed_nodes),
        flow_low_at=zeros(n_timed_links),
        flow_high_at=zeros(n_timed_links),
        pump_power=zeros(len(network.pumps)),
        failure=np.zeros(by_design, np.int64),
        failure_at=np.zeros(by_design, np.int64),
        warnings=np.zeros(by_design, np.int64),
        service=new_service(model, timed, zeros),
    )


def empty_history(model: Model, n_designs: int, room: int, n_cases: int) -> History:
    """For an engine to fill, with `room` for so many steps of each design and case."""
    network = model.network
    shape = n_cases, n_designs, room
    n_nodes = len(network.node_ids)
    n_devices = len(network.devices)
    steps = Steps(
        time=np.empty(shape, np.int64),
        is_unsettled=np.empty(shape, np.int64),
        head=np.empty((*shape, n_nodes)),
        flow=np.empty((*shape, len(network.link_ids))),
        demand=np.empty((*shape, n_nodes)),
        shortfall=np.empty((*shape, count_pressure_driven(network))),
        status=np.empty((*shape, n_devices), np.int64),
        setting=np.empty((*shape, n_devices)),
        power=np.empty((*shape, len(network.pumps))),
    )
    return History(steps, np.zeros((n_cases, padded_count(n_designs)), np.int64))


def brief_history(model: Model, n_designs: int, room: int) -> History:
    """Of one case, with only what a simulation could be taken up from."""
    network = model.network
    history = empty_history(model, n_designs, 0, 1)
    shape = 1, n_designs, room
    nothing = np.empty((*shape, 0))
    steps = Steps(
        time=np.empty(shape, np.int64),
        is_unsettled=np.empty(shape, np.int64),
        head=np.empty((*shape, len(network.source_level))),
        flow=nothing,
        demand=nothing,
        shortfall=nothing,
        status=np.empty((*shape, len(network.devices)), np.int64),
        setting=np.empty((*shape, len(network.devices))),
        power=nothing,
    )
    return history._replace(steps=steps)


def gather(
    model: Model, shares: list[np.ndarray], parts: list[tuple[Solution, History]]
) -> tuple[Solution, History]:
    """The results of a batch, from those of the shares of its designs."""
    n_designs = sum(map(len, shares))
    first_solution, first_history = parts[0]
    n_cases = len(first_solution.failure)
    timed = first_solution.service.shut_in.size > 0
    solution = empty_solution(model, padded_count(n_designs), timed, n_cases)
    history = empty_history(model, n_designs, first_history.room, n_cases)
    for array in solution.arrays():
        array[..., n_designs:] = 0
    for designs, (part, steps) in zip(shares, parts, strict=True):
        solution.put(designs, part)
        history.put(designs, steps)
    return solution, history
