"""What passes between a search and its lineages, wherever these run."""

from typing import NamedTuple, Protocol

import numpy as np

from wds_problems.search.protocols import Leader, SearchSettings


class Stint(NamedTuple):
    """One lineage's work between two exchanges. The first fields are as in `SearchMethod.improve`.

    walk_budget: the most for one call of the method, which is called until `budget` is spent.
    seconds: after which it must end.
    leader: another lineage's best design, to go on from.
    """

    X: np.ndarray
    weights: np.ndarray
    budget: int
    seed: int
    settings: SearchSettings
    walk_budget: int
    seconds: float
    leader: Leader | None


class Evaluated(NamedTuple):
    """Designs that a lineage has evaluated, a row each."""

    X: np.ndarray
    F: np.ndarray
    G: np.ndarray


class StintResult(NamedTuple):
    """The end of a stint: a design for each of its rows.

    scores: by row, the summed violation and the weighted objectives; infinite if it has not
        evaluated that design.
    n_fallbacks: of this stint, as `Engine` counts them.
    """

    X: np.ndarray
    scores: np.ndarray
    leader: Leader | None
    n_fallbacks: int


class Lost:
    """The end of a stint whose worker has gone."""


Report = Evaluated | StintResult | Lost


class Member(Protocol):
    """A lineage, here or elsewhere."""

    def start(self, stint: Stint) -> None: ...

    def next_report(self, seconds: float) -> Report | None:
        """In their order. None if there is none within this time."""

    def stop(self) -> None:
        """Gives up the stint, if one is under way."""


class Crew(Protocol):
    """The lineages of one search. `stint_seconds` is about what one stint should take at least."""

    @property
    def stint_seconds(self) -> float: ...

    @property
    def margin_seconds(self) -> float:
        """By which a stint must end before the run, for its last report to arrive."""

    def members(self) -> list[Member]:
        """Those that can work now. One that is there again has kept what it has learnt."""
