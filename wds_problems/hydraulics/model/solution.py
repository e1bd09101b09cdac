"""What an engine returns, in SI units.

Arrays of designs keep the design as their last axis, so that loops over it vectorise.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from wds_problems.hydraulics.jit.references import by_reference


class Failure(IntEnum):
    """Why a simulation has no result."""

    NONE = 0
    UNBALANCED = 1  # the flows did not converge
    SINGULAR = 2  # the equations have no solution


@by_reference
class Service(NamedTuple):
    """How the network did its job, each as (case, element, design). See `physics.service`.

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
    time_empty: by source, the seconds from steps at which a tank was empty to such a next step.
    backflow: in one row, the flow through valves that added head, summed over the steps.
    cut_off: in one row, the share of demand that had no path to a source, summed over the steps.
    unsettled: in one row, the steps whose statuses did not settle.
    energy_cost: of each pump, for a day at the model's tariff. See `physics.metering`.
    peak_power: in one row if there are pumps, the most kW that they drew together.
    starts: each pump's most in one day.
    least_run, least_rest: each pump's shortest in seconds, or a day if none was shorter.
    leakage: in one row if there are emitters, their mean outflow together.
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
    time_empty: np.ndarray
    backflow: np.ndarray
    cut_off: np.ndarray
    unsettled: np.ndarray
    energy_cost: np.ndarray
    peak_power: np.ndarray
    starts: np.ndarray
    least_run: np.ndarray
    least_rest: np.ndarray
    leakage: np.ndarray


@by_reference
class Solution(NamedTuple):
    """Heads as (case, node, design) and flows as (case, link, design).

    Over an extended period `head` and `flow` are those at the peak of total demand; the others
    are the extremes over all steps and the last step. Flows go by magnitude, and `flow_high` keeps
    its sign. In a steady state they are all the same arrays. Fields that end in `_at` are times in
    seconds; those of the extremes have no rows unless they were asked for, over a period.
    `pump_power` is each pump's mean draw in kW.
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

    def arrays(self) -> list[np.ndarray]:
        """Every array, with those of `service`."""
        return [*(each for each in self if isinstance(each, np.ndarray)), *self.service]

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Solution":
        """With each array changed. Fields that were one array stay so."""
        distinct = {id(array): array for array in self.arrays()}
        new = {key: change(array) for key, array in distinct.items()}
        service = Service(*(new[id(array)] for array in self.service))
        return Solution._make([*(new[id(array)] for array in self[:-1]), service])

    def of_cases(self, rows: slice) -> "Solution":
        """A view of these cases."""
        return self.mapped(lambda array: array[rows])

    def in_brief(self) -> "Solution":
        """Without the rows by node or link, of which all cases together would take too much."""
        none = np.empty((len(self.failure), 0, self.failure.shape[1]))
        service = self.service._replace(
            supplied_head=none, shut_in=none, asking_head=none, open_flow=none, setting_share=none
        )
        return self._replace(
            head=none,
            head_low=none,
            head_high=none,
            head_end=none,
            flow=none,
            flow_low=none,
            flow_high=none,
            head_low_at=none,
            head_high_at=none,
            flow_low_at=none,
            flow_high_at=none,
            service=service,
        )

    @property
    def is_sound(self) -> np.ndarray:
        """As (case, design): whether the heads and flows mean anything."""
        return (self.failure == 0) & (self.service.cut_off[:, 0] == 0)

    @property
    def solved(self) -> np.ndarray:
        """By design: whether no case failed."""
        return np.count_nonzero(self.failure, axis=0) == 0

    @property
    def power(self) -> np.ndarray:
        """The pumps' mean draw in kW, as (case, design)."""
        return self.pump_power.sum(axis=1)

    def put(self, designs: np.ndarray, other: "Solution") -> None:
        """Takes the first designs of `other` as these."""
        for mine, theirs in zip(self.arrays(), other.arrays(), strict=True):
            mine[..., designs] = theirs[..., : len(designs)]


class Stretch(NamedTuple):
    """The part of a simulation that one call of an engine takes.

    It `resumes` where the last call paused. It pauses after the first step at or beyond `until`, or
    once the history is full. With `until` at NO_PAUSE, it does neither.
    The batch engine gives up a design that is well on its way to more than `most_steps`, if not 0.
    """

    resumes: bool
    until: int
    most_steps: int = 0


NO_PAUSE = -1
WHOLE = Stretch(resumes=False, until=NO_PAUSE)


@by_reference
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


@by_reference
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


@by_reference
class History(NamedTuple):
    """Room for steps: `steps` has the leading axes (case, design), and so has `n_steps`.

    A brief one has only the sources' heads, and the devices' statuses and settings.
    Steps that do not fit are counted all the same. Only `n_steps` is padded to whole lanes.
    """

    steps: Steps
    n_steps: np.ndarray

    @property
    def room(self) -> int:
        """How many steps of a design and case can be kept."""
        return self.steps.time.shape[2]

    def of(self, case: int, design: int) -> Steps:
        """The steps of one design in one case."""
        return Steps(*(array[case, design, : self.n_steps[case, design]] for array in self.steps))

    def of_cases(self, rows: slice) -> "History":
        """A view of these cases."""
        return History(Steps(*(array[rows] for array in self.steps)), self.n_steps[rows])

    def put(self, designs: np.ndarray, other: "History") -> None:
        """Takes the first designs of `other` as these."""
        for mine, theirs in zip(
            (*self.steps, self.n_steps), (*other.steps, other.n_steps), strict=True
        ):
            mine[:, designs] = theirs[:, : len(designs)]
