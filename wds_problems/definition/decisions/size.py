"""The limit on links times options."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from wds_problems.definition.spec import Pipes
from wds_problems.errors import InputError
from wds_problems.formats.inp import LINK_SECTIONS, Formula, InpFile
from wds_problems.formats.price_lists.catalog import Pipework, read_catalog
from wds_problems.units import FLOW_PER_CFS, Units

MAX_TABLE_CELLS = 20_000_000
QUICK_TO_READ = 10_000  # links
LAYING = {"size", "replace", "duplicate"}


def check_size(n_links: int, n_options: int) -> None:
    if n_links * n_options > MAX_TABLE_CELLS:
        raise InputError(
            f"{n_links:,} links times {n_options:,} options is over {MAX_TABLE_CELLS:,}, the "
            "limit. Offer fewer options."
        )


def check_size_early(inp: InpFile, catalog: Any, decisions: Sequence[Any] | None) -> None:
    """From the file's text, so that a refusal need not wait for EPANET to read a huge network."""
    if (n_links := inp.count(*LINK_SECTIONS)) <= QUICK_TO_READ:
        return
    for decision in decisions if isinstance(decisions, list | tuple) else [Pipes()]:
        if isinstance(decision, Pipes) and (ways := len(LAYING & set(decision.actions))):
            source = catalog if decision.catalog is None else decision.catalog
            check_size(n_links, ways * _count_sizes(source, inp))


def _count_sizes(source: Any, inp: InpFile) -> int:
    """0 if anything is amiss, which the full reading will then explain."""
    options = {row[0].upper(): row[-1].upper() for _, row in inp.rows("OPTIONS")}
    flow, law = options.get("UNITS", "GPM"), options.get("HEADLOSS", "H-W")
    if source is None or flow not in FLOW_PER_CFS:
        return 0
    units, formula = Units(flow), Formula({"D-W": 1, "C-M": 2}.get(law, 0))
    try:
        with warnings.catch_warnings(action="ignore"):
            return len(read_catalog(source, Pipework(units, formula, np.zeros(0))))
    except InputError:
        return 0
