"""The reference engine: EPANET 2.2, with the project kept open."""

import ctypes
import os
import threading
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.case_lines import (
    closing_lines,
    held_closed,
    hour_lines,
    timed_controls,
)
from wds_problems.hydraulics.compiled import table
from wds_problems.hydraulics.epanet_loop import (
    C_LONG,
    CASE,
    CLOSURE,
    DEMAND,
    EDIT,
    OUTCOME,
    Api,
    Script,
    solve_designs,
)
from wds_problems.hydraulics.lanes import in_whole_lanes
from wds_problems.hydraulics.model import TIGHT_TRIALS, Model
from wds_problems.hydraulics.operations import as_written
from wds_problems.hydraulics.pump_lines import pump_line
from wds_problems.hydraulics.recording import new_record, new_step
from wds_problems.hydraulics.solution import History, Solution, gather
from wds_problems.hydraulics.toolkit import Link, Node, Project, library

CONSTANT_PATTERN = "wds-constant"
MOST_PROJECTS = 8
# Rounding keeps EPANET from a tighter balance where wide pipes carry no flow.
FALLBACK_ACCURACIES = 1e-5, 1e-4

_LinkEdit = tuple[int, int, np.ndarray | list[float]]


class _Opened(NamedTuple):
    project: Project
    api: Api


class EpanetEngine:
    """Opens its projects on first use in each process, so it can be pickled and forked.

    Each choice of pump curves and powers has a project of its own. The toolkit can change them,
    but then starts a pump from another flow than the written file would. So has each case that
    needs other controls.
    """

    def __init__(self, model: Model, verbatim: bool = False) -> None:
        self.model, self.verbatim = model, verbatim
        self._lock = threading.Lock()
        self._owner: int | None = None
        installed = model.network.pumps
        self._refitted = [
            link
            for link, pumps in model.pumps.items()
            if any(
                (p.curve, p.power) != (installed[link].curve, installed[link].power) for p in pumps
            )
        ]

    @cached_property
    def _cases_by_text(self) -> dict[tuple[tuple[int, ...], int], np.ndarray]:
        """By the links that they hold closed, and the hour that their timed controls are set to."""
        network, groups = self.model.network, defaultdict(list)
        has_timers = bool(timed_controls(network, 0))
        for index, case in enumerate(self.model.cases):
            groups[held_closed(network, case), case.start * has_timers].append(index)
        return {key: np.array(cases) for key, cases in groups.items()}

    def __reduce__(self) -> tuple:
        return EpanetEngine, (self.model, self.verbatim)

    def solve(
        self, options: np.ndarray, n_designs: int, timed: bool = False, room: int = 0
    ) -> tuple[Solution, History]:
        """As `Engine.solve`."""
        if not self._refitted:
            return self._solve((), options, n_designs, timed, room)
        choices = options[self.model.link_variable[self._refitted], :n_designs].T
        distinct = np.unique(choices, axis=0).tolist()
        shares = [np.flatnonzero((choices == choice).all(axis=1)) for choice in distinct]
        parts = [
            self._solve(tuple(choice), in_whole_lanes(options, share), len(share), timed, room)
            for choice, share in zip(distinct, shares, strict=True)
        ]
        return gather(self.model, shares, parts)

    def _solve(
        self, pumps: tuple[int, ...], options: np.ndarray, n_designs: int, timed: bool, room: int
    ) -> tuple[Solution, History]:
        width = options.shape[1]
        results = Solution.empty(self.model, width, timed), History.empty(self.model, width, room)
        with self._lock:
            if self._owner != os.getpid():
                self._projects: dict[tuple, _Opened] = {}
                self._script = _script(self.model)
                self._work = new_step(self.model.network), new_record(self.model)
                self._owner = os.getpid()
            for text, cases in self._cases_by_text.items():
                key = pumps, *text
                opened = self._projects.pop(key) if key in self._projects else self._open(*key)
                self._projects[key] = opened  # the last is the latest used
                if len(self._projects) > MOST_PROJECTS:
                    self._projects.pop(next(iter(self._projects))).project.close()
                solve_designs(
                    opened.api, self._script, cases, options, n_designs, *self._work, *results
                )
        return results

    def _open(self, pump_options: tuple[int, ...], closed: tuple[int, ...], start: int) -> _Opened:
        network = self.model.network
        lines = dict(zip(network.pumps, network.inp.rows("PUMPS"), strict=True))
        changed = {
            lines[link][0]: pump_line(network, lines[link][1], self.model.pumps[link][option])
            for link, option in zip(self._refitted, pump_options, strict=True)
        }
        changed |= hour_lines(network, start)
        if closed:
            closing_lines(network, closed, changed)
        project = Project(
            network.inp.edited(changed, {}) if changed else network.inp, self.verbatim
        )
        if junctions := _changed_junctions(self.model):
            project.call("addpattern", CONSTANT_PATTERN)
        for node in junctions:
            project.call("adddemand", node + 1, 0.0, CONSTANT_PATTERN, "")
        project.call("openH")
        functions = [getattr(library(), f"EN_{name}") for name in Api._fields[1:-3]]
        pointers = [project.handle, *(ctypes.cast(each, ctypes.c_void_p) for each in functions)]
        fields = [
            *(pointer.value for pointer in pointers),
            np.zeros(1),
            np.zeros(1, C_LONG),
            np.zeros(1, OUTCOME),
        ]
        return _Opened(project, Api._make(fields))


