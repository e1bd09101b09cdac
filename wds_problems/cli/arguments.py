"""The command line's grammar."""

import argparse
from collections.abc import Callable
from pathlib import Path

from wds_problems.cli.algorithms import ALGORITHMS
from wds_problems.cli.checking import check, export
from wds_problems.cli.comparing import compare
from wds_problems.cli.compiling import compile_all
from wds_problems.cli.listing import list_names
from wds_problems.cli.request import TABLE_SETTINGS, flag
from wds_problems.cli.solve import solve
from wds_problems.definition.limits.kinds import KINDS
from wds_problems.definition.limits.safeguards import SAFEGUARDS
from wds_problems.errors import InputError
from wds_problems.hydraulics.engine import ENGINES
from wds_problems.units import DURATIONS, parse_quantity

_SOURCE = "a name from `wds-design list`, FILE.inp, PROJECT.toml or PROFILE.csv"
_LIMIT_HELP = {
    "min_pressure": "in the network's units, or as in '45 psi'",
    "max_headloss": "in m/km or ft/kft",
    "tank_recovery": "the share of its first level that each tank must end with",
}
_CORES = "cores to use; by default all"
_TABLE_HELP = {
    "diameter_column": ("COLUMN", "the bore"),
    "outside_diameter_column": ("COLUMN", "with a wall or an SDR"),
    "length_column": ("COLUMN", "of the piece that a price is for; or of a profile's reach"),
    "roughness_column": ("COLUMN", "or none"),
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


def _add_problem_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the problem").add_argument
    add("--catalog", metavar="FILE", help="pipe diameters and prices, as CSV or .xlsx")
    for name, kind in KINDS.items():
        add(flag(name), metavar=kind.family[0].upper(), help=_LIMIT_HELP.get(name))
    add("--duration", metavar="HOURS", help="replaces the file's own; 0 is a steady state")
    add(
        "--fire-flow", type=float, metavar="Q", help="at each junction with demand in turn, at peak"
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
    add("--objectives", type=_listed, metavar="A,B", help="such as cost,resilience")
    add("--engine", choices=ENGINES)
    add("--inp", metavar="FILE", help="the network file of a large benchmark")
    _add_pipeline_options(parser)
    _add_table_options(parser)


def _add_pipeline_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a pipeline, from PROFILE.csv").add_argument
    add("--flow", type=float, metavar="M3/S")
    add(
        "--diameters",
        type=_listed,
        metavar="M,M",
        help="for a forced main; without, a conveyance line",
    )
    add("--pump-nodes", type=_listed, metavar="N,N", help="where pumps may stand, counting from 1")


def _add_table_options(parser: argparse.ArgumentParser) -> None:
    about = "where it is refused or misread. A column is given by its header or its number"
    add = parser.add_argument_group("the price list or the profile", about).add_argument
    for name in TABLE_SETTINGS:
        last_word = name.rpartition("_")[2]
        metavar, text = _TABLE_HELP.get(name, (last_word.upper(), None))
        if name == "cost_factor":
            add(flag(name), metavar=metavar, help=text, type=float)
        else:
            add(flag(name), metavar=metavar, help=text)


def _add_solve_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", help=_SOURCE)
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
    _add_problem_options(parser)


def _add_export_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", type=Path, help="a result folder")
    add("--point", type=_whole(1), default=1, metavar="N", help="as numbered in front.csv")
    add("--out", type=Path, required=True, metavar="FILE.inp")
    add("--overwrite", action="store_true")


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
    _add_compare_options(command("compare", compare, "compare algorithms over several seeds"))
    _add_check_options(command("check", check, "judge a network as it stands, or a stored design"))
    _add_export_options(command("export", export, "write a point of a front as a network file"))
    compiling = command("compile", compile_all, "compile ahead of the first run, as for an image")
    compiling.add_argument("--workers", type=_whole(1), metavar="N", help=_CORES)
    command("list", list_names, "list the named problems and the algorithms")
    return parser
