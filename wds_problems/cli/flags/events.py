"""The flags for a fire and a power cut, each of which becomes a load."""

import argparse
import math
from typing import Any

from wds_problems.benchmarks import PLANS
from wds_problems.cli.flags.needs import refuse_steady, refuse_without, refuse_without_pumps
from wds_problems.cli.flags.selecting import take_hydrants
from wds_problems.cli.source import Source
from wds_problems.definition.loads.times import seconds_of
from wds_problems.definition.spec import Load
from wds_problems.errors import InputError

EVENT_OPTIONS = ("power_cut", "fire_start", "fire_duration", "every")
ANY = "any"
USUAL_FIRE_HOURS = 2


def _seconds(text: str) -> float:
    """NaN if it is no time. A bare number is in hours."""
    try:
        return seconds_of(text, "the time")
    except InputError:
        return math.nan


def _span(text: str) -> str:
    if not _seconds(text) >= 1:
        raise argparse.ArgumentTypeError(f"give hours above 0, as in 2 or 30min, not {text!r}")
    return text


def _start(text: str) -> str:
    if text.lower() not in (ANY, "peak") and not _seconds(text) >= 0:
        raise argparse.ArgumentTypeError(
            f"give any, peak, or a time from the start as in 18:00, not {text!r}"
        )
    return text.lower()


def add_event_options(parser: argparse.ArgumentParser) -> None:
    about = "each begins with the tanks and pumps as the design's normal run has them"
    add = parser.add_argument_group("events", about).add_argument
    add(
        "--power-cut",
        type=_span,
        metavar="HOURS",
        help="the limits must hold while the pumps stop for so long, at any time; tanks may then "
        "fall below their least levels",
    )
    add(
        "--fire-start",
        type=_start,
        metavar="TIME",
        help="makes --fire-flow an event: any, for the worst moment; peak; or as in 18:00",
    )
    add(
        "--fire-duration",
        type=_span,
        metavar="HOURS",
        help=f"of such a fire; by default {USUAL_FIRE_HOURS}",
    )
    add(
        "--every",
        type=_span,
        metavar="HOURS",
        help="between the starts that are tried; by default the hydraulic step",
    )


def with_loads(source: Source, options: dict[str, Any]) -> None:
    """They come after any that a project has."""
    if "every" in options and "power_cut" not in options and options.get("fire_start") != ANY:
        raise InputError(
            "--every spaces the starts of --power-cut or of --fire-start any. Give one of them, "
            "or remove it."
        )
    every = options.pop("every", None)
    loads = [*_fire(source, options, every), *_power_cut(source, options, every)]
    if not loads:
        return
    if source.text in PLANS:
        raise InputError(
            f"{source.text} has its own power cut, which another load would replace. Remove "
            "--power-cut and --fire-flow."
        )
    options["loads"] = [*source.stated.get("loads", ()), *loads]


def _fire(source: Source, options: dict[str, Any], every: str | None) -> list[Load]:
    refuse_without(options, "fire_start", "fire_flow")
    refuse_without(options, "fire_duration", "fire_start")
    hydrants = take_hydrants(options)
    flow = options.pop("fire_flow", None)
    pressure = options.pop("fire_pressure", None)
    if flow is None and pressure is None:
        return []
    if flow is None or pressure is None or not 0 < flow < math.inf:
        raise InputError(
            "Give both a --fire-flow above 0, in the file's unit, and --fire-pressure."
        )
    timing: dict[str, Any] = {"at": "peak"}
    if "fire_start" in options:
        refuse_steady(source, options, "fire_start")
        hours = options.pop("fire_duration", USUAL_FIRE_HOURS)
        timing = {"start": options.pop("fire_start"), "duration": hours}
        if timing["start"] == ANY:
            timing["every"] = every
    flows = dict.fromkeys(hydrants, flow)
    return [Load("fire", fire_flow=flows, each=True, min_pressure=pressure, **timing)]


def _power_cut(source: Source, options: dict[str, Any], every: str | None) -> list[Load]:
    if "power_cut" not in options:
        return []
    refuse_without_pumps(source, "power_cut")
    refuse_steady(source, options, "power_cut")
    hours = options.pop("power_cut")
    return [Load("power cut", start=ANY, every=every, duration=hours, power_cut=True, reserve=True)]
