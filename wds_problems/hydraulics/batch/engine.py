"""The batch engine's face: it picks a solver, and shares a batch among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numba
import numpy as np

from wds_problems.hydraulics.batch.gravity import (
    GravitySystem,
    gravity_system,
    gravity_work,
    is_gravity,
    solve_gravity,
)
from wds_problems.hydraulics.batch.stepping import simulate
from wds_problems.hydraulics.batch.system import System, make_room, make_system
from wds_problems.hydraulics.compiled import entry_point
from wds_problems.hydraulics.lanes import WIDTH, work_array
from wds_problems.hydraulics.model import Model
from wds_problems.hydraulics.operations import NO_STATUS, Measure
from wds_problems.hydraulics.service import watch_pipes
from wds_problems.hydraulics.solution import History, Solution
from wds_problems.hydraulics.zones import Zones, components, find_zones

LINK_SOLVES_PER_THREAD = 100_000  # less work than this does not pay for a thread
SHARES_PER_THREAD = 8  # designs take unequal times, which small shares even out


def unsupported_features(model: Model) -> list[str]:
    """What the network has that the batch engine does not model."""
    network = model.network
    options = [tokens[0].upper() for _, tokens in network.inp.rows("OPTIONS")]
    present = {
        "nodes with no path to a source": not _is_connected(model),
        "the option RQTOL": "RQTOL" in options,
        "a rule on a pipe's setting or a node's status": any(
            premise.measure == Measure.SETTING and network.is_pipe[premise.element]
            if premise.is_on_link
            else premise.status != NO_STATUS
            for rule in network.rules
            for premise in rule.premises
        ),
    }
    return [feature for feature, found in present.items() if found]


def _is_connected(model: Model) -> bool:
    network, n_nodes = model.network, len(model.network.node_ids)
    return not components(n_nodes, network.ends, range(network.n_junctions, n_nodes)).any()


class BatchEngine:
    def __init__(self, model: Model, threads: int | None = None) -> None:
        self.model, self.is_gravity = model, is_gravity(model)
        self.threads = threads or numba.config.NUMBA_NUM_THREADS
        hydraulic_step = model.network.times.hydraulic_step
        self._n_steps = sum(1 + case.duration // hydraulic_step for case in model.cases)
        self._link_solves = len(model.network.link_ids) * self._n_steps
        # Work arrays that no thread is using.
        self._spare: dict[bool, list[Any]] = {True: [], False: []}
        self._entry_points: dict[Any, Callable[..., None]] = {}

    def __reduce__(self) -> tuple:
        return BatchEngine, (self.model, 1)  # a copy goes to a worker, which has one core

    @cached_property
    def _gravity_system(self) -> GravitySystem:
        return gravity_system(self.model)

    @cached_property
    def _system(self) -> System:
        return make_system(self.model)

    def solve(
        self, options: np.ndarray, n_designs: int, timed: bool = False, room: int = 0
    ) -> tuple[Solution, History]:
        """As `Engine.solve`, but designs that do not balance are left as failures."""
        model, width = self.model, options.shape[1]
        solution, history = Solution.empty(model, width, timed), History.empty(model, width, room)
        options, n_designs = np.ascontiguousarray(options, np.int16), int(n_designs)
        by_gravity = self.is_gravity and not (room or timed)
        system: Any = self._gravity_system if by_gravity else self._system

        def solve_share(first: int, last: int) -> None:
            spare = self._spare[by_gravity]
            try:
                work = spare.pop()
            except IndexError:
                work = gravity_work(system) if by_gravity else make_room(model, system)
            arguments: tuple
            if by_gravity:
                results = solution.head, solution.flow, solution.failure
                kernel, arguments = solve_gravity, (system, work, options, first, last, *results)
            else:
                kernel, arguments = (
                    simulate,
                    (system, *work, options, first, last, solution, history),
                )
            if kernel not in self._entry_points:
                self._entry_points[kernel] = entry_point(kernel, *arguments)
            self._entry_points[kernel](*arguments)
            spare.append(work)

        self._share_out(solve_share, n_designs)
        return self._watched(solution, options) if by_gravity else solution, history

    @cached_property
    def _zones(self) -> Zones:
        return find_zones(self.model)

    @cached_property
    def _asked(self) -> np.ndarray:
        return np.array([case.start_demand(self.model.network) for case in self.model.cases])

    def _watched(self, solution: Solution, options: np.ndarray) -> Solution:
        """With the service of pipes alone, where only an option can cut a junction off."""
        zones, service, network = self._zones, solution.service, self.model.network
        if len(network.devices):
            service.open_flow[:] = np.abs(solution.flow[:, network.devices])
        if len(zones.outside):
            room = work_array(len(zones.gates)), work_array(zones.n_zones)
            results = solution.head, service.supplied_head, service.cut_off
            watch_pipes(zones, self._asked, *room, options, *results)
            return solution
        supplied_head = solution.head[:, : service.supplied_head.shape[1]]
        return solution._replace(service=service._replace(supplied_head=supplied_head))

    def _share_out(self, solve_share: Callable[[int, int], None], n_designs: int) -> None:
        groups = -(-n_designs // WIDTH)
        worth = self._link_solves * n_designs // LINK_SOLVES_PER_THREAD
        if (threads := min(self.threads, groups, worth)) <= 1:
            return solve_share(0, n_designs)
        shares = min(groups, worth, threads * SHARES_PER_THREAD) // threads * threads
        cuts = np.minimum(
            np.linspace(0, groups, shares + 1).astype(int) * WIDTH, n_designs
        ).tolist()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(solve_share, cuts, cuts[1:]))
