"""Builds from a definition the arrays that the descent reads, in SI units."""

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import GRADIENT, VELOCITY
from wds_problems.definition.limits.limit_set import LimitSet
from wds_problems.hydraulics.jit.compiled import table
from wds_problems.hydraulics.jit.lanes import WIDTH, padded_count, work_array
from wds_problems.hydraulics.model.operations import Measure
from wds_problems.hydraulics.model.tariff import flat_tariff
from wds_problems.hydraulics.physics.curves import CurveTable
from wds_problems.hydraulics.physics.elimination import plan
from wds_problems.hydraulics.physics.pumps import DRIVE
from wds_problems.hydraulics.physics.tables import drive_of, source_tables
from wds_problems.search.arrays import NetworkGraph, RankedOptions
from wds_problems.search.descent.arrays import (
    ALL_PUMPS,
    LIMIT,
    THRESHOLD,
    AdjointWork,
    LimitQuantity,
    PeriodNetwork,
)
from wds_problems.search.descent.effects import WINDOW_ROWS
from wds_problems.search.tables import (
    empty_jacobian,
    graph_by_rank,
    network_graph,
    ranked_options,
)

# By the result that a kind of limit reads.
_QUANTITIES = {
    "head_end": LimitQuantity.LAST_HEAD,
    **dict.fromkeys(("static_head", "site_length", "widening"), LimitQuantity.STATIC),
    "pump_flow": LimitQuantity.PUMP_FLOW,
    "pump_lift": LimitQuantity.PUMP_LIFT,
    "setting_share": LimitQuantity.VALVE_FLOW,
    "mean_flow": LimitQuantity.MEAN_FLOW,
    "pump_power": LimitQuantity.MEAN_POWER,
    **dict.fromkeys(("starts", "least_run", "least_rest"), LimitQuantity.UNPREDICTED),
}


def undominated_options(
    definition: Definition, suitable: np.ndarray | None = None, step_cost: float = 0.0
) -> RankedOptions:
    """The usual options, or the `suitable` ones, less each pipe that costs as much as a larger."""
    if suitable is None:
        suitable = definition.usual_options
    costs = np.where(suitable, definition.costs, np.nan)
    cheapest_larger = np.fmin.accumulate(costs[:, :0:-1], axis=1)[:, ::-1]
    is_dominated = np.zeros(costs.shape, bool)
    is_dominated[:, :-1] = cheapest_larger <= costs[:, :-1]
    is_dominated[~definition.is_pipe_size] = False
    is_kept = suitable & ~is_dominated
    return ranked_options(definition, is_kept, np.flatnonzero(is_kept.sum(axis=1) > 1), step_cost)


def network_by_rank(
    definition: Definition, by_option: PeriodNetwork, options: RankedOptions
) -> PeriodNetwork:
    return by_option._replace(graph=graph_by_rank(definition, by_option.graph, options))


def period_network(definition: Definition) -> PeriodNetwork:
    """Its pipes' tables are by option."""
    model = definition.model
    network = model.network
    n_options = model.diameter.shape[1]
    curves = CurveTable()
    drives = []
    for link, installed in network.pumps.items():
        choices = model.pumps.get(link, [installed])
        for option in range(n_options):
            drives.append(drive_of(network, link, choices[min(option, len(choices) - 1)], curves))
    pumps = np.array(list(network.pumps), np.int64)
    return PeriodNetwork(
        graph=_graph_with_sources(definition),
        length=network.length,
        devices=network.devices,
        pumps=pumps,
        pump_variable=np.maximum(model.link_variable[pumps], 0),
        drives=table(DRIVE, drives).reshape(-1, n_options),
        points=curves.points(),
        sources=source_tables(model, 0),
        thresholds=_thresholds(definition),
        tariff=model.tariff or flat_tariff(len(pumps), 1.0),
    )


def limit_rows(definition: Definition) -> np.ndarray:
    """One `LIMIT` for each limit, in order."""
    parts = []
    for index, limits in enumerate(definition.limits.sets):
        part = np.zeros(len(limits.elements), LIMIT)
        part["case"] = limits.case
        part["quantity"] = _quantity(limits)
        part["element"] = limits.elements
        part["side"] = limits.kind.side
        part["bound"] = limits.bound
        part["unit"] = limits.unit
        part["group"] = -1
        if limits.kind.element == "junction":
            part["group"] = index
        part["metres"] = limits.metres
        parts.append(part)
    return np.concatenate(parts)


