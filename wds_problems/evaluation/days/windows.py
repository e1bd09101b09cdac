"""A part of a long run as a case of its own, which starts from the state that the run was in."""

import numpy as np

from wds_problems.evaluation.days.course import Course
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.model import Case
from wds_problems.hydraulics.model.operations import Action


def window(course: Course, start: int, end: int) -> Case:
    """The period between two times, from the last step at or before the first."""
    step = course.trace.step_at(start)
    begins = int(course.trace.time[step])
    if not begins:
        return course.run.case._replace(duration=max(end, 1))
    return _in_state(course, step)._replace(begins=begins, duration=max(end, begins + 1))


def snapshot(course: Course, time: int) -> Case:
    """The step that is in force at this time, as a steady state."""
    step = course.trace.step_at(time)
    return _in_state(course, step)._replace(start=int(course.trace.time[step]), duration=0, step=0)


def _in_state(course: Course, step: int) -> Case:
    network = course.block.model.network
    first_levels = course.as_first_levels(course.trace.level[step])
    levels = zip(network.tanks, first_levels.tolist(), strict=True)
    return course.run.case._replace(levels=tuple(levels), switches=_switches(course, step))


def _switches(course: Course, step: int) -> tuple[Action, ...]:
    """How controls and rules have left their links. What a flow or a tank shuts is left to that."""
    model = course.block.model
    network = model.network
    switches = []
    for device in np.flatnonzero(network.is_switched[network.devices]).tolist():
        link = int(network.devices[device])
        setting = float(course.trace.setting[step, device])
        is_closed = course.trace.status[step, device] == Status.CLOSED
        kind = network.kind[link]
        if link in network.speed_patterns:
            continue
        if kind == LinkKind.PUMP and (is_closed or setting <= 0):
            switches.append(Action(link, Status.CLOSED, 0.0))
        elif kind == LinkKind.PUMP:
            switches.append(Action(link, Status.OPEN, setting))
        elif setting > 0 and LinkKind.PUMP < kind < LinkKind.GPV:
            if link not in model.valve_settings:
                switches.append(Action(link, Status.ACTIVE, setting))
        elif is_closed:
            switches.append(Action(link, Status.CLOSED, NO_SETTING))
        else:
            switches.append(Action(link, Status.OPEN, NO_SETTING))
    return tuple(switches)
