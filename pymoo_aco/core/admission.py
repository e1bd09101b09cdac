"""Which solutions join a colony: pymoo's `repair`, `eliminate_duplicates`, and edits of `pop`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.core.asking import as_changed
from pymoo_aco.errors import UsageError
from pymoo_aco.space import Space


def repaired(positions: np.ndarray, repair: Any, algorithm: Any) -> np.ndarray:
    space, name = algorithm.space, checks.name_of(repair)
    population = Population.new(X=space.decode(positions).copy())
    population = repair(
        algorithm.problem, population, algorithm=algorithm, random_state=algorithm.random_state
    )
    if not isinstance(population, Population) or len(population) != len(positions):
        raise UsageError(f"{name} must return one repaired solution for each that it is given.")
    return as_changed(positions, space.encode(population.get("X"), source=name), space)


def distinct_rows(positions: np.ndarray, known: np.ndarray, rule: Any, space: Space) -> np.ndarray:
    """The rows that repeat neither an earlier one nor any of `known`.

    `rule` is True for equal values, or one of pymoo's `DuplicateElimination` objects.
    """
    if rule is True:
        rows = dict.fromkeys((values.tobytes() for values in space.floor(known)), -1)
        for row, values in enumerate(space.floor(positions)):
            rows.setdefault(values.tobytes(), row)
        return np.array([row for row in rows.values() if row >= 0], int)
    if not len(positions):
        return np.zeros(0, int)
    ants = Population.new(X=space.decode(positions))
    others = [Population.new(X=space.decode(known))] if len(known) else []
    kept = set(map(id, rule.do(ants, *others)))
    return np.flatnonzero([id(ant) in kept for ant in ants])


def added(pop: Population, colony: Colony, made: Iterable[Any], space: Space) -> Population:
    """The individuals of `pop` that are not in the colony, from which `made` were made."""
    if not len(pop):
        return pop
    positions = space.encode(pop.get("X"), source="algorithm.pop")
    new, ours = pop[distinct_rows(positions, colony.positions, True, space)], set(map(id, made))
    # One of ours whose X was changed in place still holds the values of the old X.
    return Population.create(*(Individual(X=each.X) if id(each) in ours else each for each in new))
