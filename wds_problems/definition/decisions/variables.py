"""Turning decisions into variables, each a list of options in order of rising capacity."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wds_problems.definition.decisions.size import LAYING, check_size
from wds_problems.definition.selection import Selector
from wds_problems.definition.spec import Decision, Pipes, PumpOption, Pumps, Tanks, Valves
from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.inp import Formula
from wds_problems.formats.price_lists.catalog import (
    Catalog,
    PipeSize,
    read_catalog,
    roughness_complaint,
)
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network

KINDS = {Pipes: "pipe", Pumps: "pump", Valves: "valve", Tanks: "tank"}
NEEDS_PRICES = "Pipes to be laid need a price list: give catalog (--catalog)."


class _PipeFields(NamedTuple):
    action: str
    cost: float = 0.0
    diameter: float | None = None
    roughness: float | None = None


class PipeOption(_PipeFields):
    """In the network's units; `cost` is per length. `name` is the price list's, if it has one."""

    name = ""


class Variable(NamedTuple):
    """One choice, applied to each of `ids`. `costs[option]` is for all of them together."""

    kind: str
    ids: tuple[str, ...]
    options: Sequence[Any]
    costs: np.ndarray


class Catalogs:
    """A definition's price lists, each read once. `usual` is that of a decision without its own."""

    def __init__(self, usual: Any, network: Network) -> None:
        self.usual, self.network, self._read = usual, network, dict[int, Catalog]()
        self.is_missing = False

    def of(self, decision: Pipes) -> list[PipeSize]:
        source = self.usual if decision.catalog is None else decision.catalog
        if source is None:
            # Any one size tells what could be laid, so a check comes out as it would with prices.
            self.is_missing = True
            widest = self.network.diameter.max() / self.network.units.diameter
            return [PipeSize(float(widest), 0.0, None)]
        if id(source) not in self._read:
            self._read[id(source)] = read_catalog(source, self.network.pipework)
        return self._read[id(source)]

    @property
    def readings(self) -> list[str]:
        return list(dict.fromkeys(each.reading for each in self._read.values()))


def make_variables(
    network: Network, decisions: Sequence[Decision], catalogs: Catalogs, bills_closed: bool
) -> list[Variable]:
    """`bills_closed`: a pipe that stays closed is paid for, as in the first release."""
    variables, seen = [], set()
    selectors = {kind: Selector(network, kind) for kind in KINDS.values()}
    for decision in decisions:
        if type(decision) not in KINDS:
            raise InputError(f"decisions holds {decision!r}. Use Pipes, Pumps, Valves or Tanks.")
        kind = KINDS[type(decision)]
        members = selectors[kind].select(decision.select, f"{kind}s")
        names = network.node_ids if kind == "tank" else network.link_ids
        for member in members:
            if (kind, member) in seen:
                raise InputError(f"Two decisions select {kind} {names[member]!r}. Keep it in one.")
            seen.add((kind, member))
        if isinstance(decision, Pipes):
            lays = LAYING & set(decision.actions)
            options: Any = _pipe_options(decision, catalogs.of(decision) if lays else [], network)
            n_twins = len(members) * ("duplicate" in decision.actions)
            check_size(len(network.link_ids) + n_twins, len(options))
        else:
            _check_equipment(decision, members, network)
            options = decision.options
        orders: dict[Any, tuple[list[Any], np.ndarray]] = {}
        for group in [members] if decision.together and members else ([each] for each in members):
            key = _likeness(group[0], network) if kind == "pipe" else group[0]
            if key not in orders:
                capacities = _capacities(kind, options, group, network)
                ordered = [options[index] for index in np.argsort(capacities, kind="stable")]
                orders[key] = ordered, np.array([option.cost for option in ordered])
            ordered, prices = orders[key]
            amount = len(group)
            if kind == "pipe":
                is_built = bills_closed or {"none", "duplicate"} & set(decision.actions)  # type: ignore[union-attr]
                billed = [link for link in group if is_built or network.can_flow[link]]
                amount = network.length[billed].sum() / network.units.length
            costs = prices * amount
            variables.append(Variable(kind, tuple(names[each] for each in group), ordered, costs))
    if not variables:
        raise InputError("There is nothing to decide. Give a catalog, or decisions.")
    return variables


