"""Lineages as threads of this process."""

from functools import cached_property

from wds_problems.definition.definition import Definition
from wds_problems.search.lineages.lineage import Lineage
from wds_problems.search.lineages.messages import Member
from wds_problems.search.methods import needs_descent
from wds_problems.search.private import PrivateProblem
from wds_problems.search.protocols import SearchProblem

# Threads take turns at Python's part of the work. Each further one needs so many links times steps
# in a design, for compiled code to fill the time between its turns.
ANNEALING_LINK_STEPS = 60
DESCENT_LINK_STEPS = 2000
# Of a lineage's steps, and of all lineages' together.
BYTES_A_LINK_STEP = 600
MOST_BYTES_EACH = 6e8
MOST_BYTES = 4e9


def useful_threads(definition: Definition, cores: int) -> int:
    """More lineages than these would wait for one another, or take too much memory."""
    link_steps = definition.model.link_steps
    for_a_thread = ANNEALING_LINK_STEPS
    if needs_descent(definition):
        for_a_thread = DESCENT_LINK_STEPS
    each = min(BYTES_A_LINK_STEP * link_steps, MOST_BYTES_EACH)
    return min(cores, 1 + link_steps // for_a_thread, int(MOST_BYTES / each))


class Threads:
    """A `Crew` on so many cores. Those that no lineage gets go to the lineages' engines."""

    stint_seconds = 0.0  # an exchange costs next to nothing
    margin_seconds = 0.1

    def __init__(self, problem: SearchProblem, cores: int) -> None:
        self.problem = problem
        self.cores = cores

    @cached_property
    def _lineages(self) -> list[Member]:
        definition = self.problem.definition
        engine = self.problem.simulator.name
        heir = self.problem.lasting_check
        count = useful_threads(definition, self.cores)
        threads = self.cores // count
        if engine == "epanet":  # which would take processes
            threads = 1
        return [Lineage(PrivateProblem(definition, engine, threads, heir)) for _ in range(count)]

    def members(self) -> list[Member]:
        return self._lineages
