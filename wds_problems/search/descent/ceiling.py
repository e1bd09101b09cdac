"""Holding one dear pipe a size smaller, so that a walk must make up for it and cannot undo it."""

from typing import NamedTuple

import numpy as np

from wds_problems.search.arrays import RankedOptions


class Ceiling(NamedTuple):
    """The greatest `rank` that a `variable` may take."""

    variable: int
    rank: int

    def lowered(self, options: RankedOptions, x: np.ndarray) -> np.ndarray:
        x = x.copy()
        x[self.variable] = options.option[self.variable, self.rank]
        return x

    def options_from(self, options: RankedOptions, start: np.ndarray) -> RankedOptions:
        """Those of a walk. One that starts above the ceiling is free of it."""
        if options.rank[self.variable, start[self.variable]] > self.rank:
            return options
        n_ranks = options.n_ranks.copy()
        n_ranks[self.variable] = min(self.rank + 1, n_ranks[self.variable])
        if n_ranks.max() < 2:  # as other classes have left it nothing else to change
            return options
        return options._replace(n_ranks=n_ranks)


def draw_ceiling(
    options: RankedOptions, is_pipe_size: np.ndarray, x: np.ndarray, random: np.random.Generator
) -> Ceiling | None:
    """One rank below `x`, by the square of what that saves. None if no pipe would save anything."""
    variables = np.arange(len(x))
    ranks = options.rank[variables, x]
    savings = options.costs[variables, ranks] - options.costs[variables, np.maximum(ranks - 1, 0)]
    chances = np.where(is_pipe_size, np.maximum(savings, 0), 0) ** 2
    # A walk needs something that it may still change.
    if not chances.any() or np.count_nonzero(options.n_ranks > 1) < 2:
        return None
    variable = int(random.choice(variables, p=chances / chances.sum()))
    return Ceiling(variable, int(ranks[variable]) - 1)
