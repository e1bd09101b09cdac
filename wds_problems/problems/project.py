"""TOML project files."""

import re
import tomllib
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from types import GenericAlias
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, StrictBool, ValidationError, create_model
from pymoo.core.problem import Problem

from wds_problems.definition import spec
from wds_problems.definition.decisions.kinds import DECISIONS
from wds_problems.definition.leakage import Leakage
from wds_problems.errors import InputError, explain
from wds_problems.formats.files import PathLike, read_text
from wds_problems.formats.tariff.periods import is_table_file
from wds_problems.problems.presentation import (
    PRESENTATION_KEYS,
    make_presentation,
    take_presentation,
)
from wds_problems.units import Quantity

FORMAT_VERSION = 1
NETWORK = "NetworkDesign"
_PIPELINES = {"forced_main": "ForcedMain", "conveyance_line": "ConveyanceLine"}
Made = TypeVar("Made", bound=Problem)


class _Section(NamedTuple):
    """A table of a network's project: the dataclass that has its keys, and how it is written."""

    keys_of: type
    place: str

    @property
    def keys(self) -> list[str]:
        return [field.name for field in fields(self.keys_of)]


def _sections() -> dict[tuple[str, ...], _Section]:
    """By the keys that lead to each."""
    sections: dict[tuple[str, ...], _Section] = {
        ("limits",): _Section(spec.Limits, "under [limits]"),
        ("loads",): _Section(spec.Load, "under [[loads]]"),
        ("energy",): _Section(spec.Energy, "under [energy]"),
        ("leakage",): _Section(Leakage, "under [leakage]"),
    }
    for kind in DECISIONS:
        sections[kind.table,] = _Section(kind, f"under [[{kind.table}]]")
    for kind in DECISIONS:
        if kind.option_type:
            place = f"in the options of [[{kind.table}]]"
            sections[kind.table, "options"] = _Section(kind.option_type, place)
    return sections


class _ProjectSettings(BaseModel):
    """The keys of a network's project, but for its decisions and loads."""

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
    lasting: StrictBool | None = None
    growth: Any = 1.0
    demand_margin: Any = None
    stress_test: StrictBool = True
    fine_step: Any = None
    allow_today: StrictBool = False
    ratings: Any = None
    surge: Any = None
    budget: Any = None
    discount_rate: Any = None
    life: Any = None
    second_accuracy: Any = None
    practical: Any = False
    site_cost: Any = None
    min_work_length: Any = None
    one_size_mains: Any = None
    size_change_cost: Any = None
    taper: Any = None
    limits: spec.Limits = spec.Limits()
    energy: spec.Energy | None = None
    leakage: Leakage | None = None


def _project_model() -> type[_ProjectSettings]:
    """With a list of tables for each kind of decision, and for the loads."""
    kinds: dict[str, type] = {kind.table: kind for kind in DECISIONS}
    kinds["loads"] = spec.Load
    lists: dict[str, Any] = {key: (GenericAlias(list, kind), []) for key, kind in kinds.items()}
    return create_model("NetworkProject", __base__=_ProjectSettings, **lists)


_SECTIONS = _sections()
_PROJECT_MODEL = _project_model()


class Project(NamedTuple):
    """`kind` is the name of a problem's class, and `settings` are the keywords that build it.

    `presentation` has the keys that only the report and the map read.
    """

    path: PathLike
    kind: str
    settings: dict[str, Any]
    presentation: dict[str, Any]

    def build(self, make: Callable[..., Made], overrides: dict[str, Any]) -> Made:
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
        cure = ""
        if "\\" in text:
            cure = " Write paths with / or in 'single quotes'."
        raise InputError(f"{path} is not valid TOML: {error}.{cure}") from None
    version = content.pop("format_version", FORMAT_VERSION)
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{path} has format_version {version!r}, and this release reads {FORMAT_VERSION}. "
            "Correct it, or upgrade pymoo-aco."
        )
    presentation = take_presentation(content)
    folder = Path(path).parent
    try:
        make_presentation(presentation)  # here, so that a refusal names the file
        for key, kind in _PIPELINES.items():
            if key in content:
                return Project(path, kind, _pipeline(key, content, folder), presentation)
        return Project(path, NETWORK, _network(content, folder), presentation)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _located(value: object, folder: Path) -> object:
    """A path, or a table with one under `file`, from the project's own folder."""
    if isinstance(value, dict) and "file" in value:
        return value | {"file": _located(value["file"], folder)}
    if isinstance(value, str):
        return folder / value.replace("\\", "/")
    return value


