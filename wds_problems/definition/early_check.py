"""Refusing a problem that is too large from its file's text, before EPANET has read all of it."""

import warnings

import numpy as np

from wds_problems.definition.decisions.pipes import LAYING, Pipes
from wds_problems.definition.decisions.size import check_size
from wds_problems.errors import InputError
from wds_problems.formats.formula import Formula
from wds_problems.formats.inp import LINK_SECTIONS, InpFile
from wds_problems.formats.price_lists.catalog import read_catalog
from wds_problems.formats.price_lists.offers import Pipework
from wds_problems.units import FLOW_PER_CFS, Units

QUICK_TO_READ = 10_000  # links
FORMULAS = {"D-W": Formula.DARCY_WEISBACH, "C-M": Formula.CHEZY_MANNING}


def check_size_early(inp: InpFile, catalog: object, decisions: object) -> None:
    """Only a price list can have so many options."""
    n_links = inp.count(*LINK_SECTIONS)
    if n_links <= QUICK_TO_READ:
        return
    if not isinstance(decisions, list | tuple):
        decisions = [Pipes()]
    for decision in decisions:
        if not isinstance(decision, Pipes):
            continue
        source = decision.catalog
        if source is None:
            source = catalog
        if n_ways := len(LAYING.intersection(decision.actions)):
            check_size(n_links, n_ways * _count_sizes(source, inp))


def _count_sizes(source: object, inp: InpFile) -> int:
    """0 if anything is amiss, which the full reading will then explain."""
    options = {row[0].upper(): row[-1].upper() for _, row in inp.rows("OPTIONS")}
    flow_unit = options.get("UNITS", "GPM")
    if source is None or flow_unit not in FLOW_PER_CFS:
        return 0
    formula = FORMULAS.get(options.get("HEADLOSS", ""), Formula.HAZEN_WILLIAMS)
    try:
        with warnings.catch_warnings(action="ignore"):
            return len(read_catalog(source, Pipework(Units(flow_unit), formula, np.zeros(0))))
    except InputError:
        return 0
