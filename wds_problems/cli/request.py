"""From command-line words to problems and algorithms."""

import argparse
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pymoo_aco
from pymoo_aco.study.rivals import RIVALS
from wds_problems import ConveyanceLine, ForcedMain, Load, NetworkDesign, get_problem
from wds_problems.benchmarks import PROBLEMS
from wds_problems.benchmarks.networks import BUILT_IN, FROM_FILE
from wds_problems.definition.definition import RULES
from wds_problems.definition.limits.kinds import KINDS
from wds_problems.errors import InputError, did_you_mean
from wds_problems.formats import profile
from wds_problems.formats.price_lists import catalog
from wds_problems.formats.tables.table import file_of
from wds_problems.problems.project import read_project

ANTS = (
    "ACO", "MOACO", "AntSystem", "ElitistAntSystem", "RankAntSystem", "MMAS", "ERMMAS", "ACS",
    "ACOR", "IACOR", "MIACOR",
)  # fmt: skip
ALGORITHMS = (*ANTS, *RIVALS)
TABLE_SETTINGS = tuple(dict.fromkeys((*catalog.SETTINGS, *profile.SETTINGS)))
_PATHS = ("catalog", "inp")
_OPTIONS = (
    *_PATHS,
    *KINDS,
    "duration",
    "at",
    "fire_flow",
    "fire_pressure",
    "keep_service",
    "safeguards",
    "objectives",
    "engine",
    "flow",
    "diameters",
    "pump_nodes",
    *TABLE_SETTINGS,
)


def make_request(source: str, arguments: argparse.Namespace) -> dict[str, Any]:
    """All that defines the problem, as plain data that holds from any folder."""
    options = {key: value for key in _OPTIONS if (value := getattr(arguments, key)) is not None}
    options |= {key: str(Path(options[key]).absolute()) for key in _PATHS if key in options}
    is_file = source not in PROBLEMS and (Path(source).is_file() or bool(Path(source).suffix))
    return {"source": str(Path(source).absolute()) if is_file else source, "options": options}


def rebased(request: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """The request with each of its paths changed."""
    source, options = request["source"], request["options"]
    moved = {key: change(options[key]) for key in _PATHS if key in options}
    return {"source": source if source in PROBLEMS else change(source), "options": options | moved}


def stored_form(request: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With its paths both absolute and from the result folder, so that either can move."""
    return request | {"relative": rebased(request, lambda path: _relative(path, folder))}


def _relative(path: str, folder: Path) -> str:
    same_drive = Path(path).drive == folder.resolve().drive
    return os.path.relpath(Path(path).resolve(), folder.resolve()) if same_drive else path


def found_from(stored: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The relative form of a stored request if its files are there, or else the absolute."""
    paths: list[Path] = []

    def locate(path: str) -> str:
        paths.append((folder / path).resolve())
        return str(paths[-1])

    nearby = rebased(stored.get("relative", stored), locate)
    return nearby if all(path.exists() for path in paths) else stored


def build_problem(request: dict[str, Any], rules: int = RULES, **more: Any) -> Any:
    """`rules` are those that a stored run was made with. They bear only on a user's network."""
    source, options = request["source"], request["options"] | more
    options = _with_table_settings(source, _with_fire(source, options))
    if "workers" in more and not _is_network(source, options):
        del options["workers"]  # these problems use one core anyway
    if source.startswith("pymoo:"):
        return _pymoo_problem(source.removeprefix("pymoo:"), options)
    if not Path(source).is_absolute():
        return get_problem(source, **options)
    suffix = Path(source).suffix.lower()
    if "inp" in options:
        raise InputError("--inp is only for the large benchmarks. Remove it.")
    if suffix == ".toml":
        classes = {each.__name__: each for each in (NetworkDesign, ForcedMain, ConveyanceLine)}
        kind: Any = classes[read_project(source).kind]
        return kind.from_project(
            source, **options | ({"rules": rules} if kind is NetworkDesign else {})
        )
    if "flow" in options and suffix != ".inp":
        return (ForcedMain if "diameters" in options else ConveyanceLine)(
            **{"profile": source} | options
        )
    if suffix in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{source} is taken for a pipeline's profile, which needs --flow.")
    return NetworkDesign.from_inp(source, rules=rules, **options)


def _is_network(source: str, options: dict[str, Any]) -> bool:
    if not Path(source).is_absolute():
        return source in (*BUILT_IN, *FROM_FILE, "city")
    if Path(source).suffix.lower() == ".toml":
        return read_project(source).kind == NetworkDesign.__name__
    return "flow" not in options


def _with_fire(source: str, options: dict[str, Any]) -> dict[str, Any]:
    """--fire-flow adds one load to any that a project has."""
    flow, pressure = options.pop("fire_flow", None), options.pop("fire_pressure", None)
    if flow is None and pressure is None:
        return options
    if flow is None or pressure is None or not 0 < flow < math.inf:
        raise InputError(
            "Give both a --fire-flow above 0, in the file's unit, and --fire-pressure."
        )
    fire = Load("fire", fire_flow={"has:demand": flow}, each=True, at="peak", min_pressure=pressure)
    is_project = Path(source).suffix.lower() == ".toml"
    own = read_project(source).settings.get("loads", []) if is_project else []
    return options | {"loads": [*own, fire]}


def _with_table_settings(source: str, options: dict[str, Any]) -> dict[str, Any]:
    """They go to the price list or the profile, whether the command or a project names that."""
    if not (settings := {key: options.pop(key) for key in TABLE_SETTINGS if key in options}):
        return options
    given = {"profile": source} if "flow" in options else {}
    given = read_project(source).settings if Path(source).suffix.lower() == ".toml" else given
    key = "profile" if "profile" in given else "catalog"
    if (table := options.get(key, given.get(key))) is None:
        raise InputError(
            f"--{next(iter(settings)).replace('_', '-')} describes a price list. Give one with "
            "--catalog."
        )
    return options | {key: (table if file_of(table) is not table else {"file": table}) | settings}


def _pymoo_problem(name: str, options: dict[str, Any]) -> Any:
    from pymoo.problems import get_problem as get_pymoo_problem

    if options:
        raise InputError(f"pymoo:{name} takes no options. Remove {', '.join(options)}.")
    try:
        return get_pymoo_problem(name)
    except Exception:  # pymoo raises nothing more specific
        raise InputError(f"pymoo has no problem {name!r}. Try pymoo:sphere or pymoo:g1.") from None


def label_of(request: dict[str, Any]) -> str:
    path = Path(request["source"])
    return f"{path.parent.name}/{path.name}" if path.stem == "project" else path.name


def algorithm_name(word: str) -> str:
    names = {name.lower(): name for name in ALGORITHMS} | {
        "as": "AntSystem",
        "nsgaii": "NSGA2",
        "nsgaiii": "NSGA3",
    }
    if (key := word.lower().replace("-", "").replace("_", "")) not in names:
        cure = did_you_mean(word, ALGORITHMS) or f" Use one of {', '.join(ALGORITHMS)}."
        raise InputError(f"There is no algorithm {word!r}.{cure}")
    return names[key]


def ant_class(name: str) -> Any:
    return getattr(pymoo_aco, name)
