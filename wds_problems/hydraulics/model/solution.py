"""What an engine returns, in SI units.

Arrays of designs keep the design as their last axis, so that loops over it vectorise.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.model.model import Model


class Failure(IntEnum):
    """Why a simulation has no result."""

    NONE = 0
    UNBALANCED = 1  # the flows did not converge
    SINGULAR = 2  # the equations have no solution


class Service(NamedTuple):
    """How the network did its job, each as (case, element, design). See `service`.

    supplied_head: each junction's least head while it had a path to a source; or no rows.
    shut_in: by node, 1 if it ever had none. Only if times were asked for.
    asking_head: each junction's least head while it asked for water, if demand follows pressure.
    open_flow: each device's least flow while it was open.
    setting_share: by device, the least share of its setting that an FCV passed, or a PSV kept;
        or of its outlet's pressure that a PRV's setting allows.
    pump_flow, pump_lift: each pump's greatest while it was on, scaled to full speed.
    mean_flow: of each pump.
    overdraft: by source, the volume that a tank supplied beyond what it held.
    spill: by source, the volume that went into a tank beyond what it could hold.
    backflow: in one row, the flow through valves that added head, summed over the steps.
    cut_off: in one row, the share of demand that had no path to a source, summed over the steps.
    unsettled: in one row, the steps whose statuses did not settle.
    """

    supplied_head: np.ndarray
    shut_in: np.ndarray
    asking_head: np.ndarray
    open_flow: np.ndarray
    setting_share: np.ndarray
    pump_flow: np.ndarray
    pump_lift: np.ndarray
    mean_flow: np.ndarray
    overdraft: np.ndarray
    spill: np.ndarray
    backflow: np.ndarray
    cut_off: np.ndarray
    unsettled: np.ndarray

    @staticmethod
    def sizes(model: Model, timed: bool) -> list[int]:
        network = model.network
        return [
            network.n_junctions * model.watches_pressure,
            len(network.node_ids) * timed,
            network.n_junctions * bool(network.pressure_driven),
            *[len(network.devices)] * 2,
            *[len(network.pumps)] * 3,
            *[len(network.source_level)] * 2,
            *[1] * 3,
        ]


class Solution(NamedTuple):
    """Heads as (case, node, design) and flows as (case, link, design).

    Over an extended period `head` and `flow` are those at the peak of total demand; the others
    are the extremes over all steps (flows by magnitude) and the last step. In a steady state they
    are all the same arrays. Fields that end in `_at` are times in seconds; those of the extremes
    have no rows unless they were asked for, over a period. `pump_power` is each pump's mean
    draw in kW.
    """

    head: np.ndarray
    head_low: np.ndarray
    head_high: np.ndarray
    head_end: np.ndarray
    flow: np.ndarray
    flow_low: np.ndarray
    flow_high: np.ndarray
    head_low_at: np.ndarray
    head_high_at: np.ndarray
    flow_low_at: np.ndarray
    flow_high_at: np.ndarray
    pump_power: np.ndarray
    # as (case, design). `warnings` has a bit for each of EPANET's, and only from EPANET.
    failure: np.ndarray
    failure_at: np.ndarray
    warnings: np.ndarray
    service: Service

    @classmethod
    def empty(
        cls, model: Model, n_designs: int, timed: bool = False, n_cases: int | None = None
    ) -> "Solution":
        cases, network = n_cases or len(model.cases), model.network
        n_nodes, n_links = len(network.node_ids), len(network.link_ids)

        def values(count: int, rows: int) -> list[np.ndarray]:
            if model.is_steady:
                return [np.empty((cases, rows, n_designs))] * count
            return [np.empty((cases, rows, n_designs)) for _ in range(count)]

        sizes = [
            *(timed * (not model.is_steady) * n for n in (n_nodes, n_nodes, n_links, n_links)),
            len(network.pumps),
        ]
        arrays = [*values(4, n_nodes), *values(3, n_links)]
        arrays += [np.zeros((cases, rows, n_designs)) for rows in sizes]
        arrays += list(np.zeros((3, cases, n_designs), np.int64))
        service = [np.zeros((cases, rows, n_designs)) for rows in Service.sizes(model, timed)]
        return cls._make([*arrays, Service(*service)])

    def arrays(self) -> list[np.ndarray]:
        return [*(each for each in self if isinstance(each, np.ndarray)), *self.service]

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Solution":
        """With each array changed. Fields that were one array stay so."""
        distinct = {id(array): array for array in self.arrays()}
        new = {key: change(array) for key, array in distinct.items()}
        service = Service(*(new[id(array)] for array in self.service))
        return Solution._make([*(new[id(array)] for array in self[:-1]), service])

    def of_cases(self, rows: slice) -> "Solution":
        return self.mapped(lambda array: array[rows])

    def in_brief(self) -> "Solution":
        """Without the rows by node or link, of which all cases together would take too much."""
        none = np.empty((len(self.failure), 0, self.failure.shape[1]))
        by_node = dict.fromkeys(Service._fields[: Service._fields.index("pump_flow")], none)
        heavy = {name: none for name in self._fields if name.startswith(("head", "flow"))}
        return self._replace(service=self.service._replace(**by_node), **heavy)  # type: ignore[arg-type]

    @property
    def is_sound(self) -> np.ndarray:
        """As (case, design): whether the heads and flows mean anything."""
        return (self.failure == 0) & (self.service.cut_off[:, 0] == 0)

    @property
    def solved(self) -> np.ndarray:
        return np.count_nonzero(self.failure, axis=0) == 0

    @property
    def power(self) -> np.ndarray:
        """The pumps' mean draw in kW, as (case, design)."""
        return self.pump_power.sum(axis=1)

    def put(self, designs: np.ndarray, other: "Solution") -> None:
        """Takes the first designs of `other` as these."""
        for mine, theirs in zip(self.arrays(), other.arrays(), strict=True):
            mine[..., designs] = theirs[..., : len(designs)]