def _located_tariff(tariff: object, folder: Path) -> object:
    if isinstance(tariff, dict):
        return {selector: _located_tariff(own, folder) for selector, own in tariff.items()}
    if is_table_file(tariff):
        return _located(tariff, folder)
    return tariff


def _pipeline(kind: str, content: dict[str, Any], folder: Path) -> dict[str, Any]:
    settings = content.pop(kind)
    if content:
        raise InputError(f"the key {next(iter(content))!r} is outside [{kind}]. Move it inside.")
    if not isinstance(settings, dict) or "profile" not in settings:
        raise InputError(f"[{kind}] needs a profile: a CSV file, or distance and elevation lists.")
    settings["profile"] = _located(settings["profile"], folder)
    if "catalog" in settings:
        settings["catalog"] = _located(settings["catalog"], folder)
    return settings


def _tables_under(key: str, content: dict[str, Any]) -> list[dict[str, Any]]:
    """Those written as [[key]]. Whatever else stands there is refused later."""
    if not isinstance(content.get(key), list):
        return []
    return [table for table in content[key] if isinstance(table, dict)]


def _check_places(content: dict[str, Any]) -> None:
    for (name, *inner), section in _SECTIONS.items():
        wrong_type: type = list
        if "[[" in section.place:
            wrong_type = dict
        if not inner and isinstance(content.get(name), wrong_type):
            raise InputError(f"{name} has the wrong brackets. Put its keys {section.place}.")
    if any("limits" in load for load in _tables_under("loads", content)):
        raise InputError("A load's limits go straight under [[loads]]. Remove [loads.limits].")
    for key in _SECTIONS["limits",].keys:
        if key in content:
            raise InputError(f"{key} belongs under [limits]. Move it there.")


def _keys_beside(error: ValidationError) -> list[str]:
    """Those of the table that its first complaint is in."""
    path = tuple(key for key in error.errors()[0]["loc"][:-1] if isinstance(key, str))
    if path in _SECTIONS:
        return _SECTIONS[path].keys
    return list(_PROJECT_MODEL.model_fields)


def _homes() -> dict[str, str]:
    """Where each key belongs, in words."""
    top = "at the top of the file, above the first [table]"
    top_keys = "format_version", *PRESENTATION_KEYS, *_PROJECT_MODEL.model_fields
    places = {key: [top] for key in top_keys}
    for section in _SECTIONS.values():
        for key in section.keys:
            places.setdefault(key, []).append(section.place)
    return {key: " or ".join(own) for key, own in places.items()}


def _network(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The keywords of `NetworkDesign.from_inp`."""
    for kind in DECISIONS:
        for table in _tables_under(kind.table, content):
            if "catalog" in table:
                table["catalog"] = _located(table["catalog"], folder)
    energy = content.get("energy")
    if isinstance(energy, dict) and "tariff" in energy:
        energy["tariff"] = _located_tariff(energy["tariff"], folder)
    _check_places(content)
    try:
        project = _PROJECT_MODEL(**content)
    except ValidationError as error:
        raise InputError(explain(error, _keys_beside(error), _homes())) from None
    settings = dict(project)
    settings |= vars(settings.pop("limits"))
    decisions = []
    for kind in DECISIONS:
        decisions += settings.pop(kind.table)
    settings["decisions"] = decisions or None
    settings["catalog"] = _located(project.catalog, folder)
    settings["inp"] = _located(settings.pop("network"), folder)
    return settings
