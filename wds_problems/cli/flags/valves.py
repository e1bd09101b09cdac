"""The flags for pressure management: new reducing valves, and the settings of old ones."""

import argparse
import math
import warnings
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from wds_problems.cli.flags.needs import refuse_without
from wds_problems.cli.flags.values import grid, items, price
from wds_problems.cli.source import Source
from wds_problems.definition.decisions.decision import BaseDecision
from wds_problems.definition.decisions.new.valves import NewValves
from wds_problems.definition.decisions.valves import Valves
from wds_problems.definition.selection import Selector
from wds_problems.errors import InputError, InputWarning
from wds_problems.hydraulics.engine import steps_of
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.model import Case, as_built
from wds_problems.hydraulics.model.network import Network
from wds_problems.units import PRESSURES, parse_quantity
from wds_problems.words import DAY

VALVE_OPTIONS = ("new_valves", "set_valves", "valve_cost", "valve_settings")
MOST_STEPS = 40  # of the usual settings


def add_valve_options(parser: argparse.ArgumentParser) -> None:
    about = "without --catalog, the pipes of NETWORK.inp stay as they are"
    add = parser.add_argument_group("pressure reducing valves", about).add_argument
    for name, text in (
        ("--new-valves", "the pipes that may get one, as in 'diameter >= 150'"),
        ("--set-valves", "those in the file that may be set anew, at no cost"),
    ):
        add(name, type=items, action="extend", metavar="SELECTOR", help=text)
    add("--valve-cost", type=price, metavar="SUM", help="of each new valve")
    add(
        "--valve-settings",
        type=grid,
        metavar="P,P",
        help="or FROM:TO:STEP, in the file's unit; by default about 40 at most, from the least "
        "pressure to the greatest static one",
    )


def check_valve_options(options: dict[str, Any]) -> None:
    refuse_without(options, "valve_cost", "new_valves")
    refuse_without(options, "valve_settings", "new_valves", "set_valves")
    refuse_without(options, "new_valves", "valve_cost")


def valve_decisions(source: Source, options: dict[str, Any]) -> list[BaseDecision]:
    if "new_valves" not in options and "set_valves" not in options:
        return []
    objectives = source.setting("objectives", options) or ()
    if "leakage" in options and "leakage" not in objectives:
        warnings.warn(
            "--leakage is simulated, but no valve is chosen to lessen it. For that, give "
            "--objectives cost,leakage.",
            InputWarning,
            stacklevel=2,
        )
    settings = options.get("valve_settings")
    if settings is None:
        settings = usual_settings(source.network, source.setting("min_pressure", options))
    decisions: list[BaseDecision] = []
    if "set_valves" in options:
        decisions += _old_valves(source.network, options["set_valves"], settings)
    if "new_valves" in options:
        decisions.append(NewValves(options["new_valves"], settings, options["valve_cost"]))
    return decisions


def _old_valves(network: Network, selectors: list[str], settings: list[float]) -> Iterator[Valves]:
    """Each may also keep its setting. A pattern or a tag passes over other kinds of valve."""
    valves = Selector(network, "valve")
    links: list[int] = []
    for selector in selectors:
        selected = valves.select([selector], "--set-valves")
        reducing = [link for link in selected if network.kind[link] == LinkKind.PRV]
        if not reducing:
            raise InputError(
                f"--set-valves: {selector!r} selects no pressure reducing valve. A project sets "
                "other kinds under [[valves]]."
            )
        links += reducing
    for link in dict.fromkeys(links):
        offered = set(settings)
        if network.settings[link] >= 0:
            offered.add(float(f"{network.settings[link]:.7g}"))
        yield Valves([network.link_ids[link]], [{"setting": each} for each in sorted(offered)])


def usual_settings(network: Network, min_pressure: object) -> list[float]:
    """The least pressure, and then round figures up to the greatest static one.

    Stored results hold indices into this list, so it must not change.
    """
    least = _least_pressure(network, min_pressure)
    greatest = round(_greatest_pressure_head(network) / network.units.pressure, 2)
    if not least < greatest:
        unit = network.units.pressure_name
        raise InputError(
            f"The least pressure is {least:g} {unit}, and the greatest static one {greatest:g} "
            f"{unit}, so a valve has nothing to reduce. Check --min-pressure, or give "
            "--valve-settings."
        )
    step = next(each for each in _round_steps() if greatest - least <= MOST_STEPS * each)
    multiples = range(math.floor(least / step) + 1, math.floor(greatest / step) + 1)
    return [least, *(step * each for each in multiples)]


def _round_steps() -> Iterator[float]:
    for power in count():
        for step in (0.5, 1.0, 2.0, 2.5):
            yield step * 10**power


def _least_pressure(network: Network, stated: object) -> float:
    """In the file's unit, rounded up. Of several, the lowest."""
    values: list[Any] = [stated or 0]
    if stated and isinstance(stated, dict):
        values = list(stated.values())
    unit = network.units.pressure_name
    least = min(parse_quantity(each, PRESSURES, unit, "min_pressure") for each in values)
    return max(math.ceil(100 * least / PRESSURES[unit] - 1e-6) / 100, 0.0)


def _greatest_pressure_head(network: Network) -> float:
    """Under the highest source with its tank full, or as high as pumps raise it in a day."""
    ground = network.elevation[: network.n_junctions]
    case = Case("base", min(network.duration, DAY), 1.0, {}, {})
    [steps] = steps_of(EpanetEngine(as_built(network, [case])), np.zeros((1, WIDTH), np.int16))
    heads = [network.elevation[node] + tank.max_level for node, tank in network.tanks.items()]
    heads.append(steps.head[:, network.n_junctions :].max(initial=-np.inf))
    today = (steps.head[:, : network.n_junctions] - ground).max(initial=0.0)
    return float(max(max(heads) - ground.min(), today))
