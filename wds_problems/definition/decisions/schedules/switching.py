"""What a schedule does to the links that it switches, and how today's file runs them."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from wds_problems.errors import InputError
from wds_problems.hydraulics.model.links import NO_SETTING, LinkKind, Status
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import Action, Measure, Relation, Trigger
from wds_problems.hydraulics.model.programmes import Switched


def usual_speed(network: Network, pump: int) -> float:
    """The greatest at which the file runs it; 1 if it never does."""
    speeds = [control.setting for control in network.controls if control.link == pump]
    for rule in network.rules:
        for action in (*rule.then, *rule.otherwise):
            if action.link == pump and action.status == Status.OPEN:
                speeds.append(1.0)
            elif action.link == pump:
                speeds.append(action.setting)
    if pump in network.speed_patterns:
        speeds.append(float(network.patterns[network.speed_patterns[pump]].max()))
    else:
        speeds.append(network.settings[pump])
    if max(speeds) > 0:
        return max(speeds)
    return 1.0


def switched_link(network: Network, link: int) -> Switched:
    """A valve that has a setting in the file opens to that."""
    if link in network.pumps:
        running = Action(link, Status.OPEN, usual_speed(network, link))
        return Switched(running, Action(link, Status.CLOSED, 0.0))
    if network.kind[link] in (LinkKind.CHECK_VALVE, LinkKind.GPV):
        raise InputError(
            f"schedules: {network.link_ids[link]!r} is a check valve or a GPV, which no schedule "
            "can switch. Leave it out."
        )
    opened = Action(link, Status.OPEN, NO_SETTING)
    if network.settings.get(link, NO_SETTING) != NO_SETTING:
        opened = Action(link, Status.ACTIVE, network.settings[link])
    return Switched(opened, Action(link, Status.CLOSED, NO_SETTING))


def todays_triggers(network: Network, pump: int) -> list[tuple[int, float]]:
    """The tanks and levels, in the file's unit, that its controls and rules go by."""
    triggers = [(each.node, each.threshold) for each in network.controls if each.link == pump]
    for rule in network.rules:
        if any(action.link == pump for action in (*rule.then, *rule.otherwise)):
            for premise in rule.premises:
                if premise.measure == Measure.LEVEL and premise.relation > Relation.UNEQUAL:
                    triggers.append((premise.element, premise.value))
    return [(node, level) for node, level in triggers if node in network.tanks]


def tank_of(network: Network, pump: int) -> int:
    """That which it fills: the one that its controls watch, or else the nearest downstream."""
    reached = _tanks_downstream(network, pump)
    for tank, _ in todays_triggers(network, pump):
        if tank in reached:
            return tank
    reached.sort(key=lambda tank: tank in network.risers)  # a new one only for want of another
    if not reached:
        raise InputError(
            f"schedules: pump {network.link_ids[pump]!r} fills no tank, so it cannot be run by "
            "level. Run it by time, or name a tank."
        )
    return reached[0]


def _tanks_downstream(network: Network, pump: int) -> list[int]:
    """The nearest first. Water passes pumps and check valves one way, and no source at all."""
    onward: dict[int, list[int]] = {}
    for link, (first, second) in enumerate(network.ends.tolist()):
        if network.can_flow[link] or link in network.pumps or link in network.risers.values():
            onward.setdefault(first, []).append(second)
            if network.kind[link] not in (LinkKind.PUMP, LinkKind.CHECK_VALVE):
                onward.setdefault(second, []).append(first)
    suction, delivery = network.ends[pump].tolist()
    seen = {suction, delivery}
    queue = deque([delivery])
    tanks = []
    while queue:
        node = queue.popleft()
        if node in network.tanks:
            tanks.append(node)
        elif node < network.n_junctions:
            new = [other for other in dict.fromkeys(onward.get(node, [])) if other not in seen]
            seen.update(new)
            queue.extend(new)
    return tanks


def links_switched_alike(network: Network, pumps: Sequence[int]) -> dict[int, int]:
    """By link, the pump whose controls it shares, trigger for trigger, and so should follow."""
    triggers: dict[int, set[tuple]] = {}
    for control in network.controls:
        trigger = Trigger(control.trigger), control.node, control.threshold
        triggers.setdefault(control.link, set()).add(trigger)
    alike = {}
    for link, own in triggers.items():
        partners = [pump for pump in pumps if triggers.get(pump) == own]
        if partners and link not in network.pumps:
            alike[link] = partners[0]
    return alike


def nearest(values: Sequence[float] | np.ndarray, wanted: float) -> int:
    return int(np.abs(np.subtract(values, wanted)).argmin())
