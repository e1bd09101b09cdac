"""The batch engine's face: it picks a solver, and shares a batch among threads."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from wds_problems.hydraulics.batch.solvers.gravity import (
    GravitySystem,
    GravityWork,
    Loading,
    solve_gravity,
    solve_gravity_across_cases,
)
from wds_problems.hydraulics.batch.solvers.stepping import simulate
from wds_problems.hydraulics.batch.solvers.system import Phase, System, Workspace
from wds_problems.hydraulics.batch.tables.gravity import (
    across_lanes,
    gravity_system,
    is_gravity,
    loading_of,
)
from wds_problems.hydraulics.batch.tables.own_operation import OwnOperations
from wds_problems.hydraulics.batch.tables.system import make_system
from wds_problems.hydraulics.batch.tables.work_arrays import gravity_work, make_workspace
from wds_problems.hydraulics.cores import usable_cores
from wds_problems.hydraulics.jit.compiled import Kernel
from wds_problems.hydraulics.jit.lanes import WIDTH, in_whole_lanes, padded_count, work_array
from wds_problems.hydraulics.model.allocation import empty_history, empty_solution
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.normal_runs import NormalRuns
from wds_problems.hydraulics.model.solution import WHOLE, History, Solution, Steps, Stretch
from wds_problems.hydraulics.model.solver import SolveStretch
from wds_problems.hydraulics.physics.service import watch_pipes
from wds_problems.hydraulics.physics.tables import find_zones
from wds_problems.hydraulics.physics.zones import Zones
from wds_problems.hydraulics.stopping import stop_if_asked

LINK_SOLVES_PER_THREAD = 100_000  # less work than this does not pay for a thread
SHARES_PER_THREAD = 8  # designs take unequal times, which small shares even out
MANY_LINK_CASES = 100_000  # beyond which a few designs take their cases side by side

Arrays = TypeVar("Arrays")


def _take_or_make(spare: list[Arrays], make: Callable[..., Arrays], *arguments: object) -> Arrays:
    try:
        return spare.pop()  # in one step, as other threads take from it too
    except IndexError:
        return make(*arguments)


def _start_demands(model: Model, cases: range) -> np.ndarray:
    """As (case, junction)."""
    return np.array([model.cases[case].start_demand(model.network) for case in cases])


class BatchEngine:
    """A `HydraulicSolver` for WIDTH designs at a time, on at most so many `threads`.

    `is_gravity` says that the model has only steady states of pipes alone, which are quicker.
    If it `reuses_history`, a call overwrites the last one's, which saves the time of fresh memory.
    """

    def __init__(self, model: Model, threads: int | None = None) -> None:
        self.model = model
        self.is_gravity = is_gravity(model)
        self.threads = threads or usable_cores()
        # Work arrays that no thread is using.
        self._spare_workspaces: list[Workspace] = []
        self._spare_gravity_work: list[GravityWork] = []
        self._entry_points: dict[Kernel, Callable[..., None]] = {}
        self.reuses_history = False
        self._histories: dict[tuple[int, ...], History] = {}
        self._no_steps: Steps | None = None
        self.normal_runs = NormalRuns(model, partial(BatchEngine, threads=threads))

    def __reduce__(self) -> tuple:
        return BatchEngine, (self.model, 1)  # a copy goes to a worker, which has one core

    @cached_property
    def _gravity_system(self) -> GravitySystem:
        return gravity_system(self.model)

    @cached_property
    def _system(self) -> System:
        return make_system(self.model)

    @cached_property
    def _own_operations(self) -> OwnOperations:
        return OwnOperations(self.model)

    def solve(
        self,
        options: np.ndarray,
        n_designs: int,
        timed: bool = False,
        room: int = 0,
        cases: range | None = None,
    ) -> tuple[Solution, History]:
        """As `HydraulicSolver.solve`, but designs that do not balance are left as failures."""
        stop_if_asked()
        model = self.model
        if not cases:
            cases = model.all_cases
        n_designs = int(n_designs)
        options = np.ascontiguousarray(options, np.int16)
        solution = empty_solution(model, options.shape[1], timed, len(cases))
        if room or not self.is_gravity:
            history = self._new_history(n_designs, room, len(cases))
            self._simulate(options, n_designs, cases, solution, history)
            return solution, history
        has_many_cases = model.link_cases > MANY_LINK_CASES and len(cases) >= WIDTH
        if has_many_cases and n_designs <= WIDTH // 2:
            self.solve_across_cases(options, n_designs, cases, solution)
        else:
            self._solve_gravity(options, n_designs, cases, solution)
        return self._watched(solution, options, cases), self._no_history(n_designs, len(cases))

    def solve_cases(self, options: np.ndarray, n_designs: int, cases: Sequence[int]) -> Solution:
        """For any of the model's cases, with a row each."""
        stop_if_asked()
        solution = empty_solution(self.model, options.shape[1], False, len(cases))
        self._simulate(options, n_designs, cases, solution, self._no_history(n_designs, len(cases)))
        return solution

    def trace(
        self, options: np.ndarray, n_designs: int, history: History, most_steps: int = 0
    ) -> Solution:
        """As `Tracer.trace`."""
        stop_if_asked()
        solution = empty_solution(self.model, options.shape[1], False, 1)
        self._simulate(
            options, n_designs, range(1), solution, history, WHOLE._replace(most_steps=most_steps)
        )
        return solution

    def _no_history(self, n_designs: int, n_cases: int) -> History:
        """Its steps have no room, so calls can share them."""
        steps = self._no_steps
        if steps is None or steps.time.shape != (n_cases, n_designs, 0):
            steps = self._no_steps = empty_history(self.model, n_designs, 0, n_cases).steps
        return History(steps, np.zeros((n_cases, padded_count(n_designs)), np.int64))

    def _new_history(self, *shape: int) -> History:
        """`shape` is (designs, room, cases)."""
        if not self.reuses_history:
            return empty_history(self.model, *shape)
        if shape not in self._histories:
            self._histories = {shape: empty_history(self.model, *shape)}
        self._histories[shape].n_steps[:] = 0
        return self._histories[shape]

    @contextmanager
    def in_stretches(self, options: np.ndarray, n_designs: int) -> Iterator[SolveStretch]:
        """For at most WIDTH designs, in the model's first case."""
        system = self._system
        work = _take_or_make(self._spare_workspaces, make_workspace, self.model, system)
        options = np.ascontiguousarray(options, np.int16)
        own = self._own_operations.of(options)
        events = self.normal_runs.starts(options, n_designs, range(1))
        designs = own, events, self.model.table_options(options), 0, int(n_designs)
        cases = np.zeros(1, np.int64)

        def solve(stretch: Stretch, going: np.ndarray, *results: Solution | History) -> None:
            stop_if_asked()
            phases = work.work.progress["phase"][:n_designs]
            phases[going & (phases == Phase.PAUSED)] = Phase.READY
            self._call(simulate, system, *work, *designs, cases, stretch, *results)

        yield solve
        self._spare_workspaces.append(work)

    def _simulate(
        self,
        options: np.ndarray,
        n: int,
        cases: Sequence[int],
        solution: Solution,
        history: History,
        stretch: Stretch = WHOLE,
    ) -> None:
        """Steps the first `n` designs through time. Few designs share their cases among threads."""
        system = self._system
        own = self._own_operations.of(options)
        events = self.normal_runs.starts(options, n, cases)
        options = self.model.table_options(options)
        indices = np.array(cases, np.int64)

        def solve_share(
            first: int, last: int, share: np.ndarray, *results: Solution | History
        ) -> None:
            work = _take_or_make(self._spare_workspaces, make_workspace, self.model, system)
            designs = own, events, options, first, last
            self._call(simulate, system, *work, *designs, share, stretch, *results)
            self._spare_workspaces.append(work)

        def solve_designs(first: int, last: int) -> None:
            solve_share(first, last, indices, solution, history)

        def solve_cases(first: int, last: int) -> None:
            rows = slice(first, last)
            solve_share(0, n, indices[rows], solution.of_cases(rows), history.of_cases(rows))

        link_solves = self.model.link_steps * len(cases) // len(self.model.cases)
        if n <= WIDTH and len(cases) >= WIDTH:
            self._share_out(solve_cases, len(cases), 1, link_solves * n)
        else:
            self._share_out(solve_designs, n, WIDTH, link_solves * n)

    def _solve_gravity(self, options: np.ndarray, n: int, cases: range, solution: Solution) -> None:
        system = self._gravity_system
        loading = self._loading(cases)
        results = solution.head, solution.flow, solution.failure

        def solve_designs(first: int, last: int) -> None:
            work = _take_or_make(self._spare_gravity_work, gravity_work, system)
            self._call(solve_gravity, system, work, loading, options, first, last, *results)
            self._spare_gravity_work.append(work)

        self._share_out(solve_designs, n, WIDTH, loading.offset.size * n)

    def solve_across_cases(
        self, options: np.ndarray, n: int, cases: range, solution: Solution
    ) -> None:
        """Lanes that so few designs would leave idle take other cases of the same design."""
        loading = across_lanes(self._loading(cases))
        wanted = (solution.head, solution.flow, solution.failure)
        n_groups = len(loading.drawn)
        for design in range(n):
            alone = in_whole_lanes(options, np.array([design]))
            found = [np.zeros((n_groups, *each.shape[1:-1], WIDTH), each.dtype) for each in wanted]

            solve_groups = partial(self._solve_groups_of_cases, loading, alone, found)

            self._share_out(solve_groups, n_groups, 1, WIDTH * loading.offset.size)
            for target, source in zip(wanted, found, strict=True):
                by_case = np.moveaxis(source, -1, 1).reshape(-1, *target.shape[1:-1])
                target[..., design:] = by_case[: len(cases), ..., None]
        solution.failure[:, n:] = 0

    def _solve_groups_of_cases(
        self, loading: Loading, options: np.ndarray, found: list[np.ndarray], first: int, last: int
    ) -> None:
        """For one design, fills the heads, flows and failures `found[first:last]`."""
        system = self._gravity_system
        own = Loading(*(array[first:last] for array in loading))
        results = [array[first:last] for array in found]
        work = _take_or_make(self._spare_gravity_work, gravity_work, system)
        self._call(solve_gravity_across_cases, system, work, own, options, *results)
        self._spare_gravity_work.append(work)

    def _call(self, kernel: Kernel, *arguments: object) -> None:
        """Calls a kernel, whose arguments must always have the same types."""
        if kernel not in self._entry_points:
            self._entry_points[kernel] = kernel.entry_point(*arguments)
        self._entry_points[kernel](*arguments)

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
        if len(cases) == len(self.model.cases):
            return self._whole_asked
        return _start_demands(self.model, cases)

    @cached_property
    def _whole_asked(self) -> np.ndarray:
        return _start_demands(self.model, self.model.all_cases)

    def _watched(self, solution: Solution, options: np.ndarray, cases: range) -> Solution:
        """With the service of pipes alone, where only an option can cut a junction off."""
        zones = self._zones
        service = solution.service
        network = self.model.network
        if len(network.devices):
            service.open_flow[:] = np.abs(solution.flow[:, network.devices])
        if len(zones.outside):
            asked = self._asked(cases)
            is_open = work_array(len(zones.gates))
            reached = work_array(zones.n_zones)
            results = solution.head, service.supplied_head, service.shut_in, service.cut_off
            watch_pipes(zones, asked, is_open, reached, options, *results)
            return solution
        supplied_head = solution.head[:, : service.supplied_head.shape[1]]
        return solution._replace(service=service._replace(supplied_head=supplied_head))

    def _share_out(
        self, solve_share: Callable[[int, int], None], count: int, unit: int, link_solves: int
    ) -> None:
        """Cuts `count` items at multiples of `unit`, if all those `link_solves` are worth it."""
        groups = math.ceil(count / unit)
        worthwhile = link_solves // LINK_SOLVES_PER_THREAD
        threads = min(self.threads, groups, worthwhile)
        if threads <= 1:
            solve_share(0, count)
            return
        shares = min(groups, worthwhile, threads * SHARES_PER_THREAD) // threads * threads
        cuts = np.minimum(np.linspace(0, groups, shares + 1).astype(int) * unit, count).tolist()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(solve_share, cuts, cuts[1:]))