def energy_rows(definition: Definition, step_cost: float, further: float = 0.0) -> np.ndarray:
    """The cost of energy, in steps of cost, as a `LIMIT` on all pumps' mean power; or no rows.

    A kWh a day costs `further` on top. Under a tariff, that is spread like the tariff's prices.
    """
    prices = definition.tariff.prices
    days = 0.0
    if definition.energy:
        days = definition.energy.days
    if not (prices.size and (further or (days and prices.any()))):
        return np.zeros(0, LIMIT)
    of_a_kw = 24 * prices[0, 0] * days + 24 * further
    if definition.model.tariff:  # whose prices are in the pumps' rates
        of_a_kw = 24 * (days + further / max(prices.mean(), 1e-12))
    rows = np.zeros(1, LIMIT)
    rows["quantity"] = LimitQuantity.MEAN_POWER
    rows["element"] = ALL_PUMPS
    rows["side"] = 1.0
    rows["unit"] = step_cost / of_a_kw
    return rows


def _graph_with_sources(definition: Definition) -> NetworkGraph:
    network = definition.model.network
    place, slot, pattern = plan(len(network.node_ids), network.ends)
    return network_graph(definition)._replace(place=place, slot=slot, pattern=pattern)


def _thresholds(definition: Definition) -> np.ndarray:
    """Where a tank is full or empty, or sets off a control or a rule."""
    network = definition.model.network
    units = definition.units
    levels = []  # as (node, height above its base)
    for node, tank in network.tanks.items():
        levels += [(node, tank.min_level), (node, tank.max_level)]
    for control in network.controls:
        levels.append((control.node, control.threshold * units.length))
    for rule in network.rules:
        for premise in rule.premises:
            if premise.measure == Measure.LEVEL:
                levels.append((premise.element, premise.value * units.length))
            elif premise.measure == Measure.PRESSURE:
                levels.append((premise.element, premise.value * units.pressure))
            elif premise.measure in (Measure.HEAD, Measure.GRADE):
                height = premise.value * units.length - network.elevation[premise.element]
                levels.append((premise.element, height))
    rows = [
        {"source": node - network.n_junctions, "head": network.elevation[node] + height}
        for node, height in levels
        if node in network.tanks
    ]
    return table(THRESHOLD, rows)


def _quantity(limits: LimitSet) -> LimitQuantity:
    kind = limits.kind
    if kind.scale is VELOCITY:
        return LimitQuantity.VELOCITY
    if kind.scale is GRADIENT:
        return LimitQuantity.GRADIENT
    if kind.reads in _QUANTITIES:
        return _QUANTITIES[kind.reads]
    if kind.is_on_links:
        return LimitQuantity.FLOW
    return LimitQuantity.HEAD


class AdjointRoom:
    """Work space for the prediction of a case with at most so many limits."""

    def __init__(self, network: PeriodNetwork, most_limits: int) -> None:
        self._network = network
        self._jacobian = empty_jacobian(network.graph)
        n_rows = 2 * len(network.graph.place) + len(network.sources.rows)
        self._columns = work_array(n_rows * padded_count(most_limits) // WIDTH).ravel()
        self._by_width: dict[int, AdjointWork] = {}

    def for_limits(self, n_limits: int) -> AdjointWork:
        """Those of all widths share their large arrays."""
        width = padded_count(n_limits)
        if width not in self._by_width:
            n_nodes = len(self._network.graph.place)
            n_sources = len(self._network.sources.rows)
            columns = self._columns[: (2 * n_nodes + n_sources) * width].reshape(-1, width)
            self._by_width[width] = AdjointWork(
                jacobian=self._jacobian,
                adjoint=columns[:n_nodes],
                correction=columns[n_nodes : 2 * n_nodes],
                carried=columns[2 * n_nodes :],
                area=np.zeros(n_sources),
                storage=np.zeros(n_sources),
                due=np.zeros(width, np.int64),
                own_limit=np.zeros(len(self._network.length), np.int64),
                next_own_limit=np.zeros(width, np.int64),
                window=work_array(WINDOW_ROWS),
            )
        return self._by_width[width]
