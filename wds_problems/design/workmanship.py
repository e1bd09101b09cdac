"""A design's works as a builder sees them: their sites, changes of size and reversals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.practice import measures
from wds_problems.definition.practice.kernels import SAME_SIZE
from wds_problems.definition.practice.rules import usual_least_length
from wds_problems.definition.practice_limits import works_on_offer
from wds_problems.design.equipment import Equipment
from wds_problems.hydraulics.model.streets import WorkKind
from wds_problems.words import counted, in_a_row


class Site(NamedTuple):
    """A connected stretch of work: its pipes' ids, and its length in the network's unit."""

    pipes: tuple[str, ...]
    length: float


class Workmanship(NamedTuple):
    """It is counted whether or not any rule of practice is in force.

    short_works: the sites that are shorter than `least_length`.
    reversals: the pipes that the works leave wider than all that feed them. As built, any that are.
        None if the file's own case has no solution.
    """

    sites: list[Site]
    least_length: float
    size_changes: int
    reversals: list[str] | None

    @property
    def short_works(self) -> list[Site]:
        return [each for each in self.sites if each.length < self.least_length - 1e-6]

    @property
    def site_of(self) -> dict[str, int]:
        """By a pipe's id, the number of its site, from 1."""
        return {pipe: number for number, site in enumerate(self.sites, 1) for pipe in site.pipes}


def workmanship_of(definition: Definition, x: np.ndarray, base: Block) -> Workmanship:
    """`base` has the design's first case."""
    network = definition.model.network
    unit = definition.units.length
    originals = definition.additions.originals
    ids = [originals.get(name, name) for name in network.link_ids]
    streets = works_on_offer(definition, x)
    options = x[:, None]

    first = measures.sites(streets, options).first[:, 0]
    members: dict[int, list[int]] = {}
    for link in np.flatnonzero(first >= 0).tolist():
        members.setdefault(first[link], []).append(link)
    sites = [
        Site(tuple(ids[link] for link in links), float(network.length[links].sum() / unit))
        for links in members.values()
    ]
    least_length = definition.practice.least_length or usual_least_length(definition.units)
    size_changes = int(measures.size_changes(streets, options)[0])

    reversals = None
    if definition.is_as_built:
        streets = streets._replace(work=np.full_like(streets.work, WorkKind.LAID))
    if base.first_is_sound(0):
        ratios = measures.widenings(streets, options, base.solution.flow_high[0])[:, 0]
        is_reversal = (ratios > SAME_SIZE) & Equipment(definition.model, x).has_link
        is_reversal[[network.link_index[name] for name in network.new.stubs]] = False
        reversals = list(dict.fromkeys(ids[link] for link in np.flatnonzero(is_reversal)))
    return Workmanship(sites, round(least_length / unit, 6), size_changes, reversals)


def workmanship_in_words(
    work: Workmanship, today: Workmanship, definition: Definition
) -> list[str]:
    if not work.sites:
        return []
    n_pipes = sum(len(site.pipes) for site in work.sites)
    least = f"{work.least_length:,g} {definition.units.length_name}"
    counts = [
        f"{counted(len(work.short_works), 'short work')} (under {least})",
        f"{counted(work.size_changes, 'change')} of size",
    ]
    if work.reversals is not None:
        reversals = counted(len(work.reversals), "reversal")
        counts.append(f"{reversals} (a pipe that is wider than all that feed it)")
    where = f"{counted(n_pipes, 'pipe')} at {counted(len(work.sites), 'site')}"
    text = f"Work is done on {where}, with {in_a_row(counts)}."
    if work.reversals and today.reversals is not None:
        text += f" As built, the network has {counted(len(today.reversals), 'reversal')}."
    return [text]


def rules_in_words(definition: Definition, amount: Callable[[float], str]) -> list[str]:
    """A sentence for each rule that is in force. `amount` writes a sum."""
    practice = definition.practice
    units = definition.units
    said = []
    if practice.site_cost:
        said.append(f"Each site, a connected stretch of work, costs {amount(practice.site_cost)}.")
    if practice.least_length:
        length = round(practice.least_length / units.length, 2)
        said.append(f"No stretch of work is shorter than {length:,g} {units.length_name}.")
    if practice.one_size_mains:
        said.append("A main has one size from branch to branch.")
    if practice.size_change_cost:
        said.append(f"Each change of size costs {amount(practice.size_change_cost)}.")
    if practice.taper:
        said.append("No pipe is made wider than all that feed it.")
    return said