class Step(NamedTuple):
    """The latest step of WIDTH designs, as (element, lane), with the fields of `Steps`.

    `time`, `is_unsettled` and `is_new` have one row.
    The lanes where `is_new` is 0 hold nothing of use.
    """

    is_new: np.ndarray
    time: np.ndarray
    is_unsettled: np.ndarray
    head: np.ndarray
    flow: np.ndarray
    demand: np.ndarray
    shortfall: np.ndarray
    status: np.ndarray
    setting: np.ndarray
    power: np.ndarray


class Steps(NamedTuple):
    """Every hydraulic step of one design in one case, each array starting with the step.

    `demand` is what leaves at each node, which for a tank is its inflow. `shortfall` is what a
    junction asked for beyond that, and has no rows unless demand follows pressure. `status` and
    `setting` follow `Network.devices`, and `power` (kW) follows `Network.pumps`.
    """

    time: np.ndarray
    is_unsettled: np.ndarray
    head: np.ndarray
    flow: np.ndarray
    demand: np.ndarray
    shortfall: np.ndarray
    status: np.ndarray
    setting: np.ndarray
    power: np.ndarray


class History(NamedTuple):
    """Room for steps: `steps` has the leading axes (case, design), and so has `n_steps`.

    Steps that do not fit are counted all the same. Only `n_steps` is padded to whole lanes.
    """

    steps: Steps
    n_steps: np.ndarray

    @classmethod
    def empty(
        cls, model: Model, n_designs: int, room: int = 0, n_cases: int | None = None
    ) -> "History":
        network, shape = model.network, (n_cases or len(model.cases), n_designs, room)
        n_nodes, n_devices = len(network.node_ids), len(network.devices)
        steps = Steps(
            time=np.empty(shape, np.int64),
            is_unsettled=np.empty(shape, np.int64),
            head=np.empty((*shape, n_nodes)),
            flow=np.empty((*shape, len(network.link_ids))),
            demand=np.empty((*shape, n_nodes)),
            shortfall=np.empty((*shape, network.n_junctions * bool(network.pressure_driven))),
            status=np.empty((*shape, n_devices), np.int64),
            setting=np.empty((*shape, n_devices)),
            power=np.empty((*shape, len(network.pumps))),
        )
        return cls(steps, np.zeros((shape[0], n_designs + -n_designs % WIDTH), np.int64))

    @property
    def room(self) -> int:
        return self.steps.time.shape[2]

    def of(self, case: int, design: int) -> Steps:
        return Steps(*(array[case, design, : self.n_steps[case, design]] for array in self.steps))

    def of_cases(self, rows: slice) -> "History":
        return History(Steps(*(array[rows] for array in self.steps)), self.n_steps[rows])

    def put(self, designs: np.ndarray, other: "History") -> None:
        for mine, theirs in zip(
            (*self.steps, self.n_steps), (*other.steps, other.n_steps), strict=True
        ):
            mine[:, designs] = theirs[:, : len(designs)]


def gather(
    model: Model, shares: list[np.ndarray], parts: list[tuple[Solution, History]]
) -> tuple[Solution, History]:
    """The results of a batch, from those of the shares of its designs."""
    n_designs = sum(map(len, shares))
    width, (first, steps) = n_designs + -n_designs % WIDTH, parts[0]
    n_cases, timed = len(first.failure), first.service.shut_in.size > 0
    solution = Solution.empty(model, width, timed, n_cases)
    history = History.empty(model, n_designs, steps.room, n_cases)
    for array in solution.arrays():
        array[..., n_designs:] = 0
    for designs, (part, steps) in zip(shares, parts, strict=True):
        solution.put(designs, part)
        history.put(designs, steps)
    return solution, history
