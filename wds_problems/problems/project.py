"""TOML project files."""

import re
import tomllib
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, StrictBool, ValidationError

from wds_problems.definition import spec
from wds_problems.errors import InputError, explain
from wds_problems.formats.files import PathLike, read_text
from wds_problems.units import Quantity

FORMAT_VERSION = 1
NETWORK = "NetworkDesign"
_PIPELINES = {"forced_main": "ForcedMain", "conveyance_line": "ConveyanceLine"}
# Each table of a network's project, by the keys that lead to it, and how it is written.
_TABLES: dict[tuple[str, ...], tuple[Any, str]] = {
    ("limits",): (spec.Limits, "under [limits]"),
    ("loads",): (spec.Load, "under [[loads]]"),
    ("energy",): (spec.Energy, "under [energy]"),
    ("pipes",): (spec.Pipes, "under [[pipes]]"),
    ("pumps",): (spec.Pumps, "under [[pumps]]"),
    ("valves",): (spec.Valves, "under [[valves]]"),
    ("tanks",): (spec.Tanks, "under [[tanks]]"),
    ("pumps", "options"): (spec.PumpOption, "in the options of [[pumps]]"),
    ("valves", "options"): (spec.ValveOption, "in the options of [[valves]]"),
    ("tanks", "options"): (spec.TankOption, "in the options of [[tanks]]"),
}


class _NetworkProject(BaseModel):
    model_config = spec.STRICT

    network: str
    catalog: str | dict[str, Any] | None = None
    duration: Quantity | None = None
    objectives: tuple[str, ...] = ("cost",)
    engine: str = "auto"
    fixed_cost: float = 0.0
    at: Quantity | None = None
    safeguards: Any = None
    keep_service: StrictBool = False
    limits: spec.Limits = spec.Limits()
    energy: spec.Energy | None = None
    pipes: list[spec.Pipes] = []
    pumps: list[spec.Pumps] = []
    valves: list[spec.Valves] = []
    tanks: list[spec.Tanks] = []
    loads: list[spec.Load] = []


class Project(NamedTuple):
    """`kind` is the name of a problem's class, and `settings` are the keywords that build it."""

    path: PathLike
    kind: str
    settings: dict[str, Any]

    def build(self, make: Callable[..., Any], overrides: dict[str, Any]) -> Any:
        try:
            problem = make(**self.settings | overrides)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        problem.input_files.append(Path(self.path).absolute())
        return problem


def read_project(path: PathLike) -> Project:
    """Paths in the file start from its own folder."""
    text = read_text(path, 50)[0]
    try:
        content = tomllib.loads(re.sub(r"\r*\n|\r", "\n", text))
    except tomllib.TOMLDecodeError as error:
        cure = " Write paths with / or in 'single quotes'." if "\\" in text else ""
        raise InputError(f"{path} is not valid TOML: {error}.{cure}") from None
    version = content.pop("format_version", FORMAT_VERSION)
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{path} has format_version {version!r}, and this release reads {FORMAT_VERSION}. "
            "Correct it, or upgrade pymoo-aco."
        )
    try:
        if kinds := [key for key in _PIPELINES if key in content]:
            settings = _pipeline(kinds[0], content, Path(path).parent)
            return Project(path, _PIPELINES[kinds[0]], settings)
        return Project(path, NETWORK, _network(content, Path(path).parent))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _located(value: Any, folder: Path) -> Any:
    if isinstance(value, dict) and "file" in value:
        return value | {"file": _located(value["file"], folder)}
    return folder / value.replace("\\", "/") if isinstance(value, str) else value


def _pipeline(kind: str, content: dict[str, Any], folder: Path) -> dict[str, Any]:
    settings = content.pop(kind)
    if content:
        raise InputError(f"the key {next(iter(content))!r} is outside [{kind}]. Move it inside.")
    if not isinstance(settings, dict) or "profile" not in settings:
        raise InputError(f"[{kind}] needs a profile: a CSV file, or distance and elevation lists.")
    settings["profile"] = _located(settings["profile"], folder)
    return settings


def _check_brackets(content: dict[str, Any]) -> None:
    for (name, *inner), (_, place) in _TABLES.items():
        other = dict if "[[" in place else list
        if not inner and isinstance(content.get(name), other):
            raise InputError(f"{name} has the wrong brackets. Put its keys {place}.")
    for load in content["loads"] if isinstance(content.get("loads"), list) else ():
        if isinstance(load, dict) and "limits" in load:
            raise InputError("A load's limits go straight under [[loads]]. Remove [loads.limits].")


def _keys_beside(error: ValidationError) -> list[str]:
    """Those of the table that its first complaint is in."""
    path = tuple(key for key in error.errors()[0]["loc"][:-1] if isinstance(key, str))
    if path in _TABLES:
        return [each.name for each in fields(_TABLES[path][0])]
    return list(_NetworkProject.model_fields)


def _homes() -> dict[str, str]:
    top = "at the top of the file, above the first [table]"
    places = {key: [top] for key in ("format_version", *_NetworkProject.model_fields)}
    for table, place in _TABLES.values():
        for each in fields(table):
            places.setdefault(each.name, []).append(place)
    return {key: " or ".join(own) for key, own in places.items()}


def _network(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    for table in content["pipes"] if isinstance(content.get("pipes"), list) else ():
        if isinstance(table, dict) and "catalog" in table:
            table["catalog"] = _located(table["catalog"], folder)
    _check_brackets(content)
    if misplaced := [each.name for each in fields(spec.Limits) if each.name in content]:
        raise InputError(f"{misplaced[0]} belongs under [limits]. Move it there.")
    try:
        project = _NetworkProject(**content)
    except ValidationError as error:
        raise InputError(explain(error, _keys_beside(error), _homes())) from None
    kept = (
        "duration",
        "objectives",
        "engine",
        "fixed_cost",
        "energy",
        "loads",
        "at",
        "safeguards",
        "keep_service",
    )
    definition = vars(project.limits) | {key: getattr(project, key) for key in kept}
    definition["catalog"] = _located(project.catalog, folder)
    definition["decisions"] = [
        *project.pipes,
        *project.pumps,
        *project.valves,
        *project.tanks,
    ] or None
    return definition | {"inp": _located(project.network, folder)}
