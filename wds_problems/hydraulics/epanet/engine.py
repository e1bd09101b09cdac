"""The reference engine: EPANET 2.2, with the project kept open."""

import ctypes
import os
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.case_lines import (
    Changes,
    closing_lines,
    held_closed,
    hour_lines,
    opening_lines,
)
from wds_problems.hydraulics.epanet.codes import Node
from wds_problems.hydraulics.epanet.loop import solve_designs
from wds_problems.hydraulics.epanet.programme_lines import programme_lines
from wds_problems.hydraulics.epanet.pump_lines import efficiency_lines, pump_line
from wds_problems.hydraulics.epanet.script import API_FUNCTIONS, C_LONG, EMITTER, OUTCOME, Api
from wds_problems.hydraulics.epanet.tables import make_script
from wds_problems.hydraulics.epanet.tank_lines import reshape
from wds_problems.hydraulics.epanet.toolkit import EpanetProject, library
from wds_problems.hydraulics.jit.compiled import table
from wds_problems.hydraulics.jit.lanes import in_whole_lanes
from wds_problems.hydraulics.model.allocation import (
    brief_history,
    empty_history,
    empty_solution,
    gather,
)
from wds_problems.hydraulics.model.equipment import as_held, holds_key, reserve_level, shape_in
from wds_problems.hydraulics.model.event_starts import EventStarts
from wds_problems.hydraulics.model.links import Hold
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.normal_runs import NormalRuns
from wds_problems.hydraulics.model.operations import as_written
from wds_problems.hydraulics.model.solution import WHOLE, History, Solution, Stretch
from wds_problems.hydraulics.model.solver import SolveStretch
from wds_problems.hydraulics.physics.work_arrays import new_record, new_step
from wds_problems.hydraulics.stopping import stop_if_asked

CONSTANT_PATTERN = "wds-constant"
MOST_PROJECTS = 8
PLAIN_SECONDS = 1.5e-4  # for a link and a step


class _Opened(NamedTuple):
    project: EpanetProject
    api: Api


def plain_seconds(model: Model) -> float:
    """About what the loop takes for one design, if it runs as plain Python."""
    return PLAIN_SECONDS * model.link_steps


def _is_refitted(model: Model, link: int) -> bool:
    """Whether some option gives this pump another curve, power or efficiency."""
    if link in model.efficiencies:
        return True
    own = model.network.pumps[link]
    return any((pump.curve, pump.power) != (own.curve, own.power) for pump in model.pumps[link])


