"""Which kind of move is tried next: the more often, the more it has lately gained."""

from random import Random

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.search.planning.moves.controls import TriggerMoves
from wds_problems.search.planning.moves.equipment import EquipmentMoves
from wds_problems.search.planning.moves.move import Change, Move, Standpoint, draw
from wds_problems.search.planning.moves.pipes import PipeMoves
from wds_problems.search.schedules.neighbours import Neighbours
from wds_problems.search.schedules.starts import timed_spells

MEMORY = 0.997  # of a kind's gains, with each trial of it
EVEN_SHARE = 0.5  # of the trials, which goes to all kinds alike


class MoveMixture:
    def __init__(self, definition: Definition) -> None:
        self.triggers = TriggerMoves(definition)
        self.equipment = EquipmentMoves(definition, self.triggers)
        self.pipes = PipeMoves(definition, definition.costs)
        moves = self.pipes.moves() | self.equipment.moves() | self.triggers.moves()
        others = set(definition.model.schedule_variables) - set(self.triggers.variables)
        if any(definition.n_options[each] > 1 for each in others):
            moves["schedule"] = _ScheduleMove(definition, others)
        self.names = list(moves)
        self._moves: list[Move] = list(moves.values())
        self._gains = np.zeros(len(moves))

    def draw(self, standpoint: Standpoint, random: Random) -> tuple[int, Change]:
        """A kind, and its change, which may be none."""
        weights = np.full(len(self._moves), EVEN_SHARE / len(self._moves))
        if self._gains.any():
            weights += (1 - EVEN_SHARE) * self._gains / self._gains.sum()
        kind = draw(weights, random)
        return kind, self._moves[kind](standpoint, random)

    def reward(self, kind: int, gain: float) -> None:
        """`gain` is in temperatures."""
        self._gains[kind] = MEMORY * self._gains[kind] + min(max(gain, 0.0), 5.0)


class _ScheduleMove:
    """Spells, speeds and timed settings change as in the search for schedules."""

    def __init__(self, definition: Definition, variables: set[int]) -> None:
        self._neighbours = Neighbours(definition, timed_spells(definition), variables)

    def __call__(self, standpoint: Standpoint, random: Random) -> Change:
        x = standpoint.plan.x.tolist()
        self._neighbours.seed(np.random.default_rng(random.getrandbits(63)))
        return {k: option for k, option in enumerate(self._neighbours.of(x, 1.0)) if option != x[k]}
