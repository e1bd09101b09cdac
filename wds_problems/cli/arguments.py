"""The command line's grammar."""

import argparse
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from wds_problems.cli.algorithms import ALGORITHMS
from wds_problems.cli.checking import check, export
from wds_problems.cli.comparing import compare
from wds_problems.cli.compiling import compile_all
from wds_problems.cli.flags.equipment import add_equipment_options
from wds_problems.cli.flags.events import add_event_options
from wds_problems.cli.flags.leaking import add_leakage_options
from wds_problems.cli.flags.needs import flag
from wds_problems.cli.flags.presenting import add_presentation_options
from wds_problems.cli.flags.selecting import add_selection_options
from wds_problems.cli.flags.values import number_within
from wds_problems.cli.flags.valves import add_valve_options
from wds_problems.cli.flags.works import add_works_options
from wds_problems.cli.flags.yearly import add_yearly_options
from wds_problems.cli.listing import list_names
from wds_problems.cli.prices import show_prices
from wds_problems.cli.request import TABLE_SETTINGS
from wds_problems.cli.solve import solve
from wds_problems.definition.decisions.schedules.schedules import MOST_STARTS
from wds_problems.definition.limits.kinds import KINDS
from wds_problems.definition.limits.safeguards import SAFEGUARDS
from wds_problems.definition.loads.twins import ACCURACIES
from wds_problems.definition.objectives.objective import OBJECTIVES
from wds_problems.errors import InputError
from wds_problems.formats.price_lists.sources import SETTINGS
from wds_problems.hydraulics.engine import ENGINES
from wds_problems.units import DURATIONS, parse_quantity

_SOURCE = "a name from `wds-design list`, FILE.inp, PROJECT.toml or PROFILE.csv"
_LIMIT_HELP = {
    "min_pressure": "in the network's units, or as in '45 psi'",
    "max_headloss": "in m/km or ft/kft",
    "tank_recovery": "the share of its first level that each tank must end with",
    "max_starts": "of any pump, in a day",
    "min_run": "of any pump, as in 30min",
    "min_rest": "likewise",
}
_CORES = "cores to use; by default all"
_TABLE_HELP = {
    "diameter_column": ("COLUMN", "the bore"),
    "outside_diameter_column": ("COLUMN", "with a wall or an SDR"),
    "length_column": ("COLUMN", "of the piece that a price is for; or of a profile's reach"),
    "roughness_column": ("COLUMN", "or none"),
    "discount_column": ("COLUMN", "or none"),
    "class_column": ("COLUMN", "the pressure class; or none"),
    "price_per": ("LENGTH", "what a price is for, as in m, ft or '6 m'"),
    "cost_factor": ("N", "1000 if prices are in thousands"),
    "decimal": ("MARK", "a point or a comma"),
    "sheet": ("NAME", "of a workbook"),
}


def _whole(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        value = float(text)
        if not (value.is_integer() and value >= least):
            raise argparse.ArgumentTypeError(f"give a whole number of at least {least}, not {text}")
        return int(value)

    return whole_number


def _seconds(text: str) -> float:
    """From a time such as 90, 10min or 1:30."""
    try:
        if ":" in text:
            parts = reversed(text.split(":"))
            value = sum(float(part) * 60**place for place, part in enumerate(parts))
        else:
            value = parse_quantity(text, DURATIONS, "s", "the time")
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if not value > 0:
        raise argparse.ArgumentTypeError(f"give a time above 0, not {text}")
    return value


def _listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _switched_off(text: str) -> dict[str, bool]:
    return {name.replace("-", "_"): False for name in _listed(text)}


def _factor(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"give a factor, such as 1.3 for 30% more, not {text!r}"
        ) from None


def _amount(text: str) -> float:
    value = float(text)
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"give a number of 0 or more, not {text}")
    return value


def _positive(text: str) -> float:
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"give a number above 0, not {text}")
    return value


def _accuracy(text: str) -> float:
    return number_within(text, *ACCURACIES)


def _speeds(text: str) -> list[float]:
    return [_positive(each) for each in _listed(text)]


def _starts(text: str) -> int:
    value = _whole(0)(text)
    if value > MOST_STARTS:
        raise argparse.ArgumentTypeError(f"give at most {MOST_STARTS}, not {text}")
    return value