class EpanetEngine:
    """Opens its projects on first use in each process, so it can be pickled and forked.

    Each choice of pump curves and powers has a project of its own. The toolkit can change them,
    but then starts a pump from another flow than the written file would. So has each case that
    needs other controls, and each schedule, whose lines are those of design.inp.
    """

    def __init__(self, model: Model, verbatim: bool = False) -> None:
        self.model = model
        self.verbatim = verbatim
        self._lock = threading.Lock()
        self._owner: int | None = None
        self._refitted = [link for link in model.pumps if _is_refitted(model, link)]
        # Designs that agree in these variables share a project.
        self._in_text = [
            *model.link_variable[[*self._refitted, *model.is_built]],
            *model.schedule_variables,
            *map(model.tank_variable, model.tank_shapes),
            *model.standby.values(),
        ]
        self._normal_runs = NormalRuns(model, EpanetEngine)

    @cached_property
    def _cases_by_text(self) -> list[np.ndarray]:
        """Those of a group hold the same links closed, and have the same controls."""
        network = self.model.network
        groups = defaultdict(list)
        has_timers = any(control.node < 0 for control in network.controls)
        for index, case in enumerate(self.model.cases):
            drops_timers = has_timers and case.start > 0
            key: tuple = held_closed(network, case), holds_key(case), case.uses_reserve
            if not case.origin:  # whose start is set through the toolkit
                key += case.switches, case.begins, drops_timers
            groups[key, self.model.opening_key(case)].append(index)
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
        """As `HydraulicSolver.solve`."""
        stop_if_asked()
        if not cases:
            cases = self.model.all_cases
        wanted = timed, room, cases
        if not self._in_text:
            return self._solve(options, n_designs, *wanted)
        choices = options[self._in_text, :n_designs].T
        distinct = np.unique(choices, axis=0).tolist()
        shares = [np.flatnonzero((choices == choice).all(axis=1)) for choice in distinct]
        parts = [
            self._solve(in_whole_lanes(options, share), len(share), *wanted) for share in shares
        ]
        return gather(self.model, shares, parts)

    def trace(
        self, options: np.ndarray, n_designs: int, history: History, most_steps: int = 0
    ) -> Solution:
        """As `Tracer.trace`. It gives up on none."""
        solution = empty_solution(self.model, options.shape[1], False, 1)
        for design in range(n_designs):
            alone = in_whole_lanes(options, np.array([design]))
            own = brief_history(self.model, 1, history.room)
            solved = empty_solution(self.model, alone.shape[1], False, 1)
            self._fill(alone, 1, range(1), self._normal_runs.starts(alone, 1, ()), solved, own)
            solution.put(np.array([design]), solved)
            history.put(np.array([design]), own)
        return solution

    def _solve(
        self,
        options: np.ndarray,
        n_designs: int,
        timed: bool,
        room: int,
        cases: range,
    ) -> tuple[Solution, History]:
        """Solves designs that share their projects."""
        solution = empty_solution(self.model, options.shape[1], timed, len(cases))
        history = empty_history(self.model, n_designs, room, len(cases))
        events = self._normal_runs.starts(options, n_designs, cases)
        self._fill(options, n_designs, cases, events, solution, history)
        return solution, history

    def _fill(
        self,
        options: np.ndarray,
        n_designs: int,
        cases: range,
        events: EventStarts,
        solution: Solution,
        history: History,
    ) -> None:
        share = len(cases) / len(self.model.cases)
        loop = solve_designs.unless_quick(plain_seconds(self.model) * share * n_designs)
        x = options[:, 0]
        options = self.model.table_options(options)
        with self._lock:
            if self._owner != os.getpid():
                self._projects: dict[tuple, _Opened] = {}
                self._script = make_script(self.model)
                self._work = new_step(self.model.network), new_record(self.model)
                self._owner = os.getpid()
            for group in self._cases_by_text:
                wanted = group[(group >= cases.start) & (group < cases.stop)]
                if len(wanted):
                    api = self._project(x, int(group[0])).api
                    loop(
                        api, self._script, events, wanted, cases.start, options, n_designs, WHOLE,
                        *self._work, solution, history,
                    )  # fmt: skip

    @contextmanager
    def in_stretches(self, options: np.ndarray) -> Iterator[SolveStretch]:
        """For the first design, in the model's first case. It has a project to itself."""
        model = self.model
        project, api = self._open(options[:, 0], model.cases[0])
        events = self._normal_runs.starts(options, 1, range(1))
        options = model.table_options(options)
        script = make_script(model)
        work = new_step(model.network), new_record(model)
        cases = np.zeros(1, np.int64)

        def solve(stretch: Stretch, _: np.ndarray, *results: Solution | History) -> None:
            stop_if_asked()
            solve_designs(api, script, events, cases, 0, options, 1, stretch, *work, *results)

        with closing(project):
            yield solve

    def _project(self, x: np.ndarray, case: int) -> _Opened:
        """The project for this design and this case. Only the latest few stay open."""
        key = tuple(x[self._in_text].tolist()), case
        opened = self._projects.pop(key, None)
        if opened is None:
            opened = self._open(x, self.model.cases[case])
        self._projects[key] = opened  # the last is the latest used
        if len(self._projects) > MOST_PROJECTS:
            self._projects.pop(next(iter(self._projects))).project.close()
        return opened

    def _open(self, x: np.ndarray, case: Case) -> _Opened:
        project = EpanetProject(self._edited_file(x, case), self.verbatim)
        _prepare_demands(project, self.model)
        held = as_held(self.model, case, x)
        project.call("openH")
        return _Opened(project, _api_of(project, self.model.network, held))

    def _edited_file(self, x: np.ndarray, case: Case) -> InpFile:
        """The network's file with the design's pumps and controls, and with the case's."""
        model = self.model
        network = self.model.network
        lines = dict(zip(network.pumps, network.inp.rows("PUMPS"), strict=True))
        chosen = {link: int(x[model.link_variable[link]]) for link in self._refitted}
        changed = {
            lines[link][0]: pump_line(network, lines[link][1], model.pumps[link][option])
            for link, option in chosen.items()
        }
        curves = {link: model.efficiency_curve(link, option) for link, option in chosen.items()}
        old_energy, new_energy = efficiency_lines(network, curves)
        held = as_held(model, case, x)
        old_controls, new_controls = hour_lines(network, held, network.link_ids)
        changed |= old_energy | old_controls
        changed |= _tank_changes(model, x, case)
        closed = held_closed(network, held)
        if closed:
            closing_lines(network, closed, changed)
        if held.opened:
            opening_lines(network, held.opened, changed)
        added = {"ENERGY": new_energy, "CONTROLS": new_controls}
        if model.programmes:
            own = programme_lines(model, x, case)
            added |= {"CONTROLS": [*new_controls, *own["CONTROLS"]], "RULES": own["RULES"]}
        if changed or any(added.values()):
            return network.inp.edited(changed, added)
        return network.inp


