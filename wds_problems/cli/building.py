"""Building the problem that a request describes."""

from collections.abc import Callable
from typing import Any

from pymoo.core.problem import Problem

from wds_problems import ConveyanceLine, ForcedMain, NetworkDesign, get_problem
from wds_problems.benchmarks import PLANS, PROBLEMS
from wds_problems.benchmarks.networks import BUILT_IN, FROM_FILE
from wds_problems.benchmarks.pumping import PUMPING
from wds_problems.cli.flags.equipment import with_equipment
from wds_problems.cli.flags.events import with_loads
from wds_problems.cli.flags.leaking import with_leakage
from wds_problems.cli.flags.needs import flag, naming_flags, refuse_steady
from wds_problems.cli.flags.presenting import presentation_for
from wds_problems.cli.flags.selecting import with_selected_pipes
from wds_problems.cli.flags.yearly import check_yearly_costs, with_yearly_costs
from wds_problems.cli.request import NETWORK_OPTIONS, TABLE_SETTINGS, Request
from wds_problems.cli.scheduling import (
    CARBON_FACTOR,
    SCHEDULE,
    SCHEDULE_OPTIONS,
    with_energy,
    with_project_defaults,
    with_schedules,
)
from wds_problems.cli.source import Source
from wds_problems.cluster.scheduler import DaskClient
from wds_problems.definition.definition import RULES
from wds_problems.errors import InputError
from wds_problems.formats import profile
from wds_problems.formats.tables.table import has_settings
from wds_problems.problems.presentation import Presentation
from wds_problems.problems.project import Project

_WITH_OWN_ENERGY = (*PUMPING, "city", *PLANS)
_PIPELINES: dict[str, Callable[..., Problem]] = {
    each.__name__: each for each in (ForcedMain, ConveyanceLine)
}


def build_problem(
    request: Request, rules: int = RULES, workers: int | DaskClient | None = None
) -> Problem:
    """`rules` are those that a stored run was made with. They bear only on a user's network."""
    return _build(Source(request.source), dict(request.options), rules, workers)


def build_presented(
    request: Request, arguments: object, rules: int = RULES, workers: int | DaskClient | None = None
) -> tuple[Problem, Presentation]:
    """With how its result is to be presented, by the parsed arguments and any project."""
    source = Source(request.source)
    problem = _build(source, dict(request.options), rules, workers)
    stated = {}
    if source.is_project:
        stated = source.project.presentation
    return problem, presentation_for(problem, stated, arguments)


def _build(
    source: Source, options: dict[str, Any], rules: int, workers: int | DaskClient | None
) -> Problem:
    given = list(options)
    _refuse_unless_network(source, options)
    _turn_flags_into_keywords(source, options)
    with naming_flags(given):
        problem = _from_keywords(source, options, rules, workers)
    if isinstance(problem, NetworkDesign):
        check_yearly_costs(problem.definition, given)
        if CARBON_FACTOR in given and not problem.definition.model.network.pumps:
            raise InputError("--carbon-factor is for pumps, and the network has none. Remove it.")
    return problem


def _refuse_unless_network(source: Source, options: dict[str, Any]) -> None:
    given = [key for key in NETWORK_OPTIONS if key in options]
    if not given or _is_network(source, options):
        return
    if not (source.is_file or source.text in PROBLEMS or source.text.startswith("pymoo:")):
        get_problem(source.text)  # which refuses the name, and offers the nearest
    raise InputError(f"{flag(given[0])} is for a network, and {source.text} is none. Remove it.")


def _turn_flags_into_keywords(source: Source, options: dict[str, Any]) -> None:
    _give_settings_to_table(source, options)
    _turn_flags_into_schedules(source, options)  # first, as it may set the duration
    with_loads(source, options)
    is_bare_network = source.is_file and not source.is_project and _is_network(source, options)
    with_selected_pipes(options, is_bare_network)
    with_equipment(source, options)
    with_leakage(options, source.stated.get("leakage"))
    with_yearly_costs(source, options)
    if "second_accuracy" in options:
        refuse_steady(source, options, "second_accuracy")
    has_price = "price" in options or "tariff" in options
    if CARBON_FACTOR in options and source.text in _WITH_OWN_ENERGY and not has_price:
        raise InputError(
            f"--carbon-factor would replace all that {source.text} states of energy. Give --price "
            "or --tariff too, and --days."
        )
    with_energy(options, source.stated.get("energy"))


def _from_keywords(
    source: Source, options: dict[str, Any], rules: int, workers: int | DaskClient | None
) -> Problem:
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


def _is_network(source: Source, options: dict[str, Any]) -> bool:
    if not source.is_file:
        return source.text in (*BUILT_IN, *FROM_FILE, *PUMPING, "city", *PLANS)
    if source.is_project:
        return source.project.kind == NetworkDesign.__name__
    return "flow" not in options


def _turn_flags_into_schedules(source: Source, options: dict[str, Any]) -> None:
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
    if source.text in PLANS:
        raise InputError(
            f"{source.text} decides works as well as schedules. Use `wds-design solve`."
        )
    if not source.is_project:
        raise InputError(
            f"{source.text} is no network with pumps. Give FILE.inp, PROJECT.toml, or one of "
            f"{', '.join(PUMPING)}."
        )
    with_project_defaults(source.project, options)


def _give_settings_to_table(source: Source, options: dict[str, Any]) -> None:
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
