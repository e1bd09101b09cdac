"""What a problem's `workers` stands for: cores of this machine, or a Dask cluster."""

from numbers import Integral
from typing import cast

from wds_problems.cluster.connection import Connection
from wds_problems.cluster.lineages import ClusterCrew
from wds_problems.cluster.scheduler import DaskClient
from wds_problems.definition.definition import Definition
from wds_problems.errors import InputError
from wds_problems.hydraulics.cores import usable_cores
from wds_problems.search.lineages.messages import Crew
from wds_problems.search.lineages.threads import Threads, useful_threads
from wds_problems.search.protocols import SearchProblem


class Workers:
    """`count` is None unless the user gave one, and `cluster` unless the user gave a client."""

    def __init__(self, definition: Definition, engine: str, given: int | DaskClient | None) -> None:
        self.definition = definition
        self.engine = engine
        self.given = given
        self.count: int | None = None
        self.cluster: Connection | None = None
        if isinstance(given, int | Integral) and int(given) >= 1:
            self.count = int(given)
        elif hasattr(given, "nthreads"):
            self.cluster = Connection(cast(DaskClient, given), definition, engine)
        elif given is not None:
            raise InputError(f"workers must be a count from 1 or a Dask client, not {given!r}.")

    def __reduce__(self) -> tuple:
        # A Dask client belongs to the process that made it, so a copy works alone.
        return Workers, (self.definition, self.engine, self.count)

    def crew(self, problem: SearchProblem) -> Crew | None:
        """For one search. None if that is to be a single lineage."""
        if self.cluster:
            return ClusterCrew(self.cluster, Threads(problem, usable_cores()))
        if self.count and useful_threads(self.definition, self.count) > 1:
            return Threads(problem, self.count)
        return None
