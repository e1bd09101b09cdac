"""The flags that offer new tanks and standby power, and how all equipment joins a problem."""

import argparse
from typing import Any

from wds_problems.cli.flags.needs import flag, refuse_steady, refuse_without
from wds_problems.cli.flags.values import amounts, grid, items
from wds_problems.cli.flags.valves import VALVE_OPTIONS, check_valve_options, valve_decisions
from wds_problems.cli.source import Source
from wds_problems.definition.decisions.decision import BaseDecision
from wds_problems.definition.decisions.kinds import DECISIONS
from wds_problems.definition.decisions.new.tanks import NewTanks
from wds_problems.definition.decisions.pipes import Pipes
from wds_problems.definition.decisions.standby import Standby
from wds_problems.definition.practice.rules import PRACTICE_KEYS
from wds_problems.errors import InputError

EQUIPMENT_OPTIONS = (*VALVE_OPTIONS, "new_tanks", "tank_sizes", "tank_heights", "generators")


def _priced(text: str, keys: tuple[str, ...], form: str) -> list[dict[str, float]]:
    """Each item has a size and a cost, and may have the other `keys`."""
    rows = []
    for item in items(text):
        numbers = amounts(item, (2, len(keys)), form)
        if not numbers[0]:
            raise argparse.ArgumentTypeError(f"give a {keys[0]} above 0, not as in {item!r}")
        rows.append(dict(zip(keys, numbers, strict=False)))
    return rows


def _tank_sizes(text: str) -> list[dict[str, float]]:
    form = "VOLUME:COST or VOLUME:COST:COST_PER_HEIGHT, as in 500:90000,1000:140000"
    return _priced(text, ("volume", "cost", "cost_per_height"), form)


def _generators(text: str) -> list[dict[str, float]]:
    return _priced(text, ("power", "cost"), "KW:COST, as in 50:9000,100:11000")


def add_equipment_options(parser: argparse.ArgumentParser) -> None:
    about = "without --catalog, the pipes of NETWORK.inp stay as they are"
    add = parser.add_argument_group("new tanks and standby power", about).add_argument
    add(
        "--new-tanks",
        type=items,
        action="extend",
        metavar="SELECTOR",
        help="the junctions at which one may be built",
    )
    add(
        "--tank-sizes",
        type=_tank_sizes,
        action="extend",
        metavar="VOLUME:COST,",
        help="in cubic metres or feet; a third number is the cost of each m or ft of height",
    )
    add(
        "--tank-heights",
        type=grid,
        metavar="H,H",
        help="or FROM:TO:STEP, of its floor above the junction; by default 0",
    )
    add(
        "--generators",
        type=_generators,
        action="extend",
        metavar="KW:COST,",
        help="on offer to each pumping station, for a --power-cut",
    )


def with_equipment(source: Source, options: dict[str, Any]) -> None:
    """Adds its decisions to those of the other flags or of a project, in a project's order."""
    given = [key for key in EQUIPMENT_OPTIONS if key in options]
    if not given:
        return
    if not source.is_file:
        raise InputError(
            f"{source.text} has its own decisions, so remove {flag(given[0])}. That is for "
            "NETWORK.inp or a project."
        )
    check_valve_options(options)
    added = [
        *valve_decisions(source, options),
        *_tanks(source, options),
        *_standby(source, options),
    ]
    for key in given:
        del options[key]
    decisions = source.setting("decisions", options) or []
    if not decisions and source.setting("catalog", options) is not None:
        decisions = [Pipes()]
    if not any(isinstance(each, Pipes) for each in decisions):
        _refuse_flags_for_pipes(options)
    options["decisions"] = sorted(
        [*decisions, *added], key=lambda each: DECISIONS.index(type(each))
    )


def _refuse_flags_for_pipes(options: dict[str, Any]) -> None:
    for key in (*PRACTICE_KEYS, "surge"):
        if options.get(key):
            raise InputError(
                f"{flag(key)} is for pipes that are laid, and none is on offer. Give --catalog, or "
                "[[pipes]] in a project; or remove it."
            )


def _tanks(source: Source, options: dict[str, Any]) -> list[BaseDecision]:
    refuse_without(options, "tank_sizes", "new_tanks")
    refuse_without(options, "tank_heights", "new_tanks")
    refuse_without(options, "new_tanks", "tank_sizes")
    if "new_tanks" not in options:
        return []
    refuse_steady(source, options, "new_tanks")
    sizes = options["tank_sizes"]
    if "tank_heights" not in options and any(size.get("cost_per_height") for size in sizes):
        raise InputError(
            "--tank-sizes has a cost for height, but the tanks stand on the ground. Give "
            "--tank-heights, such as 10,20,30."
        )
    return [NewTanks(options["new_tanks"], sizes, options.get("tank_heights", [0.0]))]


def _standby(source: Source, options: dict[str, Any]) -> list[BaseDecision]:
    if "generators" not in options:
        return []
    if not any(load.power_cut for load in source.setting("loads", options) or ()):
        raise InputError("--generators run only in a power cut. Give --power-cut HOURS too.")
    if any(isinstance(each, Standby) for each in source.stated.get("decisions") or ()):
        raise InputError(
            f"{source.text} has [[standby]] already. State the generators there, and remove "
            "--generators."
        )
    return [Standby(["*"], options["generators"])]
