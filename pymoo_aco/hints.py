"""What a problem may tell the ants. Every hint is optional, and is met without an import.

A problem offers a hint by having a method of that name. Any of them may return `None`.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from pymoo.core.problem import Problem

# One row of pymoo's X, or that as a stored list; a dict if the problem has `vars`.
Solution = np.ndarray | list[float] | dict[str, object]
FinalCheck = Callable[[Solution], bool]
Layers = Sequence[tuple[np.ndarray, np.ndarray]]

# The variable of the first state, those of the switches, and each slot's desirability.
Timetable = tuple[int, Sequence[int], Sequence[float]]


class Solver(Protocol):
    """A domain operator's own way to solve a batch: `solver(X)` returns F and G, a row a solution.

    It can keep more of each solve than pymoo would pass back, such as a factorised matrix.
    """

    def __call__(self, X: np.ndarray, /) -> tuple[np.ndarray, np.ndarray]: ...


class Evaluate(Protocol):
    """What a domain operator is given to evaluate with: `evaluate(X, *names, solver=None)`.

    It repairs the rows of X if the algorithm has a `repair`, evaluates them through pymoo, and
    counts them. It returns a dict of F, G, H and the problem's further outputs `names`.

    A `solver` is offered in place of the problem's own solve, and is called once, in this process,
    on all the rows. Its F and G are counted, shown to callbacks and taken as true, so it must not
    report as feasible what is not.

    To take the offer, a problem is made with pymoo's `requires_kwargs=True`, and whenever the
    keywords of its `_evaluate` hold a `solver`, it sets `out["F"], out["G"] = solver(X)`. Any other
    problem solves the rows itself, so an operator must allow for its solver not having been called.
    Without a solver, that keyword is absent.

    The ants' own also has `seconds_left()`: the time until it will end the operator's work.
    """

    def __call__(
        self, X: np.ndarray, /, *names: str, solver: Solver | None = None
    ) -> dict[str, np.ndarray]: ...


class DomainOperator(Protocol):
    """Improves solutions with knowledge of the problem. `ACO` and `MOACO` use it, and
    the trail variants do with `domain=True`.

    If it has a true attribute `best_first`, `ACO` hands it the ants in that order. One that works
    in parallel may have `workers`, their number, and `evaluations_for(n_solutions)`, the budget
    that it likes for one call. One that can draw a whole front may have `front_share`, the share
    of the evaluations that `MOACO` should then give it, and `front_ants`, the size of the colonies
    between its calls.
    """

    evaluations: int  # how many it likes to spend on one solution

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: Evaluate,
        budget: int,
        random_state: np.random.Generator,
    ) -> np.ndarray:
        """Returns a better solution for each row of X, judged by `F @ weights[row]`.

        Every candidate that it solves goes through `evaluate`, up to `budget` rows in all. One
        that it solves by its own means does too: it passes `evaluate` a `solver`.
        """

    def share(self, budget: int) -> float:
        """The share of a run of `budget` evaluations that it is worth giving the operator."""


class Hints(Protocol):
    """The methods that a problem may have. It need not import or subclass this."""

    def option_costs(self) -> np.ndarray | None:
        """What each option adds to the objective, as (variable, option), padded with NaN.

        Gives the desirability 1 / cost, and the scale of the papers' penalties and rewards.
        """

    def promising_options(self) -> np.ndarray | None:
        """Which options are worth trying, as (variable, option), if all variables are discrete.

        Ants and rivals keep to them. Starts and domain operators need not, and `ACO` and `MOACO`
        try the others too once the budget allows for every design.
        """

    def constraint_scales(self) -> np.ndarray | None:
        """The size of each limit in G, which makes a violation relative."""

    def constraint_kinds(self) -> Sequence[str] | None:
        """A label for each column of G, for penalties that are weighted by kind.

        Unless it is given a weight, the label "safeguard" takes the greatest.
        """

    def integer_variables(self) -> np.ndarray | None:
        """Which columns of an array problem are integers, where `vtype` cannot say."""

    def optional_variables(self) -> np.ndarray | None:
        """For each real variable, the least value at which its component exists; else NaN.

        The variable's lower bound stands for an absent component.
        """

    def layered_graph(self) -> Layers | None:
        """For each variable in turn, the next state and the cost, both as (state, option).

        Ants start in state 0. A next state of -1 forbids the option.
        """

    def is_permutation(self) -> bool | None:
        """Whether a solution is an ordering of the numbers 0 to `n_var` - 1."""

    def distances(self) -> np.ndarray | None:
        """What it costs to go from each item straight to each other, as (from, to).

        It makes solutions permutations, and gives desirability, candidate lists and local search.
        """

    def construction(self) -> object | None:
        """How ants build a solution move by move: a `Construction`, which may be the problem."""

    def timetables(self) -> Sequence[Timetable] | None:
        """Variables that say when something is on, in a cycle of equal slots.

        The first state is 1 for on. A switch turns it on or off from the slot of its number, and
        never at its upper bound: the number of slots.
        """

    def starting_points(self) -> np.ndarray | None:
        """Solutions worth trying first, as rows of X. They join the first colony."""

    def domain_operator(self) -> DomainOperator | None:
        """A new operator for one run."""

    def confirm(self, x: Solution) -> bool:
        """Whether a solution that evaluated as feasible also passes a slower, final check.

        A run's result is the best solution that does. The checks are not counted as evaluations.
        After a refusal the algorithm sets its `confirms` to False: a problem that reads this from
        the keyword `algorithm` can then correct the evaluations themselves.
        """


def is_wrapper(problem: Problem) -> bool:
    """pymoo's wrappers change objectives or constraints, and inherit hints that no longer fit."""
    return hasattr(problem, "__super__")


def final_check(problem: Problem) -> FinalCheck | None:
    """The problem's `confirm`, if it has one."""
    if is_wrapper(problem):
        return None
    return getattr(problem, "confirm", None)


def hint(problem: Problem, name: str) -> Any:
    """What the problem's method of this name returns, as `Hints` types it; None without one."""
    offer = getattr(problem, name, None)
    if callable(offer):
        return offer()
    return None


def is_pymoos(problem: Problem, name: str) -> bool:
    """Whether the problem is of pymoo's class of this name, without the import."""
    return any(
        cls.__name__ == name and cls.__module__.startswith("pymoo.")
        for cls in type(problem).__mro__
    )


def distances(problem: Problem) -> np.ndarray | None:
    """The problem's `distances()`. pymoo's own travelling salesman keeps them in `D`."""
    given = hint(problem, "distances")
    if given is None and is_pymoos(problem, "TravelingSalesman"):
        return problem.D
    return given


def implies_permutation(problem: Problem) -> bool:
    stated = hint(problem, "is_permutation")
    if stated is not None:
        return bool(stated)
    return is_pymoos(problem, "FlowshopScheduling") or distances(problem) is not None
