"""Following designs through their normal runs, from which their events start."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from wds_problems.hydraulics.jit.lanes import in_whole_lanes
from wds_problems.hydraulics.model.allocation import brief_history
from wds_problems.hydraulics.model.equipment import raised_floors
from wds_problems.hydraulics.model.event_starts import NOT_CARRIED, EventStarts
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.solution import History, Solution

MOST_KEPT = 128  # traces
MOST_KEPT_VALUES = 20_000_000


class Tracer(Protocol):
    """An engine for a model of one case."""

    model: Model

    def trace(
        self, options: np.ndarray, n_designs: int, history: History, most_steps: int = 0
    ) -> Solution:
        """Solves the first designs, and fills a brief history. `most_steps` is as in `Stretch`."""


class RunTrace(NamedTuple):
    """One design's steps: its sources' heads, and its devices' statuses and settings."""

    time: np.ndarray
    head: np.ndarray
    status: np.ndarray
    setting: np.ndarray

    def heads_at(self, times: np.ndarray) -> np.ndarray:
        """As (time, source). Between two steps, EPANET holds the flows."""
        return np.column_stack([np.interp(times, self.time, heads) for heads in self.head.T])


class NormalRuns:
    """For one engine's model. `make_engine` makes another of its kind.

    A design's events are solved in several calls, so the latest traces are kept.
    """

    def __init__(self, model: Model, make_engine: Callable[[Model], Tracer]) -> None:
        self.model = model
        self._make_engine = make_engine
        self._engines: dict[str, Tracer] = {}
        self._kept: dict[tuple[str, bytes], RunTrace] = {}
        self._room = 0
        self._lock = threading.Lock()

    def run(
        self, normal: Case, options: np.ndarray, n_designs: int, most_steps: int = 0
    ) -> tuple[Solution, list[RunTrace]]:
        """Solves the first designs in this case, and keeps their traces."""
        if normal.name not in self._engines:
            self._engines[normal.name] = self._make_engine(replace(self.model, cases=[normal]))
        engine = self._engines[normal.name]
        room = max(self._room, 4 * self.model.regular_steps(normal), most_steps + 1)
        while True:
            history = brief_history(engine.model, n_designs, room)
            solution = engine.trace(options, n_designs, history, most_steps)
            if history.n_steps.max() <= room:
                break
            room = self._room = int(history.n_steps.max())
        traces = []
        for design in range(n_designs):
            steps = history.of(0, design)
            kept = steps.time, steps.head, steps.status, steps.setting
            traces.append(RunTrace(*map(np.copy, kept)))
            if not (most_steps and solution.failure[0, design]):
                self._keep((normal.name, options[:, design].tobytes()), traces[-1])
        return solution, traces

    def _keep(self, key: tuple[str, bytes], trace: RunTrace) -> None:
        most = min(MOST_KEPT, 1 + MOST_KEPT_VALUES // (1 + sum(each.size for each in trace)))
        with self._lock:
            self._kept.pop(key, None)
            self._kept[key] = trace
            while len(self._kept) > most:
                del self._kept[next(iter(self._kept))]

    def traces(self, normal: Case, options: np.ndarray, n_designs: int) -> list[RunTrace]:
        keys = [(normal.name, options[:, design].tobytes()) for design in range(n_designs)]
        found = [self._kept.get(key) for key in keys]
        missing = np.flatnonzero([each is None for each in found])
        if len(missing):
            _, new = self.run(normal, in_whole_lanes(options, missing), len(missing))
            for design, trace in zip(missing, new, strict=True):
                found[design] = trace
        return [each for each in found if each is not None]

    @cached_property
    def _no_starts(self) -> EventStarts:
        return self._empty_starts(0, 0)

    def _empty_starts(self, n_events: int, n_lanes: int) -> EventStarts:
        network = self.model.network
        by_device = n_events, len(network.devices), n_lanes
        return EventStarts(
            row_of_case=np.full(len(self.model.cases), -1),
            head=np.zeros((n_events, len(network.source_level), n_lanes)),
            status=np.full(by_device, NOT_CARRIED),
            setting=np.zeros(by_device),
            is_reached=np.zeros((n_events, 1, n_lanes), bool),
        )

    def starts(self, options: np.ndarray, n_designs: int, cases: Sequence[int]) -> EventStarts:
        """For those of these cases that are events."""
        model = self.model
        if not model.has_events:
            return self._no_starts
        events = [case for case in cases if model.cases[case].origin]
        starts = self._empty_starts(len(events), options.shape[1])
        starts.row_of_case[events] = range(len(events))
        origins = [model.cases[case].origin for case in events]
        for normal in {each.name: each for each in origins if each}.values():
            rows = np.flatnonzero(
                [each is not None and each.name == normal.name for each in origins]
            )
            times = np.array([model.cases[events[row]].begins for row in rows])
            for design, trace in enumerate(self.traces(normal, options, n_designs)):
                _fill_starts(starts, rows, design, trace, times, model.network)
        for row, case in enumerate(events):
            if model.cases[case].level_caps:
                _cap_levels(starts.head[row], model.cases[case], model, options)
        return starts


def _cap_levels(heads: np.ndarray, case: Case, model: Model, options: np.ndarray) -> None:
    """`heads` are as (source, design)."""
    network = model.network
    nodes, levels = map(np.array, zip(*case.level_caps, strict=True))
    caps = (network.elevation[nodes] + levels)[:, None] + raised_floors(model, nodes, options)
    sources = nodes - network.n_junctions
    heads[sources] = np.minimum(heads[sources], caps)


def _fill_starts(
    starts: EventStarts,
    rows: np.ndarray,
    design: int,
    trace: RunTrace,
    times: np.ndarray,
    network: Network,
) -> None:
    if not len(trace.time):
        return
    steps = np.searchsorted(trace.time, times, "right") - 1
    starts.is_reached[rows, 0, design] = times <= trace.time[-1]
    starts.head[rows, :, design] = trace.heads_at(times)
    status, setting = _as_switched(network, trace.status[steps], trace.setting[steps])
    starts.status[rows, :, design] = status
    starts.setting[rows, :, design] = setting


def _as_switched(
    network: Network, status: np.ndarray, setting: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What controls have made of the devices, without what the flows did to them for a while."""
    kind = network.kind[network.devices]
    is_pump = kind == LinkKind.PUMP
    is_valve = (kind > LinkKind.PUMP) & (kind != LinkKind.GPV)
    # EPANET gives 0 for the setting of a valve that has none.
    regulates = is_valve & ((setting > 0) | ((setting == 0) & (status == Status.ACTIVE)))
    is_closed = (status == Status.CLOSED) | (is_pump & (setting == 0))
    status = np.select([regulates, is_closed], [Status.ACTIVE, Status.CLOSED], Status.OPEN)
    setting = np.select([is_pump & is_closed, is_pump | regulates], [0.0, setting], NO_SETTING)
    return np.where(network.is_switched[network.devices], status, NOT_CARRIED), setting