def _tank_changes(model: Model, x: np.ndarray, case: Case) -> Changes:
    """The toolkit would move a floor without the levels of its controls."""
    if not (model.tank_shapes or case.uses_reserve):
        return {}
    network = model.network
    changed = {}
    for index, words in network.inp.rows("TANKS"):
        node = network.node_index[words[0]]
        if node not in network.tanks:
            continue
        shape = shape_in(model, node, x)
        if case.uses_reserve:
            shape = shape._replace(min_level=reserve_level(network, node))
        changed[index] = list(words)
        reshape(changed[index], network, node, shape)
    return changed


def _prepare_demands(project: EpanetProject, model: Model) -> None:
    """Gives each junction that a case changes one more demand category, with a constant pattern."""
    network = model.network
    changed: set[int] = set()
    for case in model.cases:
        changed.update(case.replaced, case.added)
    junctions = sorted(changed)
    if junctions:
        project.call("addpattern", CONSTANT_PATTERN)
    for node in junctions:
        project.call("adddemand", node + 1, 0.0, CONSTANT_PATTERN, "")
    if any(case.inflow_factor != 1 for case in model.cases):
        junctions += network.inflow_junctions
    # To the last bit as a case will leave them, so that no result depends on an earlier one.
    for node in junctions:
        for category, base in enumerate(network.demands[node], 1):
            project.call("setbasedemand", node + 1, category, base / network.units.flow)


def _api_of(project: EpanetProject, network: Network, case: Case) -> Api:
    """The case is as it is held in the project's design."""
    holds = np.full(len(network.devices), Hold.FREE, np.int64)
    holds[np.isin(network.devices, held_closed(network, case))] = Hold.CLOSED
    holds[np.isin(network.devices, case.opened)] = Hold.OPEN
    emitters = [
        {
            "junction": node,
            "elevation": network.elevation[node] / network.units.length,
            "coefficient": as_written(project.number("nodevalue", node + 1, Node.EMITTER)),
        }
        for node in np.flatnonzero(network.emitter).tolist()
        if not case.is_plain
    ]
    functions = {name: _address(getattr(library(), f"EN_{name}")) for name in API_FUNCTIONS}
    return Api(
        handle=_address(project.handle),
        **functions,
        number=np.zeros(1),
        seconds=np.zeros(1, C_LONG),
        outcome=np.zeros(1, OUTCOME),
        emitters=table(EMITTER, emitters),
        holds=holds,
    )


def _address(pointer: ctypes.c_void_p) -> int:
    address = ctypes.cast(pointer, ctypes.c_void_p).value
    assert address is not None
    return address
