"""`wds-design schedule`: from its flags to a problem's decisions, tariff and limits."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from wds_problems.definition.decisions.schedules.schedules import USUAL_STARTS, Schedules
from wds_problems.definition.selection import Selector
from wds_problems.definition.spec import Energy
from wds_problems.definition.tariff import FILE, has_own_prices
from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.files import PathLike
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.network import Network
from wds_problems.problems.project import Project
from wds_problems.words import HOUR

# Those of a request. `schedule` marks it, and the others are fields of `Schedules`.
SCHEDULE = "schedule"
SCHEDULE_OPTIONS = (
    "pumps", "starts", "by", "step", "level_step", "speeds", "periods", "bypass", "linked",
)  # fmt: skip
ENERGY_OPTIONS = ("price", "tariff", "demand_charge", "first_day", "days")
CARBON_FACTOR = "carbon_factor"
USUAL_HOURS = 24


def with_energy(options: dict[str, Any], stated: Energy | None) -> None:
    """Turns the flags on energy into `energy`. They change what a project has `stated`."""
    given = {key: options.pop(key) for key in ENERGY_OPTIONS if key in options}
    if CARBON_FACTOR in options:
        given["carbon"] = options.pop(CARBON_FACTOR)
    if not given:
        return
    if stated is None and "carbon" in given and set(given) <= {"carbon", "days"}:
        given["price"] = 0.0
    if "price" in given and "tariff" in given:
        raise InputError("Give --price or --tariff, and not both.")
    if "price" in given or "tariff" in given:
        given = {"price": None, "tariff": None} | given
    elif stated is None:
        raise InputError("Energy has no price yet. Give --price or --tariff.")
    if stated is None:
        options["energy"] = Energy(**given)
    else:
        options["energy"] = replace(stated, **given)


def with_schedules(path: str, options: dict[str, Any]) -> None:
    """By default every pump, for a day, at the file's prices, with tanks that recover."""
    network = _network_with_pumps(path)
    options["decisions"] = _schedules(network, options)
    _fill_in(network, {}, options)


def with_project_defaults(project: Project, options: dict[str, Any]) -> None:
    """The same defaults, where the project is silent."""
    if not any(isinstance(each, Schedules) for each in project.settings.get("decisions") or ()):
        raise InputError(f"{project.path} has no [[schedules]]. Add one, or use `solve`.")
    _fill_in(_network_with_pumps(project.settings["inp"]), project.settings, options)


def _network_with_pumps(path: PathLike) -> Network:
    with warnings.catch_warnings(action="ignore"):  # they come when it is read for the problem
        network = read_network(InpFile.read(path))
    if not network.pumps:
        raise InputError(f"{path} has no pump to schedule. Use `wds-design solve`.")
    return network


def _fill_in(network: Network, stated: dict[str, Any], options: dict[str, Any]) -> None:
    if stated.get("duration") is None and "duration" not in options:
        options["duration"] = USUAL_HOURS
        _warn_of_a_longer_file(network)
    if network.tanks and stated.get("tank_recovery") is None:
        options.setdefault("tank_recovery", 1)
    if stated.get("energy"):
        return
    if "life" not in options and stated.get("life") is None:  # else costs are for a year
        options.setdefault("days", 1)
    if "price" in options or "tariff" in options:
        return
    if has_own_prices(network):
        options["tariff"] = FILE
        return
    options["price"] = 1.0
    warnings.warn(
        f"{Path(network.inp.name).name} has no price in its [ENERGY] section, so a kWh costs 1 at "
        "any hour, and the cost is the energy. Give --tariff or --price.",
        InputWarning,
        stacklevel=2,
    )


def _warn_of_a_longer_file(network: Network) -> None:
    hours = network.duration / HOUR
    if hours > USUAL_HOURS:
        warnings.warn(
            f"{Path(network.inp.name).name} runs for {hours:g} h, but the schedule is made for its "
            f"first {USUAL_HOURS}, and so is design.inp. For all of it, give --duration {hours:g}.",
            InputWarning,
            stacklevel=2,
        )


def _schedules(network: Network, options: dict[str, Any]) -> list[Schedules]:
    given = {key: options.pop(key) for key in SCHEDULE_OPTIONS if key in options}
    given.setdefault("starts", USUAL_STARTS)
    pumps = Selector(network, "pump").select_ids(given.pop("pumps", ["*"]), "--pumps")
    followers: dict[str, dict[str, Any]] = {pump: {} for pump in pumps}
    for key in ("bypass", "linked"):
        for link, pump in given.pop(key, []):
            if pump not in followers:
                raise InputError(
                    f"--{key} {link} {pump}: {pump!r} is not a pump that is scheduled. Give the "
                    "link first, and then its pump."
                )
            followers[pump].setdefault(key, []).append(link)
    return [Schedules([pump], **given, **own) for pump, own in followers.items()]
