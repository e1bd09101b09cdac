"""Opening a written design afresh in EPANET, to see that it is the design that was evaluated."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wds_problems.definition.baseline import Solved
from wds_problems.definition.limits.limit_set import Block
from wds_problems.errors import InputError
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.model import Case, Model, as_built
from wds_problems.hydraulics.model.solution import Solution

HEAD_TOLERANCE, ENERGY_TOLERANCE = 0.01, 1e-3  # m, and a share


class RoundTrip(NamedTuple):
    """`difference` is empty if the file is the design. `warnings` has a bit for each warning."""

    difference: str
    warnings: int = 0


def round_trip(
    inp: InpFile, model: Model, options: np.ndarray, solution: Solution, own_times: bool = True
) -> RoundTrip:
    """Compares the file, just as it is, with the base case of a solution's first design.

    Without `own_times` it runs for that case's duration, whatever it says itself.
    """
    try:
        network = read_network(inp, verbatim=own_times)
    except InputError as error:
        return RoundTrip(str(error))
    base = model.cases[0]
    case = Case(base.name, network.duration, 1.0, {}, {}, is_plain=base.is_plain)
    case = case if own_times else base
    if case.duration != base.duration:
        return RoundTrip(f"it runs for {case.duration / 3600:g} h, not {base.duration / 3600:g} h.")
    written = as_built(network, [case])
    fresh = Solved(written, np.zeros(1), EpanetEngine(written, verbatim=own_times)).block_of(0)
    difference = next(_differences(fresh, model, options, solution), "")
    return RoundTrip(difference, int(fresh.solution.warnings[0, 0]))


def _differences(fresh: Block, model: Model, options: np.ndarray, ours: Solution) -> Iterator[str]:
    network, other, theirs = model.network, fresh.model.network, fresh.solution
    if other.node_ids != network.node_ids or not set(other.link_ids) <= set(network.link_ids):
        yield "it has other nodes or links."
    links = np.array([network.link_index[name] for name in other.link_ids])
    sizes = model.diameters(options, links)[:, 0]
    for link in np.flatnonzero(~np.isclose(sizes, fresh.model.diameter[:, 0], rtol=1e-6)):
        if other.is_pipe[link]:
            yield f"pipe {other.link_ids[link]} has another diameter or status."
    if bool(theirs.failure[0, 0]) != bool(ours.failure[0, 0]):
        yield "only one of the two balances."
    if ours.service.cut_off[0, 0, 0] and theirs.service.cut_off[0, 0, 0]:
        return  # their heads mean nothing
    # Nor does the head of a junction that is ever shut in: it is set by EPANET's rounding.
    is_defined = ours.service.shut_in[0, :, 0] == 0
    for name in ("head_low", "head_high", "head_end"):
        mine = getattr(ours, name)[0, :, 0]
        apart = np.abs(mine - getattr(theirs, name)[0, :, 0]) * is_defined
        # Far below ground, where only hopeless designs are, rounding grows with the heads.
        if (apart > HEAD_TOLERANCE + 1e-4 * max(-mine.min(), 0)).any():
            gap = f"{apart.max() / network.units.length:.3g} {network.units.length_name}"
            yield f"the head at node {network.node_ids[apart.argmax()]} differs by {gap}."
    power, their_power = ours.power[0, 0], theirs.power[0, 0]
    if not np.isclose(power, their_power, rtol=ENERGY_TOLERANCE, atol=1e-4):
        yield f"the pumps use {24 * their_power:,.5g} kWh a day, not {24 * power:,.5g}."
