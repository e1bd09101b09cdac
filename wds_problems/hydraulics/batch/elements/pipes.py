"""The pipes of WIDTH designs, in walking order."""

from typing import NamedTuple

import numpy as np

from wds_problems.formats.formula import Formula
from wds_problems.hydraulics.batch.elements.skeleton import WalkingOrder
from wds_problems.hydraulics.jit.compiled import inlined, routine
from wds_problems.hydraulics.jit.lanes import Lanes, get, pick, put, spread
from wds_problems.hydraulics.jit.references import by_reference
from wds_problems.hydraulics.physics.headloss import PipeTables, flow_power, pipe_loss_given


@by_reference
class LegPipes(NamedTuple):
    """The fields of `PipeTables`, as (leg, lane)."""

    formula: int
    has_minor_losses: bool
    resistance: np.ndarray
    minor: np.ndarray
    relative_roughness: np.ndarray
    reynolds_per_flow: np.ndarray


@routine
def pick_pipes(
    walk: WalkingOrder,
    tables: PipeTables,
    variables: np.ndarray,
    options: np.ndarray,
    column: int,
    pipes: LegPipes,
) -> None:
    """Fills `pipes` with the coefficients of the designs from `column` on."""
    for k, link in enumerate(walk.link):
        variable = variables[link]
        put(pipes.resistance, k, pick(tables.resistance, link, options, variable, column))
        if tables.minor[link, 0] > 0:
            put(pipes.minor, k, pick(tables.minor, link, options, variable, column))
        if tables.formula == Formula.DARCY_WEISBACH:
            roughness = pick(tables.relative_roughness, link, options, variable, column)
            reynolds = pick(tables.reynolds_per_flow, link, options, variable, column)
            put(pipes.relative_roughness, k, roughness)
            put(pipes.reynolds_per_flow, k, reynolds)


@inlined
def leg_loss(pipes: LegPipes, k: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """Head loss in the leg `k`, and its gradient."""
    power = flow_power(pipes.formula, flow, get(pipes.reynolds_per_flow, k))
    return leg_loss_given(pipes, k, flow, power)


@inlined
def leg_loss_given(pipes: LegPipes, k: int, flow: Lanes, power: Lanes) -> tuple[Lanes, Lanes]:
    """As `leg_loss`, given the `power` that `flow_power` found."""
    minor = spread(0.0)
    if pipes.has_minor_losses:
        minor = get(pipes.minor, k)
    return pipe_loss_given(
        pipes.formula,
        flow,
        power,
        get(pipes.resistance, k),
        minor,
        get(pipes.relative_roughness, k),
        get(pipes.reynolds_per_flow, k),
    )