def _pipe_options(decision: Pipes, sizes: list[PipeSize], network: Network) -> list[PipeOption]:
    options = []
    for action in dict.fromkeys(decision.actions):
        if action in ("none", "leave"):
            options.append(PipeOption(action))
        elif action == "clean":
            if decision.clean_cost is None or decision.clean_roughness is None:
                raise InputError("pipes: the action 'clean' needs clean_cost and clean_roughness.")
            if complaint := roughness_complaint(decision.clean_roughness, network.pipework):
                raise InputError(f"clean_roughness: {complaint}")
            options.append(PipeOption(action, decision.clean_cost, None, decision.clean_roughness))
        else:
            for size in sizes:
                options.append(PipeOption(action, size.unit_cost, size.diameter, size.roughness))
                options[-1].name = size.name
    if decision.clean_cost is not None and "clean" not in decision.actions:
        raise InputError("pipes: clean_cost is given, so add 'clean' to the actions.")
    return options


def _likeness(link: int, network: Network) -> tuple[Any, ...]:
    """Pipes that are alike in these put their options in the same order."""
    properties = network.diameter, network.roughness, network.kind, network.is_switched
    return tuple(each[link] for each in properties)


def _capacities(kind: str, options: Sequence[Any], group: list[int], network: Network) -> list:
    if kind == "pipe":
        each = [[_pipe_capacity(option, link, network) for option in options] for link in group]
        return list(np.sum(each, axis=0))
    if kind == "pump":
        return [_pump_capacity(option, group[0], network) for option in options]
    if kind == "tank":
        return [option.diameter for option in options]
    throttles = network.kind[group[0]] in (LinkKind.TCV, LinkKind.PBV, LinkKind.PSV)
    return [-option.setting if throttles else option.setting for option in options]


def _pipe_capacity(option: PipeOption, link: int, network: Network) -> float:
    """Proportional to the flow at a given hydraulic gradient."""
    has_valve = network.kind[link] == LinkKind.CHECK_VALVE
    if option.action in ("none", "duplicate") and (has_valve or network.is_switched[link]):
        raise InputError(
            f"Pipe {network.link_ids[link]!r} has {'a check valve' if has_valve else 'a control'}, "
            f"which rules out {option.action!r}. Leave it out of the selection."
        )
    if option.action == "none":
        return 0.0

    def conveyance(diameter: float, roughness: float) -> float:
        if network.formula == Formula.HAZEN_WILLIAMS:
            return roughness * diameter**2.63
        if network.formula == Formula.CHEZY_MANNING:
            return diameter**2.667 / roughness
        wall = roughness * 0.001 * network.units.length / (3.7 * diameter)
        return -(diameter**2.5) * np.log10(min(wall + 1e-4, 0.5))

    old = float(network.diameter[link]), float(network.roughness[link])
    diameter = option.diameter * network.units.diameter if option.diameter else old[0]
    beside = conveyance(*old) if option.action == "duplicate" else 0.0
    return conveyance(diameter, option.roughness or old[1]) + beside


def _pump_capacity(option: PumpOption, link: int, network: Network) -> float:
    """The most hydraulic power that the pump gives, in kW."""
    installed, units = network.pumps[link], network.units
    curve = option.curve
    if option.power or (installed.power and not curve):
        power = option.power * units.power if option.power else installed.power
    else:
        points = network.curves[curve] if isinstance(curve, str) else curve
        points = points or network.head_curve(link, installed)
        power = 9.81 * max(flow * head for flow, head in points) * units.flow * units.length
    return power * ((installed.speed or 1) if option.speed is None else option.speed) ** 3


