"""Jobs that each pass through machines in an order of their own."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pymoo_aco.analysis.plots import labelled_axes, plain
from pymoo_aco.construction.protocol import PartialSolutions
from pymoo_aco.errors import UsageError
from pymoo_aco.problems.arguments import is_number
from pymoo_aco.problems.base import Constraints, ConstructedProblem, Objectives
from pymoo_aco.problems.job_shop import kernels
from pymoo_aco.problems.job_shop.kernels import Shop

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Jobs = Iterable[Iterable[tuple[Hashable, float]]]
MEASURES = ("makespan", "flow_time")
TABU_MOVES = 20  # an operation, in one ant's local search
MOST_TABU_MOVES = 2000
PATIENCE = 0.2  # of the mean time: waiting so long halves an operation's desirability


class Operation(NamedTuple):
    """One step of one job, both counted from 0, in a schedule."""

    job: int
    step: int
    machine: Hashable
    start: float
    end: float


class JobShop(ConstructedProblem[list[Operation]]):
    """Each machine does one operation at a time, without a break. Read `schedule(res.X)`.

    jobs: for each job its operations in order, each (machine, time). Machines may have any names,
        and a job may skip one or come to it twice.
    objectives: one or a list. Each is `"makespan"`, when the last job ends; `"flow_time"`, the sum
        of the jobs' ends; or a function of the schedule. Local search always shortens the makespan.
    constraints: functions of the schedule, each at most 0 where it is met.
    """

    def __init__(
        self, jobs: Jobs, *, objectives: Objectives = "makespan", constraints: Constraints = ()
    ) -> None:
        table = _checked(jobs)
        self.machines = _machine_names(table)
        self.shop = shop = _shop(table, self.machines)
        n = len(shop.jobs)
        self._patience = float(PATIENCE * shop.times.mean()) or 1.0
        self._trails_each = int(shop.machine_places.max()) + 2
        self.n_trails = n * self._trails_each
        self.evaluations = int(np.clip(10 * n, 200, 1000))
        super().__init__(n, n, objectives, constraints)

    def moves(self, partial: PartialSolutions) -> tuple[np.ndarray, np.ndarray]:
        return kernels.next_operations(partial.moves, partial.lengths, self.shop, self._patience)

    def trail(self, partial: PartialSolutions, moves: np.ndarray) -> np.ndarray:
        return kernels.machine_trails(
            partial.moves, partial.lengths, moves, self.shop, self._trails_each
        )

    def improve(self, X: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        X = self._as_moves(X)
        is_solution = self._measures(X)[1] < np.inf
        orders = X[is_solution]
        kernels.improve(
            orders,
            self.shop,
            kernels.empty_sequences(self.shop),
            np.zeros((self.n_var, self._trails_each), np.int64),
            min(TABU_MOVES * self.n_var, MOST_TABU_MOVES),
            int(random_state.integers(2**32)),
        )
        # By start, so that a branching ant changes a stretch of time.
        starts = np.take_along_axis(kernels.start_times(orders, self.shop), orders, axis=1)
        X[is_solution] = np.take_along_axis(orders, starts.argsort(axis=1, kind="stable"), axis=1)
        return X

    def _measure_names(self) -> Iterable[str]:
        return MEASURES

    def _measures(self, X: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        ends = kernels.start_times(X, self.shop) + self.shop.times[:-1]
        job_ends = ends[:, self.shop.job_starts[1:] - 1]
        measures = {"makespan": job_ends.max(axis=1), "flow_time": job_ends.sum(axis=1)}
        return measures, np.where(np.isnan(ends).any(axis=1), np.inf, 0.0)

    def _reading(self, moves: np.ndarray) -> list[Operation]:
        shop = self.shop
        [starts] = kernels.start_times(moves[None], shop)
        return list(
            map(
                Operation,
                shop.jobs.tolist(),
                (np.arange(self.n_var) - shop.job_starts[shop.jobs]).tolist(),
                [self.machines[machine] for machine in shop.machines.tolist()],
                starts.tolist(),
                (starts + shop.times[:-1]).tolist(),
            )
        )

    def schedule(self, x: ArrayLike | None) -> list[Operation]:
        """Every operation, job by job, for one solution such as `res.X`."""
        return self._read(x)

    def row(self, schedule: Iterable[Operation]) -> np.ndarray:
        """The row of X that has the same order on each machine, to evaluate or to start from."""
        firsts = self.shop.job_starts
        if hasattr(schedule, "itertuples"):
            schedule = schedule.itertuples(index=False)
        try:
            timed = sorted((start, end, job, step) for job, step, _, start, end in schedule)
        except (TypeError, ValueError):
            raise UsageError(
                "schedule must hold (job, step, machine, start, end) for each operation."
            ) from None
        operations = [firsts[job] + step for _, _, job, step in timed if 0 <= job < len(firsts)]
        rule = f"It must hold each of the {self.n_var} operations once, and a job's in their order."
        return self._row(operations, "schedule", rule)

    def plot(self, x: ArrayLike | None, ax: "Axes | None" = None) -> "Axes":
        """A Gantt chart: a row a machine, and a colour and a number a job."""
        from matplotlib import colormaps

        schedule = self.schedule(x)
        makespan = max(operation.end for operation in schedule)
        ax = labelled_axes(ax, "time", "machine")
        for (job, _, _, start, end), row in zip(schedule, self.shop.machines, strict=True):
            colour = colormaps["tab20"]((2 * job + job // 10) % 20)
            ax.barh(row, end - start, left=start, color=colour, edgecolor="white", linewidth=0.5)
            if end - start > 0.015 * len(str(job)) * makespan:  # room for its number
                ax.text((start + end) / 2, row, str(job), ha="center", va="center", size="x-small")
        ax.set_yticks(range(len(self.machines)), list(map(plain, self.machines)))
        ax.set_ylim(len(self.machines) - 0.4, -0.6)
        return ax


def _checked(jobs: Jobs) -> list[list[tuple[Hashable, float]]]:
    if isinstance(jobs, Mapping) or hasattr(jobs, "axes") or not isinstance(jobs, Iterable):
        raise UsageError(
            "jobs must be a list, with a list of (machine, time) for each job. From a dict, pass "
            "list(jobs.values()). From a table with a row an operation, pass "
            '[rows[["machine", "time"]] for _, rows in table.groupby("job")].'
        )
    table = []
    for number, job in enumerate(jobs):
        if isinstance(job, Mapping):
            job = job.items()
        elif hasattr(job, "itertuples"):
            job = job.itertuples(index=False)
        try:
            operations = [(machine, time) for machine, time in job]
        except (TypeError, ValueError):
            raise UsageError(
                f"jobs[{number}] must be a list of (machine, time). For a single job, pass [job]; "
                "for rows that alternate the two, table.reshape(n_jobs, -1, 2); for two matrices, "
                "np.dstack([machines, times])."
            ) from None
        if not operations:
            raise UsageError(f"jobs[{number}] has no operations. Leave it out.")
        for step, (machine, time) in enumerate(operations):
            is_time = is_number(time) and 0 <= time < np.inf
            if not is_time or not isinstance(machine, Hashable) or machine != machine:
                raise UsageError(
                    f"jobs[{number}][{step}] is ({machine!r}, {time!r}). It must be a machine's "
                    "name or number, and a time of 0 or more."
                )
        table.append([(_plain_name(machine), float(time)) for machine, time in operations])
    if not table:
        raise UsageError("jobs is empty. Give at least one.")
    return table


def _plain_name(machine: Hashable) -> Hashable:
    """A table of floats makes machine 3 into 3.0."""
    if isinstance(machine, np.generic):
        machine = machine.item()
    if isinstance(machine, float) and machine.is_integer():
        return int(machine)
    return machine


def _machine_names(table: list[list[tuple[Hashable, float]]]) -> list[Hashable]:
    """Numbers in their order, and other names as they first appear."""
    names = list(dict.fromkeys(machine for job in table for machine, _ in job))
    numbers = [name for name in names if isinstance(name, int)]
    if len(numbers) == len(names):
        return [*sorted(numbers)]
    return names


def _shop(table: list[list[tuple[Hashable, float]]], names: Sequence[Hashable]) -> Shop:
    numbers = {name: number for number, name in enumerate(names)}
    machines = np.array([numbers[machine] for job in table for machine, _ in job], np.int64)
    sizes = [len(job) for job in table]
    job_starts = np.cumsum([0, *sizes], dtype=np.int64)
    before = np.arange(-1, len(machines) - 1, dtype=np.int64)
    before[job_starts[:-1]] = -1
    after = np.arange(1, len(machines) + 1, dtype=np.int64)
    after[job_starts[1:] - 1] = -1
    places = np.empty_like(machines)
    for machine in range(len(names)):
        places[machines == machine] = np.arange(np.count_nonzero(machines == machine))
    return Shop(
        jobs=np.repeat(np.arange(len(table), dtype=np.int64), sizes),
        machines=machines,
        times=np.array([time for job in table for _, time in job] + [0.0]),
        job_before=before,
        job_after=after,
        job_starts=job_starts,
        machine_places=places,
        n_machines=len(names),
    )
