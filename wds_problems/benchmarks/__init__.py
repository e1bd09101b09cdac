"""Named problems."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pymoo.core.problem import Problem

from wds_problems.benchmarks.city import City
from wds_problems.benchmarks.d_town import DTown
from wds_problems.benchmarks.minlp import MINLP1, MINLP2, MINLP3, MINLP2Decoded
from wds_problems.benchmarks.networks import BUILT_IN, FROM_FILE, Benchmark, definition
from wds_problems.benchmarks.pipelines import conveyance, forced_main
from wds_problems.benchmarks.pumping import PUMPING, PumpingBenchmark
from wds_problems.errors import InputError, did_you_mean

PLANS = {"d_town": DTown}  # master plans, which state their own events and yearly prices
PROBLEMS: dict[str, Callable[..., Problem]] = {
    **{name: partial(Benchmark, name) for name in BUILT_IN + FROM_FILE},
    "city": City,
    **PLANS,
    **{name: partial(PumpingBenchmark, name) for name in PUMPING},
    "forced_main": forced_main,
    **{f"conveyance_{number}": partial(conveyance, number) for number in (1, 2, 3)},
    "minlp_1": MINLP1,
    "minlp_2": MINLP2,
    "minlp_2_decoded": MINLP2Decoded,
    "minlp_3": MINLP3,
}
_OPTIMA = {
    "forced_main": 122567.83, "minlp_1": 2.1244676, "minlp_2": 99.2396351, "minlp_3": 4.5795824,
    "conveyance_1": 117835.58, "conveyance_2": 302961.64, "conveyance_3": 336274.37,
    "minlp_2_decoded": 99.2396351,
}  # fmt: skip


def _known(name: str) -> str:
    if name not in PROBLEMS:
        cure = did_you_mean(str(name), PROBLEMS) or f" The problems are {', '.join(PROBLEMS)}."
        raise InputError(f"There is no problem named {name!r}.{cure}")
    return name


def get_problem(name: str, **options: Any) -> Problem:
    """A named pymoo problem; `wds-design list` shows them all.

    Networks take `engine`, `objectives` and `workers`. Those that we may not ship need `inp=path`,
    or NAME.inp in the folder that the environment variable WDS_NETWORKS names. For pump
    scheduling that variable is WDS_FIELD, and those problems also take `starts`. So it is for
    d_town, without `starts`.
    """
    if _known(name).startswith("minlp") and options:
        raise InputError(f"{name} takes no options. Remove {', '.join(options)}.")
    return PROBLEMS[name](**options)


def best_known_cost(name: str) -> float | None:
    """The lowest cost that we found in print, or the exact optimum. Problems do not carry it."""
    if _known(name) in BUILT_IN + FROM_FILE:
        return float(definition(name)["best_known_cost"])
    if name in (*PUMPING, *PLANS):
        return definition(name).get("best_known_cost")
    return _OPTIMA.get(name)