def _script(model: Model) -> Script:
    network, width = model.network, model.diameter.shape[1]
    own, units = network.convergence, network.units
    edits = [
        ({"element": link + 1, "what": what, "variable": model.link_variable[link]}, values)
        for link, what, values in _link_edits(model)
    ]
    edits += [
        (
            {
                "element": node + 1,
                "what": Node.TANK_DIAMETER,
                "variable": variable,
                "is_node": True,
            },
            np.divide(diameters, units.length),
        )
        for node, (variable, diameters) in model.tank_diameters.items()
    ]
    values = np.array([np.resize(row, width) for _, row in edits], float).reshape(-1, width)
    # To the last bit as in a written design, since rounding can decide a status in EPANET.
    distinct, places = np.unique(values, return_inverse=True)
    demands, demand_values, quiet_values = _demand_edits(model)
    closures = [
        {"link": link + 1, "reopens": network.is_open[link] and link not in held}
        for case in model.cases
        for held in [held_closed(network, case)]
        for link in case.closed
    ]
    tanks = np.array(sorted({node for case in model.cases for node, _ in case.levels}), np.int32)
    levels = [case.source_levels(network)[tanks - network.n_junctions] for case in model.cases]
    tank_rows = [network.tanks[node] for node in tanks]
    within = [t.min_level + 1e-9 for t in tank_rows], [t.max_level - 1e-9 for t in tank_rows]
    cases = [
        {
            "multiplier": network.demand_multiplier * case.multiplier,
            "duration": case.duration,
            "pattern_start": network.times.pattern_start + case.start,
            "accuracy": model.convergence(case).accuracy,
            "trials": model.convergence(case).trials,
            "fire_start": case.window[0],
            "fire_end": case.window[1],
            "first_closure": end - len(case.closed),
            "end_closure": end,
        }
        for case, end in zip(
            model.cases, np.cumsum([len(c.closed) for c in model.cases]), strict=True
        )
    ]
    return Script(
        edits=table(EDIT, [edit for edit, _ in edits]),
        edit_values=np.array([as_written(each) for each in distinct])[places].reshape(values.shape),
        demands=table(DEMAND, demands),
        demand_values=demand_values / units.flow,
        quiet_values=quiet_values / units.flow,
        closures=table(CLOSURE, closures),
        tanks=tanks + 1,
        tank_levels=np.clip(levels, *within) / units.length,
        cases=table(CASE, cases),
        fallbacks=np.array(
            [
                (each, max(own.trials, TIGHT_TRIALS))
                for each in FALLBACK_ACCURACIES
                if each < own.accuracy and not model.accuracy
            ]
            + [(own.accuracy, own.trials)]
        ),
        devices=network.devices,
        pumps=np.array(list(network.pumps), np.int64),
        hydraulic_step=network.times.hydraulic_step,
        length_unit=units.length,
        flow_unit=units.flow,
    )


def _link_edits(model: Model) -> Iterator[_LinkEdit]:
    network = model.network
    can_flow = network.can_flow
    for link in np.flatnonzero(network.is_pipe & (model.link_variable >= 0)).tolist():
        is_open = model.diameter[link] > 0
        # A closed pipe's diameter still seeds EPANET's iteration, so it too is always set.
        diameter = np.where(is_open, model.diameter[link], network.diameter[link])
        yield link, Link.DIAMETER, diameter / network.units.diameter
        if (model.roughness[link] != network.roughness[link]).any():
            yield link, Link.ROUGHNESS, model.roughness[link]
        if network.minor_loss[link]:  # EPANET rescales it with each diameter, and drifts
            yield link, Link.MINOR_LOSS, [network.minor_loss[link]]
        if (is_open != can_flow[link]).any():
            yield link, Link.INITIAL_STATUS, is_open
    for link in filter(model.sets_speed, model.pumps):
        yield link, Link.INITIAL_SETTING, [pump.speed for pump in model.pumps[link]]
    for link, settings in model.valve_settings.items():
        yield link, Link.INITIAL_SETTING, settings


def _changed_junctions(model: Model) -> list[int]:
    """Each gets one more demand category, with no pattern."""
    return sorted({node for case in model.cases for node in (*case.replaced, *case.added)})


def _demand_edits(model: Model) -> tuple[list[dict[str, int]], np.ndarray, np.ndarray]:
    """The categories that cases change, and their (case, category) bases, fires on and off."""
    network, rows, bases, last = model.network, [], [], {}
    for node in _changed_junctions(model):
        own = [*network.demands[node], 0.0]
        rows += [{"junction": node + 1, "category": i + 1} for i in range(len(own))]
        bases += own
        last[node] = len(bases) - 1
    quiet, fires = np.tile(bases, (len(model.cases), 1)), np.zeros((len(model.cases), len(bases)))
    for index, case in enumerate(model.cases):
        multiplier = network.demand_multiplier * case.multiplier
        for node, flow in case.replaced.items():
            quiet[index, last[node] - len(network.demands[node]) : last[node]] = 0.0
            quiet[index, last[node]] = flow / multiplier
        for node, flow in case.added.items():
            fires[index, last[node]] = flow / multiplier
    return rows, quiet + fires, quiet
