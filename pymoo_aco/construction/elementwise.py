"""Asking a plain construction, which knows one ant at a time, about a whole colony."""

from collections.abc import Iterable, Mapping

import numpy as np

from pymoo_aco.construction.protocol import NO_MOVE, Construction, PartialSolutions
from pymoo_aco.errors import UsageError


class AntByAnt:
    """Has the methods of a `VectorisedConstruction`."""

    def __init__(self, construction: Construction) -> None:
        self.construction = construction

    def moves(self, partial: PartialSolutions) -> tuple[np.ndarray, np.ndarray]:
        offers = [_as_mapping(self.construction.moves(each)) for each in _lists(partial)]
        counts = np.array([len(offer) for offer in offers])
        is_offered = np.arange(counts.max()) < counts[:, None]
        moves = np.zeros(is_offered.shape, np.int64)
        desirability = np.zeros(is_offered.shape)
        moves[is_offered] = _numbers([move for offer in offers for move in offer], "moves")
        desirability[is_offered] = [value for offer in offers for value in offer.values()]
        return moves, desirability

    def is_whole(self, partial: PartialSolutions) -> np.ndarray:
        return np.array([bool(self.construction.is_whole(each)) for each in _lists(partial)])

    def trail(
        self, partial: PartialSolutions, moves: np.ndarray, is_allowed: np.ndarray
    ) -> np.ndarray:
        lists = _lists(partial)
        wanted = zip(np.nonzero(is_allowed)[0].tolist(), moves[is_allowed].tolist(), strict=True)
        trails = np.zeros(moves.shape, np.int64)
        found = [self.construction.trail(lists[ant], move) for ant, move in wanted]
        trails[is_allowed] = _numbers(found, "trail")
        return trails

    def improve(self, X: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        improved = np.full(X.shape, NO_MOVE)
        for row, x in enumerate(X):
            solution = self.construction.improve(x[x != NO_MOVE].tolist(), random_state)
            if solution is None or len(solution) > len(x):
                raise UsageError(
                    f"The construction's improve() must return a list of at most {len(x)} moves "
                    f"(n_var), not {solution!r}."
                )
            improved[row, : len(solution)] = _numbers(list(solution), "improve")
        return improved


def _lists(partial: PartialSolutions) -> list[list[int]]:
    rows = zip(partial.moves.tolist(), partial.lengths.tolist(), strict=True)
    return [moves[:length] for moves, length in rows]


def _as_mapping(offer: Mapping[int, float] | Iterable[int]) -> Mapping[int, float]:
    if isinstance(offer, dict | Mapping):
        return offer
    if hasattr(offer, "axes"):
        raise UsageError(
            "The construction's moves() returned a pandas object, whose moves could be its index "
            "or its values. For desirabilities by move, return its to_dict(); for moves, tolist()."
        )
    if not isinstance(offer, Iterable):
        raise UsageError(
            f"The construction's moves() must return a list or a dict, not {offer!r}. "
            "Where no move is allowed, return []."
        )
    return dict.fromkeys(offer, 1.0)


def _numbers(values: list[int], method: str) -> np.ndarray:
    """numpy would cut a fraction off, and take a mask for the moves 0 and 1, without a word."""
    for kind in set(map(type, values)):
        if kind is bool or not issubclass(kind, int | np.integer):
            example = next(value for value in values if type(value) is kind)
            raise UsageError(
                f"The construction's {method}() must return whole numbers, not {example!r}. "
                "Number your moves and trails from 0."
            )
    return np.array(values, np.int64)
