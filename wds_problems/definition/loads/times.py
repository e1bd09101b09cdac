"""The times and durations that a load states, in seconds."""

import re

from wds_problems.definition.spec import Load
from wds_problems.errors import InputError
from wds_problems.hydraulics.model.network import Network
from wds_problems.units import DURATIONS, Quantity, parse_quantity

MOST_STEPS = 120_000  # of one case; a year of 5 minutes fits
MOST_RULE_STEPS = 10 * MOST_STEPS


def check_length(network: Network, seconds: int, name: str) -> None:
    if network.rules:
        _check_steps(seconds, network.times.rule_step, "rule", MOST_RULE_STEPS, name)
    _check_steps(seconds, network.times.hydraulic_step, "hydraulic", MOST_STEPS, name)


def _check_steps(seconds: int, step: int, what: str, most: int, name: str) -> None:
    if seconds / step > most:
        raise InputError(
            f"{name} of {seconds / 3600:,g} h takes {seconds // step:,} {what} steps of "
            f"{step:,} s, and the limit is {most:,}. Shorten it, or lengthen the steps in the "
            "file's [TIMES]."
        )


def seconds_of(value: Quantity, name: str) -> int:
    if time := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", str(value).strip()):
        return 3600 * int(time[1]) + 60 * int(time[2]) + int(time[3] or 0)
    parsed = parse_quantity(value, DURATIONS, "h", name)
    if not 0 <= parsed < 2**31:
        raise InputError(f"{name} must be from 0 (a steady state) to some years, not {value}.")
    return round(parsed)


def time_of(network: Network, value: Quantity | None, name: str) -> int:
    if value is None:
        return 0
    if str(value).lower() == "peak":
        return network.peak_time
    seconds = seconds_of(value, f"{name} ('peak', or a time from the start such as 18:00)")
    check_length(network, seconds, name)
    return seconds


def fire_window(load: Load, start: int, length: int, has_fire: bool, where: str) -> tuple[int, int]:
    """When a fire within a period burns."""
    if not has_fire:
        raise InputError(
            f"{where} in a period, at and fire_duration time a fire_flow, and nothing else. An "
            "outage lasts for the whole duration, from its start. Remove them, or give a fire_flow."
        )
    hours = f"from {start / 3600:g} h"
    end = start + length  # to the end of the period, and beyond
    fits = start < length
    if load.fire_duration is not None:
        end = start + seconds_of(load.fire_duration, where)
        if end == start:
            raise InputError(f"{where} fire_duration must be above 0.")
        hours += f" to {end / 3600:g} h"
        fits = end <= length
    if not fits:
        raise InputError(
            f"{where} the fire burns {hours}, but the load lasts for {length / 3600:g} h. Give a "
            "duration that goes beyond the fire."
        )
    return start, end
