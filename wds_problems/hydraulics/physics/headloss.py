"""Head loss in pipes: the laws of the EPANET 2.2 manual, with its constants, in SI units."""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wds_problems.formats.inp import Formula
from wds_problems.hydraulics.jit.compiled import inlined, tight_kernel
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    Lanes,
    exp,
    if_less,
    load,
    log,
    magnitude,
    maximum,
    pick,
    store,
)
from wds_problems.hydraulics.model.model import Model
from wds_problems.units import CUBIC_FOOT, FOOT

# Like EPANET, we model a closed link as a huge linear resistance, which keeps the equations
# solvable, and give every gradient a floor. Both are in m per m3/s.
CLOSED_RESISTANCE = 1e8 * FOOT / CUBIC_FOOT
LEAST_GRADIENT = 1e-7 * FOOT / CUBIC_FOOT
TRICKLE = 1e-6 * CUBIC_FOOT  # less counts as no flow


class PipeTables(NamedTuple):
    """Coefficients as (link, option). A closed pipe has a negative resistance."""

    formula: int
    resistance: np.ndarray
    minor: np.ndarray
    relative_roughness: np.ndarray
    reynolds_per_flow: np.ndarray


def minor_resistance(coefficient: Any, diameter: Any) -> Any:
    """The m in  loss = m * flow**2,  from the K in  loss = K * velocity**2 / 2g."""
    return 0.02517 * coefficient / (diameter / FOOT) ** 4 * FOOT / CUBIC_FOOT**2


def pipe_tables(model: Model) -> PipeTables:
    network = model.network
    is_open = (model.diameter > 0) & network.is_pipe[:, None]
    diameter = np.where(is_open, model.diameter, 1.0)
    roughness = np.where(is_open, model.roughness, 1.0)
    feet, length = diameter / FOOT, network.length[:, None]
    if network.formula == Formula.HAZEN_WILLIAMS:
        resistance = 4.727 * length / (roughness**1.852 * feet**4.871) / CUBIC_FOOT**1.852
    elif network.formula == Formula.DARCY_WEISBACH:
        resistance = length / (2 * 32.2 * feet * (math.pi * feet**2 / 4) ** 2) / CUBIC_FOOT**2
    else:
        per_length = (4 * roughness / (1.49 * math.pi * feet**2)) ** 2 * (feet / 4) ** -1.333
        resistance = per_length * length / CUBIC_FOOT**2
    return PipeTables(
        int(network.formula),
        np.where(is_open, resistance, -1.0),
        minor_resistance(network.minor_loss[:, None], diameter),
        roughness * 0.001 * network.units.length / diameter,
        4 / (math.pi * network.viscosity * diameter),
    )


@inlined
def _friction_factor(
    reynolds: Lanes, power: Lanes, relative_roughness: Lanes
) -> tuple[Lanes, Lanes]:
    """Darcy's f and Re df/dRe: laminar, Swamee-Jain, and Dunlop's cubic between the two."""
    viscous = 5.74 * power
    argument = relative_roughness * (1 / 3.7) + viscous
    logarithm = log(argument)
    inverse = 1.0 / (logarithm * argument)  # one division for two
    inverse_log = inverse * argument
    turbulent = (math.log(10.0) ** 2 / 4) * inverse_log * inverse_log
    turbulent_slope = 1.8 * turbulent * viscous * inverse

    # The cubic in t matches both laws' values and slopes at Re = 2000 (t = 0) and 4000 (t = 1).
    t = reynolds * (1 / 2000) - 1.0
    square = 3.0 * turbulent - 0.5 * turbulent_slope - 0.032
    cube = 0.5 * turbulent_slope - 2.0 * turbulent + 0.032
    between = 0.032 + t * (t * (square + t * cube) - 0.032)
    between_slope = (t + 1.0) * (t * (2.0 * square + 3.0 * t * cube) - 0.032)

    laminar = 64.0 / reynolds
    return (
        if_less(t, 0.0, laminar, if_less(t, 1.0, between, turbulent)),
        if_less(t, 0.0, 0.0 - laminar, if_less(t, 1.0, between_slope, turbulent_slope)),
    )


@inlined
def pipe_loss(
    formula: int, flow: Lanes, resistance: Lanes, minor: Lanes, roughness: Lanes, reynolds: Lanes
) -> tuple[Lanes, Lanes]:
    """Head loss, and its gradient with respect to flow."""
    power = flow_power(formula, flow, reynolds)
    return pipe_loss_given(formula, flow, power, resistance, minor, roughness, reynolds)


@inlined
def flow_power(formula: int, flow: Lanes, reynolds_per_flow: Lanes) -> Lanes:
    """The slow part of each law: flow**0.852 for Hazen-Williams, Re**-0.9 for Darcy-Weisbach."""
    if formula == Formula.DARCY_WEISBACH.value:
        return exp(-0.9 * log(maximum(magnitude(flow) * reynolds_per_flow, 4000.0)))
    return exp(0.852 * log(maximum(magnitude(flow), 1e-30)))


@inlined
def pipe_loss_given(
    formula: int,
    flow: Lanes,
    power: Lanes,
    resistance: Lanes,
    minor: Lanes,
    roughness: Lanes,
    reynolds: Lanes,
) -> tuple[Lanes, Lanes]:
    size = maximum(magnitude(flow), 1e-30)
    if formula == Formula.HAZEN_WILLIAMS.value:
        per_flow = resistance * power
        gradient = 1.852 * per_flow
    elif formula == Formula.DARCY_WEISBACH.value:
        friction, slope = _friction_factor(size * reynolds, power, roughness)
        per_flow = friction * resistance * size
        gradient = 2.0 * per_flow + slope * resistance * size
    else:
        per_flow = resistance * size
        gradient = 2.0 * per_flow
    per_flow += minor * size
    gradient = maximum(gradient + 2.0 * minor * size, LEAST_GRADIENT)
    return (
        if_less(resistance, 0.0, CLOSED_RESISTANCE, per_flow) * flow,
        if_less(resistance, 0.0, CLOSED_RESISTANCE, gradient),
    )


def head_losses(
    model: Model, options: np.ndarray, links: np.ndarray, flows: np.ndarray
) -> np.ndarray:
    """Of these pipes at `flows[link, design]`, in each design of `options`."""
    if model not in _tables_of:
        _tables_of[model] = pipe_tables(model)
    losses, variables = np.empty_like(flows), np.maximum(model.link_variable, 0)
    _head_losses(_tables_of[model], variables, options, links, np.ascontiguousarray(flows), losses)
    return losses


_tables_of: WeakKeyDictionary[Model, PipeTables] = WeakKeyDictionary()


@tight_kernel
def _head_losses(
    pipes: PipeTables,
    variables: np.ndarray,
    options: np.ndarray,
    links: np.ndarray,
    flows: np.ndarray,
    losses: np.ndarray,
) -> None:
    for row, link in enumerate(links):
        for column in range(0, options.shape[1], WIDTH):
            loss, _ = pipe_loss(
                pipes.formula,
                load(flows, row, column),
                pick(pipes.resistance, link, options, variables[link], column),
                pick(pipes.minor, link, options, variables[link], column),
                pick(pipes.relative_roughness, link, options, variables[link], column),
                pick(pipes.reynolds_per_flow, link, options, variables[link], column),
            )
            store(losses, row, column, loss)
