"""What a command asks for, as plain data that a result stores to build its problem again."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from wds_problems.benchmarks import PROBLEMS
from wds_problems.cli.flags.equipment import EQUIPMENT_OPTIONS
from wds_problems.cli.flags.events import EVENT_OPTIONS
from wds_problems.cli.flags.leaking import LEAKAGE_OPTIONS
from wds_problems.cli.flags.selecting import SELECTION_OPTIONS
from wds_problems.cli.flags.works import WORKS_OPTIONS
from wds_problems.cli.flags.yearly import YEARLY_OPTIONS
from wds_problems.cli.scheduling import CARBON_FACTOR, ENERGY_OPTIONS, SCHEDULE, SCHEDULE_OPTIONS
from wds_problems.definition.limits.kinds import KINDS
from wds_problems.formats import profile
from wds_problems.formats.price_lists import sources
from wds_problems.formats.tariff.periods import is_table_file

TABLE_SETTINGS = tuple(dict.fromkeys((*sources.SETTINGS, *profile.SETTINGS)))
# Those that a pipeline's own refusal would not name as they were typed.
NETWORK_OPTIONS = (
    *EQUIPMENT_OPTIONS,
    *EVENT_OPTIONS,
    *LEAKAGE_OPTIONS,
    *YEARLY_OPTIONS,
    CARBON_FACTOR,
    "second_accuracy",
)
_PATHS = ("catalog", "inp")
_OPTIONS = (
    *_PATHS,
    *KINDS,
    "duration",
    "at",
    "fire_flow",
    "fire_pressure",
    *SELECTION_OPTIONS,
    *WORKS_OPTIONS,
    "keep_service",
    "lasting",
    "growth",
    "demand_margin",
    "stress_test",
    "allow_today",
    "fine_step",
    "ratings",
    "surge",
    *ENERGY_OPTIONS,
    SCHEDULE,
    *SCHEDULE_OPTIONS,
    "safeguards",
    "objectives",
    "engine",
    "flow",
    "diameters",
    "pump_nodes",
    *TABLE_SETTINGS,
    *NETWORK_OPTIONS,
)


@dataclass(frozen=True)
class Request:
    """All that defines a problem: its name or its file, and the options that were given."""

    source: str
    options: dict[str, Any]

    @property
    def label(self) -> str:
        """The problem's name in messages, tables and reports."""
        path = Path(self.source)
        if path.stem == "project":
            return f"{path.parent.name}/{path.name}"
        return path.name

    def with_paths(self, change: Callable[[str], str]) -> "Request":
        """The request with each of its paths changed."""
        moved = {key: change(value) for key, value in self.options.items() if _is_path(key, value)}
        source = self.source
        if source not in PROBLEMS:
            source = change(source)
        return Request(source, self.options | moved)

    def stored_form(self, folder: Path) -> dict[str, Any]:
        """With its paths both absolute and from the result folder, so that either can move."""
        relative = self.with_paths(lambda path: _relative(path, folder))
        return asdict(self) | {"relative": asdict(relative)}


def _is_path(option: str, value: object) -> bool:
    return option in _PATHS or (option == "tariff" and is_table_file(value))


def given_options(arguments: object) -> dict[str, Any]:
    """Those of the parsed arguments that define the problem, with their paths made absolute."""
    options = {}
    for key in _OPTIONS:
        value = getattr(arguments, key, None)
        if value is None:
            continue
        if _is_path(key, value):
            value = str(Path(value).absolute())
        options[key] = value
    return options


def make_request(source: str, arguments: object) -> Request:
    """From a source and the parsed arguments. It holds from any working folder."""
    path = Path(source)
    if source not in PROBLEMS and (path.is_file() or path.suffix):
        source = str(path.absolute())
    return Request(source, given_options(arguments))


def stored_request(stored: Mapping[str, Any], folder: Path) -> Request:
    """From a `stored_form`: by its relative paths if the files are there, else by the absolute."""
    paths: list[Path] = []

    def locate(path: str) -> str:
        paths.append((folder / path).resolve())
        return str(paths[-1])

    relative = stored.get("relative", stored)
    nearby = Request(relative["source"], relative["options"]).with_paths(locate)
    if all(path.exists() for path in paths):
        return nearby
    return Request(stored["source"], stored["options"])


def _relative(path: str, folder: Path) -> str:
    if Path(path).drive != folder.resolve().drive:
        return path
    return os.path.relpath(Path(path).resolve(), folder.resolve())
