"""Head loss in pipes: the laws of the EPANET 2.2 manual, with its constants, in SI units."""

import math
from typing import NamedTuple

import numpy as np

from wds_problems.formats.formula import Formula
from wds_problems.hydraulics.jit.compiled import inlined, kernel, routine
from wds_problems.hydraulics.jit.lanes import (
    WIDTH,
    Lanes,
    exp,
    get,
    if_less,
    load,
    log,
    magnitude,
    maximum,
    pick,
    put,
    store,
)
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.unit_factors import CUBIC_FOOT, FOOT

# Like EPANET, we model a closed link as a huge linear resistance, which keeps the equations
# solvable, and give every gradient a floor. Both are in m per m3/s.
CLOSED_RESISTANCE = 1e8 * FOOT / CUBIC_FOOT
LEAST_GRADIENT = 1e-7 * FOOT / CUBIC_FOOT
TRICKLE = 1e-6 * CUBIC_FOOT  # less counts as no flow


@by_reference
class PipeTables(NamedTuple):
    """Coefficients as (link, option). A closed pipe has a negative resistance."""

    formula: int
    resistance: np.ndarray
    minor: np.ndarray
    relative_roughness: np.ndarray
    reynolds_per_flow: np.ndarray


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
        return exp(-0.9 * _log_reynolds(flow, reynolds_per_flow))
    return exp(0.852 * _log_flow(flow))


@inlined
def _log_reynolds(flow: Lanes, reynolds_per_flow: Lanes) -> Lanes:
    return log(maximum(magnitude(flow) * reynolds_per_flow, 4000.0))


@inlined
def _log_flow(flow: Lanes) -> Lanes:
    return log(maximum(magnitude(flow), 1e-30))


@routine
def flow_powers(
    formula: int, flows: np.ndarray, reynolds_per_flow: np.ndarray, count: int, powers: np.ndarray
) -> None:
    """`flow_power` for the first rows of these work arrays. `powers` may be `flows`.

    In short loops, as the processor overlaps their rounds but not those of one long loop.
    """
    if formula == Formula.DARCY_WEISBACH.value:
        exponent = -0.9
        for k in range(count):
            put(powers, k, _log_reynolds(get(flows, k), get(reynolds_per_flow, k)))
    else:
        exponent = 0.852
        for k in range(count):
            put(powers, k, _log_flow(get(flows, k)))
    for k in range(count):
        put(powers, k, exp(exponent * get(powers, k)))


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
    """As `pipe_loss`, given the `power` that `flow_power` found."""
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


@kernel
def fill_head_losses(
    pipes: PipeTables,
    variables: np.ndarray,
    options: np.ndarray,
    links: np.ndarray,
    flows: np.ndarray,
    losses: np.ndarray,
) -> None:
    """Sets `losses[row, design]` to that of the pipe `links[row]` at `flows[row, design]`."""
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
