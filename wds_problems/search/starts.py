"""Designs to start a search from: what is built, what costs nothing, and what the flows ask for."""

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.pipe_classes import nearest_among
from wds_problems.definition.rating_limits import classes_follow_design
from wds_problems.formats.formula import Formula
from wds_problems.hydraulics.physics.tables import pipe_tables
from wds_problems.search.schedules.starts import schedule_starts

# Of the designs sized from the flows: the head that a typical drop of water loses on its way.
MEAN_LOSSES = 1, 2, 4, 7, 12, 20, 35, 60  # m
BISECTIONS = 14


def starting_points(definition: Definition) -> np.ndarray:
    """Option indices as (design, variable), without repeats."""
    variables = definition.variables
    options = [each.decision.start_options(each, definition.context) for each in variables]
    designs = list(np.transpose(options))
    designs.append(_usual_costs(definition).argmin(axis=1))
    as_built = [each.as_built for each in options]
    for sized in _from_flows(definition):
        designs.append(np.where(definition.is_pipe_size, sized, as_built))
    designs += schedule_starts(definition, np.array(as_built))
    if definition.pipe_classes:
        designs = _in_classes(definition, np.array(designs, np.int64))
    if definition.easing.witness is not None:
        designs.append(definition.easing.witness)
    distinct = {each.tobytes(): each for each in np.array(designs, np.int64)}
    return np.array(list(distinct.values()))


def _in_classes(definition: Definition, X: np.ndarray) -> list[np.ndarray]:
    """Where the pressures depend on the design, some are there again in the strongest class."""
    classes = definition.pipe_classes
    assert classes is not None
    designs = list(nearest_among(classes.usual, X))
    if classes_follow_design(definition):
        designs += list(nearest_among(classes.strongest, X[1::3]))
    return designs


def _usual_costs(definition: Definition) -> np.ndarray:
    """Infinite for the other options."""
    return np.where(definition.usual_options, definition.costs, np.inf)


def _from_flows(definition: Definition) -> list[np.ndarray]:
    """With today's greatest flows held fixed, each pipe minimises its cost plus a price on the
    power that it wastes. The price is set to reach each of `MEAN_LOSSES`."""
    network = definition.model.network
    flows = _greatest_flows_today(definition)
    if not flows.any() or not definition.is_pipe_size.any():
        return []
    waste = _wasted_power(definition, flows)
    costs = _usual_costs(definition)
    rows = np.arange(len(waste))
    is_at_source = (network.ends >= network.n_junctions).any(axis=1)
    supply = flows[is_at_source].sum()
    typical_price = 1.0
    if waste.any():
        typical_price = np.nanmean(definition.costs) / max(np.median(waste[waste > 0]), 1e-300)
    designs = []
    for loss in MEAN_LOSSES:
        low = typical_price * 1e-16
        high = typical_price * 1e8
        for _ in range(BISECTIONS):
            price = (low * high) ** 0.5
            x = (costs + price * waste).argmin(axis=1)
            if waste[rows, x].sum() > loss * supply:
                low = price
            else:
                high = price
        designs.append((costs + high * waste).argmin(axis=1))
    return designs


def _greatest_flows_today(definition: Definition) -> np.ndarray:
    today = definition.today
    if today.is_kept:
        blocks = list(today.blocks())
    else:  # starts are not worth a long check of their own
        blocks = [today.block_of(0)]
    flows = np.zeros(len(definition.model.network.link_ids))
    for block in blocks:
        sound = np.abs(block.solution.flow_high[block.solution.is_sound[:, 0], :, 0])
        flows = np.maximum(flows, sound.max(axis=0, initial=0))
    return flows


def _wasted_power(definition: Definition, flows: np.ndarray) -> np.ndarray:
    """As (variable, option): flow times head loss, in the variable's pipes."""
    link_index = definition.model.network.link_index
    variables = []
    links = []
    for variable in definition.variables:
        if variable.is_pipe_size:
            variables += [variable.position] * len(variable.ids)
            links += [link_index[name] for name in variable.ids]
    resistance = np.minimum(resistances(definition)[links], 1e15)
    waste = np.zeros(definition.costs.shape)
    np.add.at(waste[:, : resistance.shape[1]], variables, resistance * flows[links, None] ** 3)
    return waste


def resistances(definition: Definition) -> np.ndarray:
    """As (link, option): the r in  loss = r * flow**2,  near enough. A duplicate counts in with its
    original, and a closed pipe has infinity."""
    network = definition.model.network
    resistance = pipe_tables(definition.model).resistance
    # Hazen-Williams is taken at 10 L/s, and Darcy-Weisbach with a usual friction factor.
    scales = {Formula.HAZEN_WILLIAMS: 0.01**-0.148, Formula.DARCY_WEISBACH: 0.02}
    quadratic = np.abs(resistance * scales.get(network.formula, 1))
    conveyance = np.where(resistance > 0, quadratic**-0.5, 0)
    for old, new in definition.additions.duplicates.items():
        conveyance[network.link_index[old]] += conveyance[network.link_index[new]]
    with np.errstate(divide="ignore"):
        return conveyance**-2.0
