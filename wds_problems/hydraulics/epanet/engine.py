"""The reference engine: EPANET 2.2, with the project kept open."""

import ctypes
import os
import threading
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.epanet.case_lines import (
    closing_lines,
    held_closed,
    hour_lines,
)
from wds_problems.hydraulics.epanet.loop import (
    C_LONG,
    CASE,
    CLOSURE,
    DEMAND,
    EDIT,
    EMITTER,
    OUTCOME,
    Api,
    Script,
    solve_designs,
)
from wds_problems.hydraulics.epanet.pump_lines import efficiency_lines, pump_line
from wds_problems.hydraulics.epanet.toolkit import Link, Node, Project, library
from wds_problems.hydraulics.jit.compiled import table
from wds_problems.hydraulics.jit.lanes import in_whole_lanes
from wds_problems.hydraulics.model.model import TIGHT_TRIALS, Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import as_written
from wds_problems.hydraulics.model.solution import History, Solution, gather
from wds_problems.hydraulics.physics.recording import new_record, new_step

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
            if link in model.efficiencies
            or any(
                (p.curve, p.power) != (installed[link].curve, installed[link].power) for p in pumps
            )
        ]

    @cached_property
    def _cases_by_text(self) -> list[np.ndarray]:
        """Those of a group hold the same links closed, and have the same controls."""
        network, groups = self.model.network, defaultdict(list)
        has_timers = any(control.node < 0 for control in network.controls)
        for index, case in enumerate(self.model.cases):
            drops_timers = has_timers and case.start > 0
            groups[held_closed(network, case), case.switches, drops_timers].append(index)
        return [np.array(cases) for cases in groups.values()]

    def __reduce__(self) -> tuple:
        return EpanetEngine, (self.model, self.verbatim)

    def solve(
        self,
        options: np.ndarray,
        n_designs: int,
        timed: bool = False,
        room: int = 0,
        cases: range | None = None,
    ) -> tuple[Solution, History]:
        """As `Engine.solve`."""
        wanted = timed, room, cases or self.model.all_cases
        if not self._refitted:
            return self._solve((), options, n_designs, *wanted)
        choices = options[self.model.link_variable[self._refitted], :n_designs].T
        distinct = np.unique(choices, axis=0).tolist()
        shares = [np.flatnonzero((choices == choice).all(axis=1)) for choice in distinct]
        parts = [
            self._solve(tuple(choice), in_whole_lanes(options, share), len(share), *wanted)
            for choice, share in zip(distinct, shares, strict=True)
        ]
        return gather(self.model, shares, parts)

    def _solve(
        self,
        pumps: tuple[int, ...],
        options: np.ndarray,
        n_designs: int,
        timed: bool,
        room: int,
        cases: range,
    ) -> tuple[Solution, History]:
        solution = Solution.empty(self.model, options.shape[1], timed, len(cases))
        history = History.empty(self.model, n_designs, room, len(cases))
        with self._lock:
            if self._owner != os.getpid():
                self._projects: dict[tuple, _Opened] = {}
                self._script = _script(self.model)
                self._work = new_step(self.model.network), new_record(self.model)
                self._owner = os.getpid()
            for group in self._cases_by_text:
                wanted = group[(group >= cases.start) & (group < cases.stop)]
                if len(wanted):
                    api = self._project(pumps, int(group[0])).api
                    solve_designs(
                        api, self._script, wanted, cases.start, options, n_designs,
                        *self._work, solution, history,
                    )  # fmt: skip
        return solution, history

    def _project(self, pumps: tuple[int, ...], case: int) -> _Opened:
        opened = self._projects.pop((pumps, case), None)
        opened = opened or self._open(pumps, self.model.cases[case])
        self._projects[pumps, case] = opened  # the last is the latest used
        if len(self._projects) > MOST_PROJECTS:
            self._projects.pop(next(iter(self._projects))).project.close()
        return opened

    def _open(self, pump_options: tuple[int, ...], case: Case) -> _Opened:
        model, network = self.model, self.model.network
        lines = dict(zip(network.pumps, network.inp.rows("PUMPS"), strict=True))
        chosen = dict(zip(self._refitted, pump_options, strict=True))
        changed = {
            lines[link][0]: pump_line(network, lines[link][1], model.pumps[link][option])
            for link, option in chosen.items()
        }
        curves = {link: model.efficiency_curve(link, option) for link, option in chosen.items()}
        old_energy, new_energy = efficiency_lines(network, curves)
        old_controls, new_controls = hour_lines(network, case, network.link_ids)
        changed |= old_energy | old_controls
        if closed := held_closed(network, case):
            closing_lines(network, closed, changed)
        inp = network.inp
        if changed or new_energy or new_controls:
            inp = inp.edited(changed, {"ENERGY": new_energy, "CONTROLS": new_controls})
        project = Project(inp, self.verbatim)
        if junctions := _changed_junctions(model):
            project.call("addpattern", CONSTANT_PATTERN)
        for node in junctions:
            project.call("adddemand", node + 1, 0.0, CONSTANT_PATTERN, "")
        # To the last bit as a case will leave them, so that no result depends on an earlier one.
        scales_inflows = any(each.inflow_factor != 1 for each in model.cases)
        for node in junctions + (network.inflow_junctions if scales_inflows else []):
            for category, base in enumerate(network.demands[node], 1):
                project.call("setbasedemand", node + 1, category, base / network.units.flow)
        project.call("openH")
        functions = [getattr(library(), f"EN_{name}") for name in Api._fields[1:-4]]
        pointers = [project.handle, *(ctypes.cast(each, ctypes.c_void_p) for each in functions)]
        emitters = [
            {
                "junction": node,
                "elevation": network.elevation[node] / network.units.length,
                "coefficient": as_written(project.number("nodevalue", node + 1, Node.EMITTER)),
            }
            for node in np.flatnonzero(network.emitter).tolist()
            if not case.is_plain
        ]
        fields = [
            *(pointer.value for pointer in pointers),
            np.zeros(1),
            np.zeros(1, C_LONG),
            np.zeros(1, OUTCOME),
            table(EMITTER, emitters),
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
    demands = [list(_demand_edits(network, case)) for case in model.cases]
    demand_start = np.cumsum([0, *map(len, demands)])
    closure_start = np.cumsum([0, *(len(case.closed) for case in model.cases)])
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
            "first_closure": closure_start[index],
            "end_closure": closure_start[index + 1],
            "first_demand": demand_start[index],
            "end_demand": demand_start[index + 1],
        }
        for index, case in enumerate(model.cases)
    ]
    return Script(
        edits=table(EDIT, [edit for edit, _ in edits]),
        edit_values=np.array([as_written(each) for each in distinct])[places].reshape(values.shape),
        demands=table(DEMAND, [edit for edits in demands for edit in edits]),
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
        pressure_per_head=units.length / units.pressure,
        emitter_exponent=network.emitter_exponent,
        head_tolerance=own.head_tolerance / units.length,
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


def _demand_edits(network: Network, case: Case) -> Iterator[dict[str, float]]:
    """The base demands that a case changes, in the file's units."""
    multiplier = network.demand_multiplier * case.multiplier

    def edit(node: int, category: int, usual: float, quiet: float, fire: float) -> dict[str, float]:
        bases = {"usual": usual, "quiet": quiet, "burning": quiet + fire}
        place = {"junction": node + 1, "category": category + 1}
        return place | {name: base / network.units.flow for name, base in bases.items()}

    for node in network.inflow_junctions if case.inflow_factor != 1 else ():
        for category, base in enumerate(network.demands[node]):
            pattern = network.demand_patterns[node][category]
            if node not in case.replaced and network.is_inflow(base, pattern):
                yield edit(node, category, base, base * case.inflow_factor, 0.0)
    for node in case.replaced:
        for category, base in enumerate(network.demands[node]):
            yield edit(node, category, base, 0.0, 0.0)
    for node in case.replaced | case.added:
        quiet, fire = case.replaced.get(node, 0.0), case.added.get(node, 0.0)
        yield edit(node, len(network.demands[node]), 0.0, quiet / multiplier, fire / multiplier)
