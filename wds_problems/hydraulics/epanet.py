"""The reference engine: EPANET 2.2, with the project kept open."""

import ctypes
import os
import threading
from collections.abc import Iterator

import numpy as np

from wds_problems.hydraulics.epanet_loop import SET_CURVE, Api, Script, solve_designs
from wds_problems.hydraulics.model import Model, Solution
from wds_problems.hydraulics.toolkit import Link, Option, Project, library

TIGHT_ACCURACY, TIGHT_TRIALS = 1e-7, 100.0
CONSTANT_PATTERN = "wds-constant"

_LinkEdit = tuple[int, int, np.ndarray | list[float]]


class EpanetEngine:
    """Opens its project on first use in each process, so it can be pickled and forked."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._lock = threading.Lock()
        self._owner: int | None = None

    def __reduce__(self) -> tuple:
        return EpanetEngine, (self.model,)

    def solve(self, options: np.ndarray) -> Solution:
        solution = Solution.empty(self.model, options.shape[1])
        with self._lock:
            if self._owner != os.getpid():
                self._open()
            solve_designs(self._api, self._script, np.ascontiguousarray(options), solution.arrays())
        return solution

    def _open(self) -> None:
        self._project = project = Project(self.model.network.inp)
        self._script = _script(self.model, project)
        project.call("openH")
        functions = [getattr(library(), f"EN_{name}") for name in Api._fields[1:]]
        pointers = [project.handle, *(ctypes.cast(each, ctypes.c_void_p) for each in functions)]
        self._api = Api(*(pointer.value or 0 for pointer in pointers))
        self._owner = os.getpid()


def _script(model: Model, project: Project) -> Script:
    network, width = model.network, model.diameter.shape[1]
    units = network.units

    def table(rows: list) -> np.ndarray:
        return np.array([np.resize(row, width) for row in rows], float).reshape(-1, width)

    def indices(rows: list, columns: int) -> np.ndarray:
        return np.array(rows, np.int32).reshape(-1, columns)

    edits = [*_pipe_edits(model), *_pump_edits(model, project)]
    edits += [(link, Link.INITIAL_SETTING, row) for link, row in model.valve_settings.items()]
    tanks = model.tank_diameters
    demand_edits, demand_values = _demand_edits(model, project)
    own = project.number("option", Option.ACCURACY), project.number("option", Option.TRIALS)
    # An extended period keeps the file's accuracy, so that its controls switch as the user sees.
    tight = (TIGHT_ACCURACY, max(TIGHT_TRIALS, own[1]))
    return Script(
        link_edits=indices([(i + 1, what, model.link_variable[i]) for i, what, _ in edits], 3),
        link_values=table([values for _, _, values in edits]),
        tank_edits=indices([(node + 1, variable) for node, (variable, _) in tanks.items()], 2),
        tank_diameters=table([diameters for _, diameters in tanks.values()]) / units.length,
        demand_edits=indices(demand_edits, 2),
        demand_values=np.reshape(demand_values, (-1, len(model.cases))).T.copy() / units.flow,
        multipliers=np.array([network.demand_multiplier * case.multiplier for case in model.cases]),
        durations=np.array([case.duration for case in model.cases]),
        attempts=np.array([[(0, 0) if case.duration else tight, own] for case in model.cases]),
        pumps=np.array(list(network.pumps), np.int32) + 1,
        n_junctions=network.n_junctions,
        length_unit=units.length,
        flow_unit=units.flow,
    )


def _pipe_edits(model: Model) -> Iterator[_LinkEdit]:
    network = model.network
    for link in np.flatnonzero(network.is_pipe & (model.link_variable >= 0)).tolist():
        is_open = model.diameter[link] > 0
        # A closed pipe's diameter still seeds EPANET's iteration, so it too is always set.
        diameter = np.where(is_open, model.diameter[link], network.diameter[link])
        yield link, Link.DIAMETER, diameter / network.units.diameter
        if (model.roughness[link] != network.roughness[link]).any():
            yield link, Link.ROUGHNESS, model.roughness[link]
        if network.minor_loss[link]:  # EPANET rescales it with each diameter, and drifts
            yield link, Link.MINOR_LOSS, [network.minor_loss[link]]
        if (is_open != network.can_flow[link]).any():
            yield link, Link.INITIAL_STATUS, is_open


def _pump_edits(model: Model, project: Project) -> Iterator[_LinkEdit]:
    for link, pumps in model.pumps.items():
        installed, unit = model.network.pumps[link], model.network.units.power
        if any(pump[:2] != installed[:2] for pump in pumps):
            curves = [project.integer("curveindex", p.curve) if p.curve else np.nan for p in pumps]
            yield link, SET_CURVE, curves
            yield link, Link.PUMP_POWER, [np.nan if p.curve else p.power / unit for p in pumps]
        if any(pump.speed != installed.speed for pump in pumps):
            yield link, Link.INITIAL_SETTING, [pump.speed for pump in pumps]


def _demand_edits(model: Model, project: Project) -> tuple[list, list]:
    """Gives each junction that a case changes one more demand category, with no pattern."""
    network, cases = model.network, model.cases
    edits, values = [], []
    junctions = sorted({node for case in cases for node in (*case.replaced, *case.added)})
    if junctions:
        project.call("addpattern", CONSTANT_PATTERN)
    for node in junctions:
        project.call("adddemand", node + 1, 0.0, CONSTANT_PATTERN, "")
        rows = [
            [0.0 if node in c.replaced else base for c in cases] for base in network.demands[node]
        ]
        constant = np.array([c.replaced.get(node, 0.0) + c.added.get(node, 0.0) for c in cases])
        rows.append(list(constant / network.demand_multiplier / [c.multiplier for c in cases]))
        edits += [(node + 1, category + 1) for category in range(len(rows))]
        values += rows
    return edits, values
