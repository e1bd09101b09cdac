"""Building the problem that a request describes."""

import math
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from pymoo.core.problem import Problem

from wds_problems import ConveyanceLine, ForcedMain, Load, NetworkDesign, get_problem
from wds_problems.benchmarks.networks import BUILT_IN, FROM_FILE
from wds_problems.benchmarks.pumping import PUMPING
from wds_problems.cli.flags.presenting import presentation_for
from wds_problems.cli.flags.selecting import take_hydrants, with_selected_pipes
from wds_problems.cli.request import TABLE_SETTINGS, Request, flag
from wds_problems.cli.scheduling import (
    SCHEDULE,
    SCHEDULE_OPTIONS,
    with_energy,
    with_project_defaults,
    with_schedules,
)
from wds_problems.cluster.scheduler import DaskClient
from wds_problems.definition.definition import RULES
from wds_problems.errors import InputError
from wds_problems.formats import profile
from wds_problems.formats.tables.table import has_settings
from wds_problems.problems.presentation import Presentation
from wds_problems.problems.project import Project, read_project

_PIPELINES: dict[str, Callable[..., Problem]] = {
    each.__name__: each for each in (ForcedMain, ConveyanceLine)
}


class _Source:
    """A problem's name or file. A project is parsed once, when it is first needed."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.is_file = Path(text).is_absolute()
        self.suffix = Path(text).suffix.lower()
        self.is_project = self.suffix == ".toml"

    @cached_property
    def project(self) -> Project:
        return read_project(self.text)


def build_problem(
    request: Request, rules: int = RULES, workers: int | DaskClient | None = None
) -> Problem:
    """`rules` are those that a stored run was made with. They bear only on a user's network."""
    return _build(_Source(request.source), dict(request.options), rules, workers)


def build_presented(
    request: Request, arguments: object, rules: int = RULES, workers: int | DaskClient | None = None
) -> tuple[Problem, Presentation]:
    """With how its result is to be presented, by the parsed arguments and any project."""
    source = _Source(request.source)
    problem = _build(source, dict(request.options), rules, workers)
    stated = {}
    if source.is_project:
        stated = source.project.presentation
    return problem, presentation_for(problem, stated, arguments)


def _build(
    source: _Source, options: dict[str, Any], rules: int, workers: int | DaskClient | None
) -> Problem:
    _turn_fire_into_load(source, options)
    _give_settings_to_table(source, options)
    _turn_flags_into_schedules(source, options)
    is_bare_network = source.is_file and not source.is_project and _is_network(source, options)
    with_selected_pipes(options, is_bare_network)
    stated_energy = None
    if source.is_project:
        stated_energy = source.project.settings.get("energy")
    with_energy(options, stated_energy)
    if workers and _is_network(source, options):  # the other problems use one core anyway
        options["workers"] = workers
    if source.text.startswith("pymoo:"):
        return _pymoo_problem(source.text.removeprefix("pymoo:"), options)
    if not source.is_file:
        return get_problem(source.text, **options)
    if "inp" in options:
        raise InputError("--inp is only for the large benchmarks. Remove it.")
    if source.is_project:
        return _from_project(source.project, options, rules)
    if "flow" in options and source.suffix != ".inp":
        options.setdefault("profile", source.text)
        if "diameters" in options or "catalog" in options:
            return ForcedMain(**options)
        return ConveyanceLine(**options)
    if source.suffix in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"{source.text} is taken for a pipeline's profile, which needs --flow.")
    return NetworkDesign.from_inp(source.text, rules=rules, **options)


def _from_project(project: Project, options: dict[str, Any], rules: int) -> Problem:
    stated = project.settings.get("ratings")
    if isinstance(stated, dict) and options.get("ratings"):
        options["ratings"] = stated | options["ratings"]
    if options.get("ratings") is False:
        options.setdefault("surge", None)  # the project's would be refused without ratings
    if project.kind == NetworkDesign.__name__:
        return project.build(NetworkDesign.from_inp, options | {"rules": rules})
    return project.build(_PIPELINES[project.kind], options)


def _is_network(source: _Source, options: dict[str, Any]) -> bool:
    if not source.is_file:
        return source.text in (*BUILT_IN, *FROM_FILE, *PUMPING, "city")
    if source.is_project:
        return source.project.kind == NetworkDesign.__name__
    return "flow" not in options


def _turn_fire_into_load(source: _Source, options: dict[str, Any]) -> None:
    """--fire-flow and --fire-pressure become one load, after any that a project has."""
    hydrants = take_hydrants(options)
    flow = options.pop("fire_flow", None)
    pressure = options.pop("fire_pressure", None)
    if flow is None and pressure is None:
        return
    if flow is None or pressure is None or not 0 < flow < math.inf:
        raise InputError(
            "Give both a --fire-flow above 0, in the file's unit, and --fire-pressure."
        )
    flows = dict.fromkeys(hydrants, flow)
    fire = Load("fire", fire_flow=flows, each=True, at="peak", min_pressure=pressure)
    loads = []
    if source.is_project:
        loads = source.project.settings.get("loads", [])
    options["loads"] = [*loads, fire]


def _turn_flags_into_schedules(source: _Source, options: dict[str, Any]) -> None:
    """A project or a named problem states its own, and `schedule` only fills in what it lacks."""
    is_scheduling = options.pop(SCHEDULE, False)
    if is_scheduling and source.is_file and not source.is_project:
        with_schedules(source.text, options)
        return
    unused = [key for key in SCHEDULE_OPTIONS if key in options]
    if source.text in PUMPING and "starts" in unused:
        unused.remove("starts")
    if unused:
        raise InputError(
            f"{flag(unused[0])} is for `wds-design schedule NETWORK.inp`. A project states it "
            "under [[schedules]]."
        )
    if not is_scheduling or source.text in PUMPING:
        return
    if not source.is_project:
        raise InputError(
            f"{source.text} is no network with pumps. Give FILE.inp, PROJECT.toml, or one of "
            f"{', '.join(PUMPING)}."
        )
    with_project_defaults(source.project, options)


def _give_settings_to_table(source: _Source, options: dict[str, Any]) -> None:
    """They go to the price list or the profile, whether the command or a project names that."""
    settings = {key: options.pop(key) for key in TABLE_SETTINGS if key in options}
    if not settings:
        return
    of_source: dict[str, Any] = {}
    if source.is_project:
        of_source = source.project.settings
    elif "flow" in options:
        of_source = {"profile": source.text}
    for name, value in settings.items():
        key = "catalog"
        if "profile" in of_source and name in profile.SETTINGS:
            key = "profile"
        table = options.get(key, of_source.get(key))
        if table is None:
            raise InputError(f"{flag(name)} describes a price list. Give one with --catalog.")
        if not has_settings(table):
            table = {"file": table}
        options[key] = {**table, name: value}


def _pymoo_problem(name: str, options: dict[str, Any]) -> Problem:
    from pymoo.problems import get_problem as get_pymoo_problem

    if options:
        raise InputError(f"pymoo:{name} takes no options. Remove {', '.join(options)}.")
    try:
        return get_pymoo_problem(name)
    except Exception:  # pymoo raises nothing more specific
        raise InputError(f"pymoo has no problem {name!r}. Try pymoo:sphere or pymoo:g1.") from None
