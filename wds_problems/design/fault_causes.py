"""Why one design has a fault, in sentences that name the elements, the time and the cure."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from wds_problems.design.equipment import Equipment
from wds_problems.design.events import by_event
from wds_problems.evaluation.faults import IMPOSSIBLE_LIFT, fault_tables
from wds_problems.hydraulics.engine import steps_of
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.model.equipment import as_held, reserve_level
from wds_problems.hydraulics.model.links import LinkKind, Status
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.solution import Failure, Solution, Steps
from wds_problems.hydraulics.physics.service import LEAST_GAIN, LEAST_SPILL
from wds_problems.hydraulics.physics.zones import components
from wds_problems.words import counted, listed, listed_with_verb, moment

MORE_TRIALS = range(1, 13)
UNWATCHED_TANK = "Put a junction between the two, or give the link a control on the tank's level."


def explain_faults(epanet: EpanetEngine, options: np.ndarray, solution: Solution) -> Iterator[str]:
    """Of the first design. An event is explained at its first start that has any."""
    model = epanet.model
    has_fault = solution.failure[:, 0] != 0
    for table in fault_tables(solution.service):
        has_fault |= table[:, :, 0].any(axis=1)
    cases = np.flatnonzero(has_fault).tolist()
    if not all(model.cases[case].accuracy for case in cases):  # twins would say the same again
        cases = [case for case in cases if not model.cases[case].accuracy]
    cases = [case for case in cases if _is_reached(model, solution, case)]
    for first, *others in by_event(model, cases):
        sentences = _CaseFaults(epanet, options, solution, first).sentences()
        for sentence in islice(sentences, 1):
            if others:
                sentence += f" It also has a fault from {counted(len(others), 'other start')}."
            yield sentence
        yield from sentences


def _is_reached(model: Model, solution: Solution, index: int) -> bool:
    """False for an event whose normal run has failed before it starts."""
    case = model.cases[index]
    for normal, other in enumerate(model.cases[:index]):
        if case.origin is None or other.name == case.origin.name:
            has_failed = case.origin and solution.failure[normal, 0]
            return not (has_failed and solution.failure_at[normal, 0] <= case.begins)
    return True


class _CaseFaults:
    """The solution says what went wrong. The case is solved again, step by step, to find where."""

    def __init__(
        self, epanet: EpanetEngine, options: np.ndarray, solution: Solution, index: int
    ) -> None:
        self.epanet = epanet
        self.options = options
        self.solution = solution
        self.index = index
        self.model = epanet.model
        self.equipment = Equipment(epanet.model, options[:, 0])
        self.network = self.equipment.network
        self.case = epanet.model.cases[index]
        self.service = solution.service
        self.in_load = ""
        if len(self.model.cases) > 1:
            self.in_load = f" in load {self.case.name}"

    def sentences(self) -> Iterator[str]:
        if self.solution.failure[self.index, 0]:
            yield self._failure()
            return
        if not any(self._own(table).any() for table in fault_tables(self.service)):
            return
        if not len(self.steps.time):  # solved by itself, it has taken another path
            yield f"The network is too sensitive to rounding to give a result{self.in_load}."
            return
        # First, as the water that is lost can be why another tank runs dry.
        for source in np.flatnonzero(self._own(self.service.spill)).tolist():
            yield self._spill(source)
        if self._own(self.service.backflow)[0]:
            yield from self._valves_adding_head()
        is_cut_off = self._own(self.service.cut_off)[0]
        if is_cut_off:
            yield from islice(self._cut_off(), 1)
        for source in np.flatnonzero(self._own(self.service.overdraft)).tolist():
            yield self._overdraft(source)
        for link, lift in zip(self.network.pumps, self._own(self.service.pump_lift), strict=True):
            if lift > IMPOSSIBLE_LIFT and not is_cut_off:
                yield self._impossible_lift(link)
        if self._own(self.service.unsettled)[0]:
            yield self._unsettled()

    @cached_property
    def steps(self) -> Steps:
        engine = self.epanet
        if len(self.model.cases) > 1:
            engine = EpanetEngine(replace(self.model, cases=[self.case]))
        return steps_of(engine, self.options)[0]

    def _own(self, table: np.ndarray) -> np.ndarray:
        """This case's row, of the first design."""
        return table[self.index, :, 0]

    def _when(self, time: int) -> str:
        if not self.case.duration:
            return self.in_load
        return f"{self.in_load} at {moment(time, self.network.times.start_clock)}"

    def _failure(self) -> str:
        when = self._when(self.solution.failure_at[self.index, 0])
        if self.solution.failure[self.index, 0] == Failure.SINGULAR:
            return (
                f"EPANET cannot solve the network's equations{when}. Look for a part that only "
                "closed links or regulating valves join to the rest."
            )
        return (
            f"The network does not balance{when}. Look for controls that undo each other, or raise "
            "Trials in the file's [OPTIONS]."
        )

    def _spill(self, source: int) -> str:
        network = self.network
        steps = self.steps
        node = network.n_junctions + source
        is_filled = steps.demand[:, node] > LEAST_SPILL
        step = int(np.argmax(np.where(is_filled, steps.head[:, node].round(3), -np.inf)))
        flow = steps.flow[step]
        flows_in = ((network.ends[:, 1] == node) & (flow > 0)) | (
            (network.ends[:, 0] == node) & (flow < 0)
        )
        links = np.flatnonzero(flows_in)
        text = f"Tank {network.node_ids[node]} is full{self._when(steps.time[step])}"
        text += ", and EPANET goes on filling it"
        if len(links):
            text += f" through {listed('link', [network.link_ids[link] for link in links])}"
        if self.case.duration:
            volume = self._own(self.service.spill)[source] / network.units.length**3
            text += f": {volume:,.4g} {network.units.length_name}³ vanish"
        joins_sources = (network.ends[links] >= network.n_junctions).all(axis=1)
        if joins_sources.any():
            return (
                f"{text}. EPANET 2.2 does not shut a link that comes straight from a reservoir or "
                f"another tank. {UNWATCHED_TANK}"
            )
        return f"{text}. Give the link a control on the tank's level."

    def _overdraft(self, source: int) -> str:
        units = self.network.units
        node = self.network.n_junctions + source
        time = self.steps.time[np.argmin(self.steps.head[:, node].round(3))]
        supplied = "all the same"
        if self.case.duration:
            volume = self._own(self.service.overdraft)[source] / units.length**3
            supplied = f"{volume:,.3g} {units.length_name}³ more than it holds"
        text = (
            f"Tank {self.network.node_ids[node]} runs dry{self._when(time)}, and EPANET lets it "
            f"supply {supplied}."
        )
        if self.case.origin:
            text += " If others can take over, add a control that shuts its pipe just before."
        return text

    def _valves_adding_head(self) -> Iterator[str]:
        network = self.network
        for link in np.flatnonzero(np.isin(network.kind, (LinkKind.PBV, LinkKind.GPV))).tolist():
            flow = self.steps.flow[:, link]
            gain = np.sign(flow) * self._lifts(link)
            adds = (gain > LEAST_GAIN) & (np.abs(flow) > network.convergence.flow_tolerance)
            if adds.any():
                step = adds.argmax()
                head = f"{gain[step] / network.units.length:.3g} {network.units.length_name}"
                yield (
                    f"Valve {network.link_ids[link]} runs backwards"
                    f"{self._when(self.steps.time[step])}, and EPANET lets it add {head} of head. "
                    "Put a pipe with a check valve in line with it, or swap its ends."
                )

    def _lifts(self, link: int) -> np.ndarray:
        """From its first node to its second, at each step."""
        first, second = self.network.ends[link]
        return self.steps.head[:, second] - self.steps.head[:, first]

    def _impossible_lift(self, link: int) -> str:
        units = self.network.units
        lifts = self._lifts(link)
        return (
            f"Pump {self.network.link_ids[link]} faces a head of "
            f"{lifts.max() / units.length:,.0f} {units.length_name}"
            f"{self._when(self.steps.time[lifts.argmax()])}, which no pump gives. Look for a dead "
            "end or a tiny pipe beside it, and give it a curve in place of a power."
        )

    @cached_property
    def _is_laid(self) -> np.ndarray:
        links = np.arange(len(self.network.link_ids))
        return self.model.diameters(self.options, links)[:, 0] > 0

    def _cut_off(self) -> Iterator[str]:
        """What has no supply and why, at each step that has any."""
        network = self.network
        for step, time in enumerate(self.steps.time):
            for link in self._forced_valves(step):
                yield (
                    f"Valve {network.link_ids[link]} must pass more than its setting"
                    f"{self._when(time)}: the junctions on one side of it have no other path."
                )
            zones = self._zones(step)
            lost = np.flatnonzero((zones[: network.n_junctions] > 0) & self._is_asking(step))
            if len(lost):
                names = [network.node_ids[junction] for junction in lost]
                text = listed_with_verb("Junction", names, "is", "are")
                text += f" cut off from every source{self._when(time)}"
                if causes := self._causes(step, zones, lost):
                    text += f": {', and '.join(causes)}"
                yield f"{text}."

    def _forced_valves(self, step: int) -> np.ndarray:
        """The flow control valves that pass more than their settings."""
        network = self.network
        devices = network.devices
        excess = self.steps.flow[step, devices] - self.steps.setting[step] * network.units.flow
        is_active = self.steps.status[step] == Status.ACTIVE
        is_regulating = is_active & (network.kind[devices] == LinkKind.FCV)
        return devices[is_regulating & (excess > network.convergence.flow_tolerance)]

    def _zones(self, step: int) -> np.ndarray:
        """A label for each node's zone, which is 0 where it has an open path to a source."""
        network = self.network
        n_nodes = len(network.node_ids)
        is_pump = network.kind[network.devices] == LinkKind.PUMP
        is_stopped = is_pump & (self.steps.setting[step] == 0)
        is_open = self._is_laid.copy()
        is_open[list(self.case.closed)] = False
        is_open[network.devices] = (self.steps.status[step] > Status.CLOSED) & ~is_stopped
        return components(n_nodes, network.ends[is_open], range(network.n_junctions, n_nodes))

    def _is_asking(self, step: int) -> np.ndarray:
        asked = self.steps.demand[step, : self.network.n_junctions].copy()
        if self.network.pressure_driven:
            asked += self.steps.shortfall[step]
        asked[list(self.case.excused)] = 0.0
        return self.model.can_ask & (np.abs(asked) > 1e-13)

    def _causes(self, step: int, zones: np.ndarray, lost: np.ndarray) -> list[str]:
        """The tanks and closed links around the zones of the junctions that are `lost`."""
        network = self.network
        is_end_lost = np.isin(zones[network.ends], zones[lost])
        around = np.flatnonzero(is_end_lost[:, 0] != is_end_lost[:, 1])
        is_blocked = self.steps.status[step] == Status.TANK_BLOCKED
        around = around[self.equipment.has_link[around]]
        blocked = np.intersect1d(around, network.devices[is_blocked])
        causes = []
        for node, tank in self.equipment.tanks.items():
            if node not in network.ends[blocked]:
                continue
            lowest = tank.min_level
            if self.case.uses_reserve:
                lowest = reserve_level(network, node)
            if self.steps.head[step, node] - network.elevation[node] < lowest + 1e-3:
                causes.append(f"tank {network.node_ids[node]} is empty")
            else:
                causes.append(f"tank {network.node_ids[node]} is full")
        held = as_held(self.model, self.case, self.options[:, 0])
        unpowered = np.intersect1d(around, np.intersect1d(held.closed, self.case.unpowered))
        if len(unpowered):
            names = self.equipment.link_ids(unpowered.astype(int))
            causes.append(f"{listed_with_verb('pump', names, 'has', 'have')} no power")
        # Of links side by side, one that is not laid goes without saying.
        shut = np.setdiff1d(around, np.union1d(blocked, unpowered))
        is_beside = (network.ends[shut, None] == network.ends[blocked]).all(axis=2).any(axis=1)
        shut = shut[self._is_laid[shut] | ~(is_beside & network.is_pipe[shut])]
        firsts = np.unique(network.ends[shut], axis=0, return_index=True)[1]
        shut = np.union1d(shut[firsts], shut[self._is_laid[shut]])
        if len(shut):
            names = [network.link_ids[link] for link in shut]
            causes.append(f"{listed_with_verb('link', names, 'is', 'are')} closed")
        return causes

    def _unsettled(self) -> str:
        step = int(np.argmax(self.steps.is_unsettled))
        what = "a link"
        if links := self._switching(step):
            what = listed("link", links)
        return (
            f"The status of {what} does not settle{self._when(self.steps.time[step])}, so the "
            "result depends on the number of trials."
        )

    def _switching(self, step: int) -> list[str]:
        """The links whose status at this step changes with the number of trials."""
        network = self.network
        until = [self.case._replace(duration=int(self.steps.time[step]))]
        for more in MORE_TRIALS:
            convergence = network.convergence._replace(trials=network.convergence.trials + more)
            model = replace(
                self.model,
                network=replace(network, convergence=convergence),
                cases=until,
                accuracy=convergence.accuracy,
            )
            [again] = steps_of(EpanetEngine(model), self.options)
            if not len(again.time):
                continue
            differs = again.status[-1] != self.steps.status[step]
            if differs.any():
                return [network.link_ids[link] for link in network.devices[differs]]
        return []
