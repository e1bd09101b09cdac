"""Refusing networks that EPANET opens without complaint, but would simulate wrongly."""

import re
import warnings

import numpy as np

from wds_problems.errors import InputWarning
from wds_problems.formats.inp import LINK_SECTIONS, NODE_SECTIONS, pressure_option
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import Measure

_NOT_FINITE = re.compile(r"[-+]?(nan|inf(inity)?|\d+\.?\d*e\+?\d{3,})", re.IGNORECASE)
_WITH_NUMBERS = (
    *NODE_SECTIONS, *LINK_SECTIONS, "DEMANDS", "EMITTERS", "PATTERNS", "CURVES", "STATUS",
    "CONTROLS", "ENERGY", "OPTIONS",
)  # fmt: skip


def check_numbers(network: Network) -> None:
    """EPANET reads nan and inf as numbers, as a script writes them for a missing value."""
    inp = network.inp
    if not re.search(r"nan|inf|e\+?\d{3}", "\n".join(inp.lines).lower()):
        return
    ids = {*network.node_ids, *network.link_ids, *network.curves}
    ids.update(tokens[0] for _, tokens in inp.rows("PATTERNS"))
    for index, tokens in inp.rows(*_WITH_NUMBERS):
        for token in tokens[1:]:
            if token not in ids and _NOT_FINITE.fullmatch(token) and not np.isfinite(float(token)):
                raise inp.error(index, f"{token} is not a number. Give the value that is missing.")


def check_volume_curves(network: Network) -> None:
    """EPANET takes any curve, and then gives levels that mean nothing, or a reservoir."""
    for _, tank in network.inp.rows("TANKS"):
        if len(tank) < 8 or tank[7] not in network.curves:
            continue
        name = tank[0]
        curve = tank[7]
        min_level, max_level = tank[3:5]
        levels, volumes = np.transpose(network.curves[curve])
        is_in_use = (levels[1:] > float(min_level)) & (levels[:-1] < float(max_level))
        rises = np.diff(volumes)
        is_wrong = (rises < 0) | (is_in_use & (rises == 0))
        if is_wrong.any():
            lines = [index for index, tokens in network.inp.rows("CURVES") if tokens[0] == curve]
            fault = "is flat"
            if rises[is_wrong][0]:
                fault = "falls"
            raise network.inp.error(
                lines[is_wrong.argmax() + 1],
                f"the volume curve {curve!r} of tank {name!r} {fault} here. Give the whole volume "
                "below each level, which must rise with it.",
            )


def _states_pressures(network: Network) -> bool:
    """Whether any number in the file is a pressure, or depends on its unit."""
    return bool(
        np.isin(network.kind, (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV)).any()
        or network.emitter.any()
        or network.pressure_driven
        or any(0 <= control.node < network.n_junctions for control in network.controls)
        or any(premise.measure == Measure.PRESSURE for premise in network.premises)
    )


def check_pressure_unit(network: Network) -> None:
    """EPANET 2.3 obeys a pressure unit from the other system of units, and 2.2 ignores it."""
    line, unit = pressure_option(network.inp)
    units = network.units
    if not unit or (unit == "PSI") == units.is_us:
        return
    if _states_pressures(network):
        raise network.inp.error(
            line,
            f"pressures are in {unit} and flows in {units.flow_name}. EPANET 2.3 reads that. We "
            f"run EPANET 2.2, which would take the file's pressures for {units.pressure_name}. "
            f"Convert its valve settings and other pressures to {units.pressure_name}, and remove "
            "this line.",
        )
    message = f"{network.inp.name}: pressures are in {units.pressure_name} here, not in {unit}."
    warnings.warn(
        f"{message} To give a limit in another unit, name it.", InputWarning, stacklevel=3
    )
