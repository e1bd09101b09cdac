"""Designs to start a search from: what is built, what costs nothing, and what the flows ask for."""

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.hydraulics.model.network import Formula
from wds_problems.hydraulics.physics.headloss import pipe_tables

# Of the designs sized from the flows: the head that a typical drop of water loses on its way.
MEAN_LOSSES = 1, 2, 4, 7, 12, 20, 35, 60  # m


def starting_points(definition: Definition) -> np.ndarray:
    """Option indices as (design, variable), without repeats."""
    last, resistance = definition.n_options - 1, _resistances(definition)
    nearest, no_smaller = _as_built(definition, resistance)
    designs = [nearest, no_smaller, np.minimum(nearest + 1, last)]
    is_pipe = np.array([variable.kind == "pipe" for variable in definition.variables])
    designs[2] = np.where(is_pipe, designs[2], nearest)
    leave = [
        next((i for i, o in enumerate(variable.options) if o.action == "leave"), fallback)
        if variable.kind == "pipe"
        else fallback
        for variable, fallback in zip(definition.variables, nearest, strict=True)
    ]
    designs += [np.array(leave), np.nanargmin(definition.costs, axis=1)]
    designs += [np.where(is_pipe, each, nearest) for each in _from_flows(definition, resistance)]
    if definition.easing.witness is not None:
        designs.append(definition.easing.witness)
    return np.array(list({each.tobytes(): each for each in np.array(designs, np.int64)}.values()))


def _resistances(definition: Definition) -> np.ndarray:
    """As (link, option): the r in  loss = r * flow**2,  near enough. A duplicate counts in with its
    original, and a closed pipe has infinity."""
    model, network = definition.model, definition.model.network
    resistance = pipe_tables(model).resistance
    # Hazen-Williams is taken at 10 L/s, and Darcy-Weisbach with a usual friction factor.
    scale = {Formula.HAZEN_WILLIAMS: 0.01**-0.148, Formula.DARCY_WEISBACH: 0.02}
    conveyance = np.where(
        resistance > 0, np.abs(resistance * scale.get(network.formula, 1)) ** -0.5, 0
    )
    for old, new in definition.additions.duplicates.items():
        conveyance[network.link_index[old]] += conveyance[network.link_index[new]]
    with np.errstate(divide="ignore"):
        return conveyance**-2.0


def _first_links(definition: Definition) -> np.ndarray:
    index = definition.model.network.link_index
    return np.array([index[v.ids[0]] if v.kind == "pipe" else 0 for v in definition.variables])


def _as_built(definition: Definition, resistance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each variable's nearest option, and for pipes the least that is not smaller than today's."""
    network, links = definition.model.network, _first_links(definition)
    built = network.diameter[links] * network.can_flow[links]
    sizes = np.where(np.isnan(definition.costs), np.inf, definition.model.diameter[links])
    nearest = np.lexsort(
        (np.nan_to_num(definition.costs), np.abs(sizes - built[:, None]).round(9))
    )[:, 0]
    is_smaller = sizes[np.arange(len(links)), nearest] < built - 1e-6
    no_smaller = np.minimum(nearest + is_smaller, definition.n_options - 1)
    for index, variable in enumerate(definition.variables):
        if variable.kind != "pipe":
            nearest[index] = no_smaller[index] = _nearest_equipment(definition, index)
    return nearest, no_smaller


def _nearest_equipment(definition: Definition, index: int) -> int:
    model, network, variable = (
        definition.model,
        definition.model.network,
        definition.variables[index],
    )
    if variable.kind == "tank":
        node = network.node_index[variable.ids[0]]
        gaps = np.abs(np.subtract(model.tank_diameters[node][1], network.tanks[node].diameter))
    elif variable.kind == "valve":
        link = network.link_index[variable.ids[0]]
        gaps = np.abs(np.subtract(model.valve_settings[link], network.settings[link]))
    else:
        installed = network.pumps[link := network.link_index[variable.ids[0]]]
        gaps = np.array(
            [
                (pump.curve != installed.curve)
                + abs(pump.power - installed.power) / max(installed.power, 1)
                + abs(pump.speed - installed.speed)
                for pump in model.pumps[link]
            ]
        )
    return int(np.lexsort((variable.costs, gaps.round(9)))[0])


def _from_flows(definition: Definition, resistance: np.ndarray) -> list[np.ndarray]:
    """With today's greatest flows held fixed, each pipe minimises its cost plus a price on the
    power that it wastes. The price is set to reach each of `MEAN_LOSSES`."""
    today, network = definition.today, definition.model.network
    flows = np.zeros(len(network.link_ids))
    # Starts are not worth a long check of their own.
    for block in today.blocks() if today.is_kept else [today.block_of(0)]:
        sound = np.abs(block.solution.flow_high[block.solution.is_sound[:, 0], :, 0])
        flows = np.maximum(flows, sound.max(axis=0, initial=0))
    pipes = [
        (i, network.link_index[name])
        for i, v in enumerate(definition.variables)
        if v.kind == "pipe"
        for name in v.ids
    ]
    if not pipes or not flows.any():
        return []
    variables, links = np.transpose(pipes)
    waste = np.zeros(definition.costs.shape)
    np.add.at(waste, variables, np.minimum(resistance[links], 1e15) * flows[links, None] ** 3)
    costs, rows = (
        np.where(np.isnan(definition.costs), np.inf, definition.costs),
        np.arange(len(waste)),
    )
    supply = flows[(network.ends >= network.n_junctions).any(axis=1)].sum()
    prices = (
        np.nanmean(definition.costs) / max(np.median(waste[waste > 0]), 1e-300)
        if waste.any()
        else 1.0
    )
    designs = []
    for loss in MEAN_LOSSES:
        low, high = prices * 1e-16, prices * 1e8
        for _ in range(14):
            price = (low * high) ** 0.5
            x = (costs + price * waste).argmin(axis=1)
            low, high = (price, high) if waste[rows, x].sum() > loss * supply else (low, price)
        designs.append((costs + high * waste).argmin(axis=1))
    return designs
