"""What the search asks of a problem, of the algorithm that calls it, and of its own methods."""

from typing import NamedTuple, Protocol

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.evaluation.days.lasting import LastingCheck
from wds_problems.hydraulics.engine import Engine


class SearchProblem(Protocol):
    """What the search reads of a problem, such as a `NetworkDesign`."""

    @property
    def definition(self) -> Definition: ...

    @property
    def simulator(self) -> Engine: ...

    @property
    def lasting_check(self) -> LastingCheck: ...


class DesignSolver(Protocol):
    """Solves the rows of X in the problem's place, and returns their F and G."""

    def __call__(self, X: np.ndarray, /) -> tuple[np.ndarray, np.ndarray]: ...


class PlainEvaluate(Protocol):
    """Evaluates the rows of X and counts them. Returns F, G and the outputs that are named."""

    def __call__(self, X: np.ndarray, /, *names: str) -> dict[str, np.ndarray]: ...


class EvaluateWithSolver(Protocol):
    """A `PlainEvaluate` that hands a `solver` on to the problem, which calls it for F and G.

    The designs are then counted as any others, while their solver keeps more than F and G.
    """

    def __call__(
        self, X: np.ndarray, /, *names: str, solver: DesignSolver = ...
    ) -> dict[str, np.ndarray]: ...


class SearchSettings(NamedTuple):
    """What the user may set, as `HydraulicSearch` describes it."""

    heat: float
    pairs: float
    adapt: bool


class SearchMethod(Protocol):
    """The annealing or the descent, on one problem. It builds its tables when it first improves."""

    best_first: bool  # whether a call may get to walk from only its first rows

    def why_not(self) -> str:
        """Why it cannot take the problem's objectives; empty if it can."""

    def usual_evaluations(self) -> int:
        """The solves that it likes to spend on one design."""

    def share(self, budget: int) -> float:
        """The share of a run of `budget` evaluations that it is worth."""

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: PlainEvaluate,
        budget: int,
        random: np.random.Generator,
        settings: SearchSettings,
    ) -> np.ndarray:
        """A design for each row of the integers X, judged by `F @ weights[row]`.

        It passes at most `budget` designs to `evaluate`, and leaves X as it is.
        """


class Leader(NamedTuple):
    """A method's best design. `score` is its summed violation, and then its cost in any unit."""

    score: tuple[float, float]
    x: np.ndarray


class Portion(NamedTuple):
    """One lineage's part of a call: the `rows` of X, and the budgets of its `Stint`."""

    rows: np.ndarray
    budget: int
    walk_budget: int


class LineageMethod(SearchMethod, Protocol):
    """A method that can be one of several lineages. `evaluations` are those for one design."""

    @property
    def leader(self) -> Leader | None:
        """None unless it goes on from its best design, and has one."""

    def adopt(self, leader: Leader) -> None:
        """Goes on from another lineage's, if that is better."""

    def should_adopt(self, own: Leader, best: Leader, n_exchanges: int) -> bool:
        """Whether a lineage should give up its `own` leader now."""

    def evaluations_for_lineages(
        self, n_rows: int, evaluations: int, n_lineages: int, seconds: float
    ) -> int:
        """For one call, in which each of them works for at least about so many seconds."""

    def portions(
        self, n_rows: int, evaluations: int, n_lineages: int, budget: int
    ) -> list[Portion]:
        """A small budget goes to fewer of them."""