def _add_problem_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the problem").add_argument
    add("--catalog", metavar="FILE", help="pipe diameters and prices, as CSV or .xlsx")
    for name, kind in KINDS.items():
        add(flag(name), metavar=kind.family[0].upper(), help=_LIMIT_HELP.get(name))
    add("--duration", metavar="HOURS", help="replaces the file's own; 0 is a steady state")
    add(
        "--fire-flow",
        type=float,
        metavar="Q",
        help="at each junction with demand in turn, or each of --hydrants, at peak",
    )
    add("--fire-pressure", metavar="P", help="the least pressure during such a fire")
    add(
        "--at",
        metavar="TIME",
        help="the hour of a steady state: peak, or from the start as in 18:00",
    )
    add(
        "--keep-service",
        action="store_const",
        const=True,
        help="tanks, pumps and high pressures must be no worse than today; "
        "it must last if today's network does",
    )
    add(
        "--lasting",
        action=argparse.BooleanOptionalAction,
        help="the limits must hold on every day that follows, also at a step of 5 minutes",
    )
    add(
        "--allow-today",
        action="store_const",
        const=True,
        help="where the network misses a limit today, it need only do as well as today",
    )
    add(
        "--fine-step",
        metavar="T",
        help="a schedule must also hold at this step: 10s, or 0 for none",
    )
    add(
        "--second-accuracy",
        type=_accuracy,
        metavar="A",
        help="the limits must also hold with EPANET's Accuracy at this, as in 0.0001",
    )
    add("--growth", type=_factor, metavar="F", help="multiplies every demand, as in 1.3")
    add(
        "--demand-margin",
        metavar="SHARE",
        help="the limits must also hold with this much more demand, as in 5%%",
    )
    add(
        "--stress-test",
        action=argparse.BooleanOptionalAction,
        help="later days, a fine step, headroom and water age; on by default",
    )
    add(
        "--no-safeguards",
        nargs="?",
        const=",".join(SAFEGUARDS),
        type=_switched_off,
        dest="safeguards",
        metavar="A,B",
        help=f"switches off all, or some of {', '.join(SAFEGUARDS)}",
    )
    add(
        "--objectives",
        type=_listed,
        metavar="A,B",
        help=f"as in cost,resilience or cost,leakage; of {', '.join(OBJECTIVES)}",
    )
    add("--engine", choices=ENGINES)
    add("--inp", metavar="FILE", help="the network file of a large benchmark")
    add("--starts", type=_starts, metavar="N", help="of each scheduled pump in a day; by default 3")
    add_selection_options(parser)
    add_works_options(parser)
    add_valve_options(parser)
    add_leakage_options(parser)
    add_equipment_options(parser)
    add_event_options(parser)
    add_yearly_options(parser)
    _add_rating_options(parser)
    _add_energy_options(parser)
    _add_pipeline_options(parser)
    _add_table_options(parser, "the price list or the profile", TABLE_SETTINGS)


class _AddRating(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        name, _, pressure = map(str.strip, str(values).rpartition("="))
        if not (name and pressure):
            raise argparse.ArgumentError(self, f"write it as 'Class B=6 bar', not {values!r}")
        given = namespace.ratings or {}
        if name in given:
            raise argparse.ArgumentError(self, f"{name!r} is given twice. Keep one")
        namespace.ratings = given | {name: pressure}


def _add_rating_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("pressure classes")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--rating",
        action=_AddRating,
        dest="ratings",
        metavar="CLASS=P",
        help="of a class in the price list, as in 'Class B=6 bar'; repeat it for each",
    )
    add(
        "--no-ratings",
        action="store_const",
        const=False,
        dest="ratings",
        help="lay pipes whatever their ratings",
    )
    group.add_argument(
        "--surge", metavar="P", help="that pipes must bear on top, as in '20 m' or 30%%"
    )


def _add_energy_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the price of energy").add_argument
    add(
        "--tariff",
        metavar="FILE",
        help="a table of prices by hour, or 'file' for the network's own",
    )
    add("--price", type=_amount, metavar="P", help="of a kWh, at any hour")
    add("--demand-charge", type=_amount, metavar="P", help="a day, for each kW of peak power")
    add("--first-day", metavar="WEEKDAY", help="on which the simulation starts")
    add(
        "--days", type=_positive, metavar="N", help="of pumping in the cost: 365, or 1 for schedule"
    )
    add("--carbon-factor", type=_amount, metavar="KG", help="of CO2-e in a kWh; it needs no price")


