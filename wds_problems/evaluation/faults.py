"""What is never feasible, whatever the limits: how badly a batch fails, and why one design does."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from wds_problems.design.summary import listed, moment
from wds_problems.hydraulics.engine import steps_of
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.model.links import LinkKind, Status
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.solution import Failure, Service, Solution, Steps
from wds_problems.hydraulics.physics.service import LEAST_GAIN, LEAST_SPILL
from wds_problems.hydraulics.physics.zones import components

UNSOLVED = 1e9  # every column of G, for a design with no hydraulic solution at all
FAULT = 10.0  # the least violation that a fault adds
IMPOSSIBLE_LIFT = 10_000.0  # m; EPANET gives a pump of constant power any head that it takes
MORE_TRIALS = range(1, 13)
UNWATCHED_TANK = "Put a junction between the two, or give the link a control on the tank's level."


def _fault_rows(service: Service) -> tuple[np.ndarray, ...]:
    own = service.cut_off, service.overdraft, service.spill, service.backflow, service.unsettled
    return *own, service.pump_lift > IMPOSSIBLE_LIFT


def fault_violation(solution: Solution) -> np.ndarray:
    """For each design: 0, or more the more is cut off, made, lost or unsettled."""
    service = solution.service
    if not any(each.any() for each in _fault_rows(service)):
        return np.zeros(service.cut_off.shape[-1])
    sizes = (
        100 * service.cut_off.sum(axis=(0, 1)),
        np.sqrt(service.overdraft.sum(axis=(0, 1))),
        service.unsettled.sum(axis=(0, 1)),
        np.sqrt(service.spill.sum(axis=(0, 1))),
        np.sqrt(1000 * service.backflow.sum(axis=(0, 1))),
        (service.pump_lift > IMPOSSIBLE_LIFT).sum(axis=(0, 1)),
    )
    return np.sum([np.where(size > 0, FAULT + size, 0.0) for size in sizes], axis=0)


def unsolved_violation(model: Model, solution: Solution) -> np.ndarray:
    """From UNSOLVED down to half of it, as more of the cases and of their time balance."""
    durations = np.array([max(case.duration, 1) for case in model.cases])[:, None]
    undone = np.where(solution.failure, 1 - solution.failure_at / durations, 0.0)
    return UNSOLVED * (1 + undone.mean(axis=0)) / 2


def explain_faults(epanet: EpanetEngine, options: np.ndarray, solution: Solution) -> Iterator[str]:
    """Of the first design, naming the elements."""
    model, service = epanet.model, solution.service
    for index, case in enumerate(model.cases):
        load = f" in load {case.name}" if len(model.cases) > 1 else ""

        def when(time: int, load: str = load, duration: int = case.duration) -> str:
            start_clock = model.network.times.start_clock
            return load + (f" at {moment(time, start_clock)}" if duration else "")

        if failure := solution.failure[index, 0]:
            cause = "The network does not balance"
            cure = (
                "Look for controls that undo each other, or raise Trials in the file's [OPTIONS]."
            )
            if failure == Failure.SINGULAR:
                cause = "EPANET cannot solve the network's equations"
                cure = (
                    "Look for a part that only closed links or regulating valves join to the rest."
                )
            yield f"{cause}{when(solution.failure_at[index, 0])}. {cure}"
            continue
        overdrafts = service.overdraft[index, :, 0]
        if not any(each[index, :, 0].any() for each in _fault_rows(service)):
            continue
        alone, network = replace(model, cases=[case]), model.network
        [steps] = steps_of(EpanetEngine(alone) if len(model.cases) > 1 else epanet, options)
        if not len(steps.time):  # solved by itself, it has taken another path
            yield f"The network is too sensitive to rounding to give a result{load}."
            continue
        # First, as the water that is lost can be why another tank runs dry.
        for source in np.flatnonzero(service.spill[index, :, 0]).tolist():
            time, what, cure = _spill(alone, steps, source, service.spill[index, source, 0])
            tank = network.node_ids[network.n_junctions + source]
            yield f"Tank {tank} is full{when(time)}, and {what}. {cure}"
        if service.backflow[index, 0, 0]:
            for time, link, gain in _valves_adding_head(network, steps):
                head = f"{gain / network.units.length:.3g} {network.units.length_name}"
                yield (
                    f"Valve {network.link_ids[link]} runs backwards{when(time)}, and EPANET lets "
                    f"it add {head} of head. Put a pipe with a check valve in line with it, or "
                    "swap its ends."
                )
        if service.cut_off[index, 0, 0]:
            for time, what, why in islice(_cut_off(alone, options, steps), 1):
                yield f"{what}{when(time)}{why}."
        for source in np.flatnonzero(overdrafts).tolist():
            node = network.n_junctions + source
            time = steps.time[np.argmin(steps.head[:, node].round(3))]
            volume = overdrafts[source] / network.units.length**3
            extra = f"{volume:,.3g} {network.units.length_name}³ more than it holds"
            yield (
                f"Tank {network.node_ids[node]} runs dry{when(time)}, and EPANET lets it supply "
                f"{extra if case.duration else 'all the same'}."
            )
        for link, lift in zip(network.pumps, service.pump_lift[index, :, 0], strict=True):
            if lift > IMPOSSIBLE_LIFT and not service.cut_off[index, 0, 0]:
                lifts = np.diff(steps.head[:, network.ends[link]]).ravel()
                yield (
                    f"Pump {network.link_ids[link]} faces a head of "
                    f"{lifts.max() / network.units.length:,.0f} {network.units.length_name}"
                    f"{when(steps.time[lifts.argmax()])}, which no pump gives. Look for a dead end "
                    "or a tiny pipe beside it, and give it a curve in place of a power."
                )
        if service.unsettled[index, 0, 0]:
            step = int(np.argmax(steps.is_unsettled))
            links = _switching(model, index, options, steps, step)
            yield (
                f"The status of {listed('link', links) if links else 'a link'} does not settle"
                f"{when(steps.time[step])}, so the result depends on the number of trials."
            )


def _spill(model: Model, steps: Steps, source: int, volume: float) -> tuple[int, str, str]:
    """When a full tank is first filled, what happens then, and the cure."""
    network, node = model.network, model.network.n_junctions + source
    is_filled = steps.demand[:, node] > LEAST_SPILL
    step = int(np.argmax(np.where(is_filled, steps.head[:, node].round(3), -np.inf)))
    towards = np.sign(steps.flow[step]) * ((network.ends == node) @ [-1, 1])
    links = np.flatnonzero(towards > 0)
    what = "EPANET goes on filling it"
    if len(links):
        what += f" through {listed('link', [network.link_ids[link] for link in links])}"
    if model.cases[0].duration:
        what += f": {volume / network.units.length**3:,.4g} {network.units.length_name}³ vanish"
    if (network.ends[links] >= network.n_junctions).all(axis=1).any():
        why = (
            "EPANET 2.2 does not shut a link that comes straight from a reservoir or another tank."
        )
        return steps.time[step], what, f"{why} {UNWATCHED_TANK}"
    return steps.time[step], what, "Give the link a control on the tank's level."


def _valves_adding_head(network: Network, steps: Steps) -> Iterator[tuple[int, int, float]]:
    """The first time, the valve and the head that it adds."""
    for link in np.flatnonzero(np.isin(network.kind, (LinkKind.PBV, LinkKind.GPV))).tolist():
        flow, (upstream, downstream) = steps.flow[:, link], network.ends[link]
        gain = np.sign(flow) * (steps.head[:, downstream] - steps.head[:, upstream])
        adds = (gain > LEAST_GAIN) & (np.abs(flow) > network.convergence.flow_tolerance)
        if adds.any():
            yield steps.time[adds.argmax()], link, gain[adds.argmax()]


def _cut_off(model: Model, options: np.ndarray, steps: Steps) -> Iterator[tuple[int, str, str]]:
    """The time, what has no supply and why, at each step of a model's one case that has any."""
    network, n_nodes, devices = model.network, len(model.network.node_ids), model.network.devices
    is_laid = model.diameters(options, np.arange(len(network.link_ids)))[:, 0] > 0
    is_open = is_laid.copy()
    is_open[list(model.cases[0].closed)] = False
    kinds, sources = network.kind[devices], range(network.n_junctions, n_nodes)
    for step, time in enumerate(steps.time):
        status, setting = steps.status[step], steps.setting[step]
        excess = steps.flow[step, devices] - setting * network.units.flow
        is_forced = (kinds == LinkKind.FCV) & (status == Status.ACTIVE)
        for link in devices[is_forced & (excess > network.convergence.flow_tolerance)]:
            why = ": the junctions on one side of it have no other path"
            yield time, f"Valve {network.link_ids[link]} must pass more than its setting", why
        is_open[devices] = (status > Status.CLOSED) & ~((kinds == LinkKind.PUMP) & (setting == 0))
        part = components(n_nodes, network.ends[is_open], sources)
        asked = steps.demand[step, : network.n_junctions].copy()
        asked += steps.shortfall[step] if network.pressure_driven else 0
        asked[list(model.cases[0].excused)] = 0.0
        lost = np.flatnonzero((part[: len(asked)] > 0) & model.can_ask & (np.abs(asked) > 1e-13))
        if len(lost):
            around = np.flatnonzero(np.isin(part[network.ends], part[lost]).sum(axis=1) == 1)
            blocked = np.intersect1d(around, devices[status == Status.TANK_BLOCKED])
            causes = [
                f"tank {network.node_ids[node]} is "
                + (
                    "empty"
                    if steps.head[step, node] - network.elevation[node] < tank.min_level + 1e-3
                    else "full"
                )
                for node, tank in network.tanks.items()
                if node in network.ends[blocked]
            ]
            # Of links side by side, one that is not laid goes without saying.
            shut = np.setdiff1d(around, blocked)
            firsts = np.unique(network.ends[shut], axis=0, return_index=True)[1]
            shut = np.union1d(shut[firsts], shut[is_laid[shut]])
            if closed := [network.link_ids[link] for link in shut]:
                causes.append(f"{_are('link', closed)} closed")
            what = _are("Junction", [network.node_ids[junction] for junction in lost])
            yield (
                time,
                f"{what} cut off from every source",
                ": " * bool(causes) + ", and ".join(causes),
            )


def _are(noun: str, names: list[str]) -> str:
    return f"{listed(noun, names)} {'is' if len(names) == 1 else 'are'}"


def _switching(model: Model, case: int, options: np.ndarray, steps: Steps, step: int) -> list[str]:
    """The links whose status at this step changes with the number of trials."""
    network, changes = model.network, np.zeros(len(model.network.devices), bool)
    until = [model.cases[case]._replace(duration=int(steps.time[step]))]
    for more in MORE_TRIALS:
        convergence = network.convergence._replace(trials=network.convergence.trials + more)
        other = replace(model, network=replace(network, convergence=convergence), cases=until)
        other.accuracy = convergence.accuracy
        [again] = steps_of(EpanetEngine(other), options)
        if len(again.time) and (changes := again.status[-1] != steps.status[step]).any():
            break
    return [network.link_ids[link] for link in network.devices[changes]]
