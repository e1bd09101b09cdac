"""More demand than the file has: the growth of a whole study, and a margin on top of it."""

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real

from wds_problems.definition.spec import Load
from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.inp import InpFile
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.network import Network
from wds_problems.units import Quantity, parse_quantity

USUAL_GROWTH = 0.6, 4.0  # beyond these, a share or a percentage may have been meant
JUNCTION_DEMAND = 2  # its place in a line of [JUNCTIONS]
CATEGORY_DEMAND = 1  # and of [DEMANDS]


def checked_growth(growth: object) -> float:
    if isinstance(growth, str):
        with suppress(ValueError):
            growth = float(growth)
    if isinstance(growth, bool) or not isinstance(growth, Real) or not 0 < float(growth) < math.inf:
        raise InputError(
            f"growth must be a factor above 0, such as 1.3 for 30% more demand, not {growth!r}."
        )
    factor = float(growth)
    if not USUAL_GROWTH[0] <= factor <= USUAL_GROWTH[1]:
        warnings.warn(
            f"growth is a factor: {factor:g} gives {factor:.0%} of the file's demand. "
            "For 30% more, write 1.3.",
            InputWarning,
            stacklevel=2,
        )
    return factor


def checked_margin(margin: Quantity | None) -> float:
    """As a share. A bare 5 could be meant as 5% or as five times, so it is refused."""
    if margin is None:
        return 0.0
    refusal = InputError(
        f"demand_margin must be a share of the demand, such as '5%' or 0.05, not {margin!r}."
    )
    try:
        share = parse_quantity(margin, {"": 1.0, "%": 0.01}, "", "demand_margin")
    except InputError:
        raise refusal from None
    if share < 0 or (share >= 1 and "%" not in str(margin)):
        raise refusal
    return share


def grown_network(network: Network, growth: float) -> Network:
    if growth == 1:
        return network
    return read_network(scale_demands(network, growth))


def scale_demands(network: Network, growth: float, keeps_inflows: bool = True) -> InpFile:
    """Its file gets a greater Demand Multiplier, which the wells' inflows are divided by again."""
    inp = network.inp
    editor = InpEditor(inp)
    multiplier = number_text(network.demand_multiplier * growth)
    old_lines = _multiplier_lines(inp)
    editor.replace_lines({index: [*words[:-1], multiplier] for index, words in old_lines})
    if not old_lines:
        editor.add("OPTIONS", ["Demand", "Multiplier", multiplier])
    if not keeps_inflows:
        return editor.edited()
    for junction, category in network.inflows:
        name = network.node_ids[junction]
        rows = [(index, words) for index, words in inp.rows("DEMANDS") if words[0] == name]
        if rows:  # they replace the demand in the junction's own line
            index, words = rows[category]
            words[CATEGORY_DEMAND] = number_text(float(words[CATEGORY_DEMAND]) / growth)
            editor.replace_lines({index: words})
        else:
            words = editor.edit("JUNCTIONS", name)
            words[JUNCTION_DEMAND] = number_text(float(words[JUNCTION_DEMAND]) / growth)
    return editor.edited()


def _multiplier_lines(inp: InpFile) -> list[tuple[int, list[str]]]:
    """EPANET takes it from [OPTIONS], and in an older form from [DEMANDS]."""
    lines = []
    for index, words in inp.rows("OPTIONS"):
        is_on_demand = words[0].upper().startswith("DEMAND") and len(words) > 2
        if is_on_demand and not words[1].upper().startswith("MODEL"):
            lines.append((index, words[:3]))
    for index, words in inp.rows("DEMANDS"):
        if words[0].upper().startswith("MULT"):
            lines.append((index, words[:2]))
    return lines


def grown_load(load: Load, growth: float) -> Load:
    """The demands that it gives grow as the file's do. Fires and inflows do not."""
    if growth == 1 or not isinstance(load, Load) or not load.demands:
        return load
    demands = dict(load.demands)
    for selector, flow in demands.items():
        if flow > 0:
            demands[selector] = flow * growth
    return replace(load, demands=demands)


def margin_loads(loads: Sequence[Load], share: float) -> list[Load]:
    """Each of the loads again, with that share more demand."""
    return [
        replace(
            grown_load(load, 1 + share),
            name=f"{load.name} +{100 * share:g}%",
            multiplier=load.multiplier * (1 + share),
        )
        for load in loads
    ]