def _check_equipment(decision: Decision, members: list[int], network: Network) -> None:
    if isinstance(decision, Tanks):
        for node in members:
            if network.tanks[node].volume_curve:
                name = network.node_ids[node]
                raise InputError(f"Tank {name!r} has a volume curve. Remove it to size the tank.")
        return
    sets_state = isinstance(decision, Valves)
    for option in decision.options if isinstance(decision, Pumps) else ():
        _check_pump_option(option, network)
        _check_efficiency(option.efficiency, network)
        sets_state |= option.speed is not None
    for link in members:
        name = network.link_ids[link]
        if network.kind[link] == LinkKind.GPV:
            raise InputError(f"Valve {name!r} is a GPV, which has no setting. Leave it out.")
        if sets_state and network.is_switched[link]:
            message = f"A control, rule or pattern on {name!r} may override its chosen setting."
            warnings.warn(message, InputWarning, stacklevel=2)


def _check_efficiency(efficiency: Any, network: Network) -> None:
    if efficiency is None:
        return
    points = ((0.0, efficiency),) if isinstance(efficiency, float) else efficiency
    if isinstance(efficiency, str) and not (points := network.curves.get(efficiency)):
        raise InputError(
            f"pumps: there is no efficiency curve {efficiency!r}. Give a percentage as a number, "
            f"points, or one of the file's curves: {', '.join(network.curves) or 'none'}."
        )
    flows, percentages = np.reshape(points, (-1, 2)).T
    if not 1 < percentages.max(initial=0) <= 100 or (np.diff(flows) <= 0).any():
        raise InputError(
            f"pumps: the efficiency {efficiency!r} must be a percentage such as 75, or a curve of "
            "percentages along which flow rises."
        )


def _check_pump_option(option: PumpOption, network: Network) -> None:
    if option.curve is None:
        return
    if option.power is not None:
        raise InputError("pumps: an option has both a curve and a power. Keep one.")
    points = network.curves.get(option.curve) if isinstance(option.curve, str) else option.curve
    if not points:
        known = ", ".join(network.curves) or "none"
        raise InputError(f"pumps: there is no curve {option.curve!r}. The file's curves: {known}.")
    steps = np.diff(points, axis=0)
    if (steps[:, 0] <= 0).any() or (steps[:, 1] >= 0).any() or not np.max(points, axis=0).all():
        raise InputError(f"pumps: along the curve {option.curve!r}, flow must rise and head fall.")
    if len(points) == 3 and points[0][0] == 0:  # EPANET fits these with h = a - b q^n
        (_, top), (middle, high), (far, low) = points
        if np.log((top - low) / (top - high)) / np.log(far / middle) > 20:
            raise InputError(f"pumps: EPANET cannot fit the curve {option.curve!r}. Add a point.")


def describe_option(option: Any) -> str:
    """Of a pump, a valve or a tank."""

    def text(value: Any) -> str:
        if isinstance(value, tuple):
            return " ".join(f"({flow:g}, {head:g})" for flow, head in value)
        return str(value)

    given = {
        key: value for key, value in vars(option).items() if key != "cost" and value is not None
    }
    return ", ".join(f"{key} {text(value)}" for key, value in given.items()) or "leave"


def alters_equipment(network: Network, kind: str, name: str, option: Any) -> bool:
    units = network.units
    if option.cost:
        return True
    if kind == "tank":
        return not np.isclose(
            option.diameter * units.length, network.tanks[network.node_index[name]].diameter
        )
    link = network.link_index[name]
    if kind == "valve":
        return not np.isclose(option.setting, network.settings[link])
    pump = network.pumps[link]
    is_same_power = not option.power or np.isclose(option.power * units.power, pump.power)
    is_same_pump = is_same_power and option.curve in (None, pump.curve)
    is_same_efficiency = option.efficiency in (None, network.efficiency_curves.get(link))
    return not (is_same_pump and is_same_efficiency and option.speed in (None, pump.speed))