def _add_schedule_options(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(schedule=True)
    add = parser.add_argument_group("the schedule").add_argument
    add("--pumps", type=_listed, metavar="A,B", help="by default all")
    add("--by", choices=("time", "level"), help="clock times, by default, or a tank's levels")
    add("--step", metavar="T", help="the grid of the times, as in 15min or 1h; by default 1min")
    add("--level-step", metavar="L", help="the grid of the levels")
    add("--speeds", type=_speeds, metavar="S,S", help="on offer, for pumps that have a drive")
    add("--periods", type=_listed, metavar="HH:MM,", help="where levels and speeds may change")
    for name, state in (("--bypass", "closed"), ("--linked", "open")):
        text = f"a link that is {state} just while the pump runs"
        add(name, nargs=2, action="append", metavar=("LINK", "PUMP"), help=text)
    _add_solve_options(parser, "NETWORK.inp, PROJECT.toml, or a name from `wds-design list`")


def _add_pipeline_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a pipeline, from PROFILE.csv").add_argument
    add("--flow", type=float, metavar="M3/S")
    add(
        "--diameters",
        type=_listed,
        metavar="M,M",
        help="for a forced main, as is --catalog; with neither, a conveyance line",
    )
    add("--pump-nodes", type=_listed, metavar="N,N", help="where pumps may stand, counting from 1")


def _add_table_options(parser: argparse.ArgumentParser, title: str, names: Sequence[str]) -> None:
    about = "where it is refused or misread. A column is given by its header or its number"
    add = parser.add_argument_group(title, about).add_argument
    for name in names:
        last_word = name.rpartition("_")[2]
        metavar, text = _TABLE_HELP.get(name, (last_word.upper(), None))
        if name == "cost_factor":
            add(flag(name), metavar=metavar, help=text, type=float)
        else:
            add(flag(name), metavar=metavar, help=text)


def _add_solve_options(parser: argparse.ArgumentParser, source: str = _SOURCE) -> None:
    add = parser.add_argument
    add("source", help=source)
    add("--algorithm", metavar="A", help=f"one of {', '.join(ALGORITHMS)}; by default ACO or MOACO")
    add("--evals", type=_whole(1), metavar="N", help="by default, from the problem's size")
    add("--time", type=_seconds, metavar="T", help="stop after T seconds, or as in 10min or 2h")
    add("--seed", type=_whole(0), default=1, metavar="S")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=_whole(1), metavar="N", help=_CORES)
    where("--scheduler", metavar="ADDRESS", help="search on the Dask cluster of this scheduler")
    add("--out", type=Path, metavar="DIR", help="write the design, a report and checkpoints here")
    again = parser.add_mutually_exclusive_group().add_argument
    again("--overwrite", action="store_true", help="replace what DIR holds")
    again("--resume", action="store_true", help="go on from what DIR holds")
    add("--quiet", action="store_true", help="no progress bar")
    add_presentation_options(parser)
    _add_problem_options(parser)


def _add_compare_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="+", metavar="source", help=f"{_SOURCE}; or pymoo:NAME")
    add(
        "--algorithms",
        "--algorithm",
        type=_listed,
        metavar="A,B",
        help="by default ours and pymoo's",
    )
    add(
        "--sweep",
        action="append",
        default=[],
        metavar="KEY=V,V",
        help="a setting of the ants to vary",
    )
    add("--evals", type=_whole(1), default=10_000, metavar="N")
    add("--seeds", type=_whole(1), default=10, metavar="N", help="runs the seeds 1 to N")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=_whole(1), metavar="N", help="local processes")
    where("--scheduler", metavar="ADDRESS", help="a Dask cluster's scheduler")
    add("--out", type=Path, metavar="DIR", help="keeps runs, tables and a report; resumes")
    add("--overwrite", action="store_true", help="replace other runs and files that DIR holds")
    add("--quiet", action="store_true", help="no progress bar")
    _add_problem_options(parser)


def _add_check_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", type=Path, help="FILE.inp or PROJECT.toml; or a result folder or its result.json")
    add("--out", type=Path, metavar="DIR", help="write a network's report here")
    add("--overwrite", action="store_true", help="replace what DIR holds")
    add("--quiet", action="store_true", help="no progress bar")
    add_presentation_options(parser)
    _add_problem_options(parser)


def _add_export_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", type=Path, help="a result folder")
    add("--point", type=_whole(1), metavar="N", help="as in front.csv; by default the report's")
    add("--load", metavar="NAME", help="write this load, or a case of it as in 'fire: J12'")
    add("--out", type=Path, required=True, metavar="FILE.inp")
    add("--overwrite", action="store_true")


def _add_prices_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="a price list, as CSV or .xlsx")
    add("--network", type=Path, metavar="FILE.inp", help="for its units and its head-loss law")
    add("--out", type=Path, metavar="FILE.csv", help="write the list here in a plain form")
    add("--overwrite", action="store_true")
    _add_table_options(parser, "the price list", SETTINGS)


def build_parser() -> argparse.ArgumentParser:
    """The arguments that it parses have `run`: the command's function, which takes them."""
    parser = argparse.ArgumentParser(
        prog="wds-design", description="Design water networks with ants."
    )
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Callable[..., int], text: str) -> argparse.ArgumentParser:
        subparser = subparsers.add_parser(name, help=text, description=text, allow_abbrev=False)
        subparser.set_defaults(run=run)
        return subparser

    _add_solve_options(command("solve", solve, "find the cheapest design that meets the limits"))
    _add_schedule_options(command("schedule", solve, "find the cheapest way to run the pumps"))
    _add_compare_options(command("compare", compare, "compare algorithms over several seeds"))
    _add_check_options(command("check", check, "judge a network as it stands, or a stored design"))
    _add_export_options(command("export", export, "write a design or a load as a network file"))
    _add_prices_options(command("prices", show_prices, "show how a price list is understood"))
    compiling = command("compile", compile_all, "compile ahead of the first run, as for an image")
    compiling.add_argument("--workers", type=_whole(1), metavar="N", help=_CORES)
    command("list", list_names, "list the named problems and the algorithms")
    return parser
