"""Opening a written design afresh in EPANET, to see that it is the design that was evaluated."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.baseline import Solved
from wds_problems.definition.limits.limit_set import Block
from wds_problems.errors import InputError
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.model import Case, as_built
from wds_problems.hydraulics.model.network import Network

HEAD_TOLERANCE = 0.01  # m
ENERGY_TOLERANCE = 1e-3  # a share


class RoundTrip(NamedTuple):
    """`difference` is empty if the file is the design. `warnings` has a bit for each warning."""

    difference: str
    warnings: int = 0
    opens: bool = True


def round_trip(inp: InpFile, definition: Definition, solved: Block, own_times: bool) -> RoundTrip:
    """Compares the file, just as it is, with the base case of the first design that is `solved`.

    Without `own_times` it runs for that case's duration, whatever it says itself.
    """
    try:
        network = read_network(inp, verbatim=own_times)
    except InputError as error:
        return RoundTrip(str(error), opens=False)
    base = definition.model.cases[0]
    case = base
    if own_times:
        case = Case(base.name, network.duration, 1.0, {}, {}, is_plain=base.is_plain)
    if case.duration != base.duration:
        return RoundTrip(f"it runs for {case.duration / 3600:g} h, not {base.duration / 3600:g} h.")
    written = as_built(network, [case])
    fresh = Solved(written, np.zeros(1), EpanetEngine(written, verbatim=own_times)).block_of(0)
    difference = "it has other nodes or links."
    if _has_same_elements(network, definition):
        difference = next(_differences(fresh, solved), "")
    return RoundTrip(difference, int(fresh.solution.warnings[0, 0]))


def _has_same_elements(written: Network, definition: Definition) -> bool:
    """It may lack those that only other options need."""
    solved = definition.model.network
    kept = {*definition.network.node_ids, *written.node_ids}
    nodes = [name for name in solved.node_ids if name in kept]
    return written.node_ids == nodes and set(written.link_ids) <= set(solved.link_ids)


def _differences(fresh: Block, solved: Block) -> Iterator[str]:
    network = solved.model.network
    other = fresh.model.network
    ours = solved.solution
    theirs = fresh.solution
    nodes = [network.node_index[name] for name in other.node_ids]
    links = np.array([network.link_index[name] for name in other.link_ids])
    sizes = solved.model.diameters(solved.options, links)[:, 0]
    for link in np.flatnonzero(~np.isclose(sizes, fresh.model.diameter[:, 0], rtol=1e-6)):
        if other.is_pipe[link]:
            yield f"pipe {other.link_ids[link]} has another diameter or status."
    if bool(theirs.failure[0, 0]) != bool(ours.failure[0, 0]):
        yield "only one of the two balances."
    if ours.service.cut_off[0, 0, 0] and theirs.service.cut_off[0, 0, 0]:
        return  # their heads mean nothing
    # Nor does the head of a junction that is ever shut in: it is set by EPANET's rounding.
    is_defined = ours.service.shut_in[0, nodes, 0] == 0
    for name in ("head_low", "head_high", "head_end"):
        mine = getattr(ours, name)[0, nodes, 0]
        apart = np.where(is_defined, np.abs(mine - getattr(theirs, name)[0, :, 0]), 0.0)
        # Far below ground, where only hopeless designs are, rounding grows with the heads.
        if (apart > HEAD_TOLERANCE + 1e-4 * max(-mine.min(), 0)).any():
            gap = f"{apart.max() / network.units.length:.3g} {network.units.length_name}"
            yield f"the head at node {other.node_ids[apart.argmax()]} differs by {gap}."
    power = ours.power[0, 0]
    their_power = theirs.power[0, 0]
    if not np.isclose(power, their_power, rtol=ENERGY_TOLERANCE, atol=1e-4):
        yield f"the pumps use {24 * their_power:,.5g} kWh a day, not {24 * power:,.5g}."
