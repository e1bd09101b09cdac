"""The batch engine's face: it picks a solver, and shares a batch among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numba
import numpy as np

from wds_problems.hydraulics.batch.gravity import (
    GravitySystem,
    Loading,
    across_lanes,
    gravity_system,
    gravity_work,
    is_gravity,
    loading_of,
    solve_gravity,
)
from wds_problems.hydraulics.batch.stepping import simulate
from wds_problems.hydraulics.batch.system import System, make_room, make_system
from wds_problems.hydraulics.jit.compiled import entry_point
from wds_problems.hydraulics.jit.lanes import WIDTH, in_whole_lanes, work_array
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.operations import NO_STATUS, Measure
from wds_problems.hydraulics.model.solution import History, Solution
from wds_problems.hydraulics.physics.service import watch_pipes
from wds_problems.hydraulics.physics.zones import Zones, components, find_zones

LINK_SOLVES_PER_THREAD = 100_000  # less work than this does not pay for a thread
SHARES_PER_THREAD = 8  # designs take unequal times, which small shares even out
MANY_LINK_CASES = 100_000  # beyond which a few designs take their cases side by side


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
        # Work arrays that no thread is using, by whether they are for gravity.
        self._spare: dict[bool, list[Any]] = {True: [], False: []}
        self._entry_points: dict[str, Callable[..., None]] = {}

    def __reduce__(self) -> tuple:
        return BatchEngine, (self.model, 1)  # a copy goes to a worker, which has one core

    @cached_property
    def _gravity_system(self) -> GravitySystem:
        return gravity_system(self.model)

    @cached_property
    def _system(self) -> System:
        return make_system(self.model)

    def solve(
        self,
        options: np.ndarray,
        n_designs: int,
        timed: bool = False,
        room: int = 0,
        cases: range | None = None,
    ) -> tuple[Solution, History]:
        """As `Engine.solve`, but designs that do not balance are left as failures."""
        model, cases, n_designs = self.model, cases or self.model.all_cases, int(n_designs)
        options = np.ascontiguousarray(options, np.int16)
        solution = Solution.empty(model, options.shape[1], timed, len(cases))
        history = History.empty(model, n_designs, room, len(cases))
        if room or not self.is_gravity:
            self._simulate(options, n_designs, cases, solution, history)
            return solution, history
        has_many_cases = model.link_cases > MANY_LINK_CASES and len(cases) >= WIDTH
        if has_many_cases and n_designs <= WIDTH // 2:
            self._solve_across_cases(options, n_designs, cases, solution)
        else:
            self._solve_gravity(options, n_designs, cases, solution)
        return self._watched(solution, options, cases), history

    def _simulate(
        self, options: np.ndarray, n: int, cases: range, solution: Solution, history: History
    ) -> None:
        system = self._system

        def solve_share(first: int, last: int, first_case: int, *results: Any) -> None:
            room = self._work(is_gravity=False)
            self._call(
                "simulate", simulate, system, *room, options, first, last, first_case, *results
            )
            self._spare[False].append(room)

        def solve_designs(first: int, last: int) -> None:
            solve_share(first, last, cases.start, solution, history)

        def solve_cases(first: int, last: int) -> None:
            rows = slice(first, last)
            solve_share(0, n, cases[first], solution.of_cases(rows), history.of_cases(rows))

        link_solves = self.model.link_steps * len(cases) // len(self.model.cases)
        if n <= WIDTH <= len(cases):
            self._share_out(solve_cases, len(cases), 1, link_solves * n)
        else:
            self._share_out(solve_designs, n, WIDTH, link_solves * n)

    def _solve_gravity(self, options: np.ndarray, n: int, cases: range, solution: Solution) -> None:
        system, loading = self._gravity_system, self._loading(cases)
        results = solution.head, solution.flow, solution.failure

        def solve_designs(first: int, last: int) -> None:
            work = self._work(is_gravity=True)
            self._call(
                "gravity", solve_gravity, system, work, loading, options, first, last, *results
            )
            self._spare[True].append(work)

        self._share_out(solve_designs, n, WIDTH, loading.offset.size * n)

    def _solve_across_cases(
        self, options: np.ndarray, n: int, cases: range, solution: Solution
    ) -> None:
        """Lanes that so few designs would leave idle take other cases of the same design."""
        system, loading = self._gravity_system, across_lanes(self._loading(cases))
        wanted, n_groups = (solution.head, solution.flow, solution.failure), len(loading.drawn)
        for design in range(n):
            alone = in_whole_lanes(options, np.array([design]))
            found = [np.zeros((n_groups, *each.shape[1:-1], WIDTH), each.dtype) for each in wanted]

            def solve_groups(first: int, last: int, alone: Any = alone, found: Any = found) -> None:
                work, own = self._work(is_gravity=True), Loading(*(a[first:last] for a in loading))
                results = (each[first:last] for each in found)
                self._call("across", solve_gravity, system, work, own, alone, 0, WIDTH, *results)
                self._spare[True].append(work)

            self._share_out(solve_groups, n_groups, 1, WIDTH * loading.offset.size)
            for target, source in zip(wanted, found, strict=True):
                by_case = np.moveaxis(source, -1, 1).reshape(-1, *target.shape[1:-1])
                target[..., design:] = by_case[: len(cases), ..., None]
        solution.failure[:, n:] = 0

    def _work(self, is_gravity: bool) -> Any:
        try:
            return self._spare[is_gravity].pop()
        except IndexError:
            if is_gravity:
                return gravity_work(self._gravity_system)
            return make_room(self.model, self._system)

    def _call(self, name: str, kernel: Any, *arguments: Any) -> None:
        if name not in self._entry_points:
            self._entry_points[name] = entry_point(kernel, *arguments)
        self._entry_points[name](*arguments)

    def _loading(self, cases: range) -> Loading:
        if len(cases) == len(self.model.cases):
            return self._whole_loading
        return loading_of(self.model, self._gravity_system.walk, cases)

    @cached_property
    def _whole_loading(self) -> Loading:
        return loading_of(self.model, self._gravity_system.walk, self.model.all_cases)

    @cached_property
    def _zones(self) -> Zones:
        return find_zones(self.model)

    def _asked(self, cases: range) -> np.ndarray:
        return np.array([self.model.cases[case].start_demand(self.model.network) for case in cases])

    @cached_property
    def _whole_asked(self) -> np.ndarray:
        return self._asked(self.model.all_cases)

    def _watched(self, solution: Solution, options: np.ndarray, cases: range) -> Solution:
        """With the service of pipes alone, where only an option can cut a junction off."""
        zones, service, network = self._zones, solution.service, self.model.network
        if len(network.devices):
            service.open_flow[:] = np.abs(solution.flow[:, network.devices])
        if len(zones.outside):
            is_whole = len(cases) == len(self.model.cases)
            asked = self._whole_asked if is_whole else self._asked(cases)
            room = work_array(len(zones.gates)), work_array(zones.n_zones)
            results = solution.head, service.supplied_head, service.shut_in, service.cut_off
            watch_pipes(zones, asked, *room, options, *results)
            return solution
        supplied_head = solution.head[:, : service.supplied_head.shape[1]]
        return solution._replace(service=service._replace(supplied_head=supplied_head))

    def _share_out(
        self, solve_share: Callable[[int, int], None], count: int, unit: int, link_solves: int
    ) -> None:
        """Cuts `count` items at multiples of `unit`, if all those `link_solves` are worth it."""
        groups, worth = -(-count // unit), link_solves // LINK_SOLVES_PER_THREAD
        if (threads := min(self.threads, groups, worth)) <= 1:
            return solve_share(0, count)
        shares = min(groups, worth, threads * SHARES_PER_THREAD) // threads * threads
        cuts = np.minimum(np.linspace(0, groups, shares + 1).astype(int) * unit, count).tolist()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(solve_share, cuts, cuts[1:]))
