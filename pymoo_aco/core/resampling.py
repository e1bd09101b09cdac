"""Evaluating solutions again, where an evaluation is noisy."""

from typing import Literal, NamedTuple, Unpack

import numpy as np

from pymoo_aco import checks
from pymoo_aco.colony import Colony
from pymoo_aco.core.archive import ArchiveKeywords
from pymoo_aco.core.settings.attributes import is_running
from pymoo_aco.core.turns import TurnTakingAlgorithm
from pymoo_aco.errors import UsageError
from pymoo_aco.operators.noise import SampleMeans, with_outputs

SEARCH_ENDS = 0.88  # the share of the run after which the finalists are compared
CHOICE_ENDS = 0.96  # and that after which the winner is measured
N_FINALISTS = 16
N_REPEATS = 16  # in a colony, at least, while they are
REPORT_SPACING = 1.5  # the leader is measured each time the count has grown so much
REPORT_SHARE = 0.01  # of the evaluations so far, for that
CLEAR_WIN = 2.0  # standard errors
MOST_REPEATS = 16  # of a solution in races, by the end of the run
MARGIN = 3.0  # on a noisy inequality, in standard errors of the winner's measure


class Race(NamedTuple):
    """A colony that waits for more evaluations before it meets its origins."""

    colony: Colony
    built_rows: np.ndarray
    n_rounds: int


class ResamplingAlgorithm(TurnTakingAlgorithm):
    """With `noisy`, solutions are ranked by the means of their evaluations.

    The least of many noisy values is mostly luck. So `best` is a solution that was chosen first,
    with the mean of evaluations that were made afterwards and have had no say in any choice.
    """

    _noisy = False  # here, so that a stored study still knows an algorithm that does not set it

    def __init__(self, *, noisy: bool = False, **kwargs: Unpack[ArchiveKeywords]) -> None:
        super().__init__(**kwargs)
        self.noisy = noisy

    @property
    def noisy(self) -> bool:
        return self._noisy

    @noisy.setter
    def noisy(self, noisy: bool) -> None:
        if checks.one_of("noisy", noisy, (True, False)) == self._noisy:
            return
        if is_running(self):
            raise UsageError("noisy is read when a run is set up. Set it before.")
        self._noisy = bool(noisy)

    def _prepare(self) -> None:
        if self.noisy:
            self.remember = False  # one evaluation does not settle a design
        super()._prepare()
        if not self.noisy:
            return
        self._samples = SampleMeans(self.space, 1 + self.problem.n_constr)
        self._race: Race | None = None
        self._queue = np.zeros((0, self.space.n_var))
        self._purpose: Literal["search", "race", "choice", "report"] = "search"  # of the last ants
        self._finalists: Colony | None = None
        self._reported: Colony | None = None  # each solution that has been `best`
        self._estimate: SampleMeans | None = None
        self._has_winner = False
        self._next_report = 1.0

    def _domain_is_due(self, most: float = 1.0) -> bool:
        return not self.noisy and super()._domain_is_due(most)

    def _leaders(self) -> Colony | None:
        """The solutions that the search holds to be best, in that order."""
        raise NotImplementedError

    @property
    def _noise(self) -> float | None:
        if self.noisy:
            return self._samples.deviations[0]
        return None

    @property
    def _share_of_limit(self) -> float:
        """0 where the run's end cannot be foreseen."""
        if min(self._limits) == np.inf:
            return 0.0
        if self.evaluations_left <= 1:
            return 1.0
        return self.share_used

    def _built(self) -> np.ndarray:
        if not self.noisy:
            return super()._built()
        if self.best is not None:
            self._plan_repeats()
        if not len(self._queue):
            self._purpose = "search"
            return self._leaving_room(super()._built(), SEARCH_ENDS)
        size = self.n_offsprings or len(self._queue)
        ants = np.resize(self._queue, (size, self.space.n_var))
        self._queue = self._queue[size:]
        if self._purpose == "report":
            return ants
        return self._leaving_room(ants, CHOICE_ENDS)

    def _leaving_room(self, ants: np.ndarray, share: float) -> np.ndarray:
        """Cut short where they would pass this share of the budget."""
        limit = self._limit("n_max_evals")
        if limit == np.inf or (self.n_offsprings and len(ants) < self.evaluations_left):
            return ants
        room = min(np.ceil(share * limit), limit - 1) - self.evaluator.n_eval
        return ants[: max(int(room), 1)]

    def _plan_repeats(self) -> None:
        """Queues the evaluations of a leader, of the finalists or of the winner, if any are due."""
        share = self._share_of_limit
        size = max(N_REPEATS, self.evaluator.n_eval // 200)
        if share < SEARCH_ENDS:  # also when a run has been extended
            self._finalists = None
            self._has_winner = False
        else:
            self._race = None
        if share >= CHOICE_ENDS:
            if not self._has_winner:
                self._nominate(self._candidates()[0])
                self._has_winner = True
            self._queue = np.tile(self._nominee, (size, 1))
        elif share >= SEARCH_ENDS:
            if self._purpose != "choice" or not len(self._queue):
                self._purpose = "choice"
                left = (CHOICE_ENDS - share) / (CHOICE_ENDS - SEARCH_ENDS)
                candidates = self._candidates()[: round(2 * (N_FINALISTS / 2) ** left)]
                self._queue = np.tile(candidates, (-(-size // len(candidates)), 1))
        elif not len(self._queue) and self.evaluator.n_eval >= self._next_report:
            self._next_report = REPORT_SPACING * self.evaluator.n_eval + 50
            self._nominate(self._candidates()[0])
            count = max(4, round(REPORT_SHARE * self.evaluator.n_eval))
            self._queue = np.tile(self._nominee, (count, 1))

    def _candidates(self) -> np.ndarray:
        """Distinct positions, the most promising first."""
        if self._finalists:
            finalists = self._cautious(self._samples.averaged(self._finalists))
            return finalists.positions[finalists.order()]
        parts = [self._allowed(self._turns.centres(self.space.n_var))]
        leaders = self._leaders()
        if leaders:
            leaders = self._cautious(leaders)
            parts.append(leaders.positions[leaders.order()[: N_FINALISTS - len(parts[0]) - 3]])
        if self._reported:
            reported = self._cautious(self._reported)
            parts.append(reported.positions[reported.order()[:3]])
        assert self.best is not None
        positions = np.vstack([*parts, self.best.positions])
        return positions[self._distinct(positions)]

    def _distinct(self, positions: np.ndarray) -> np.ndarray:
        return np.sort(np.unique(self.memory.keys(positions), return_index=True)[1])

    def _nominate(self, position: np.ndarray) -> None:
        self._purpose = "report"
        self._nominee = position
        self._estimate = None

    def _cautious(self, ants: Colony) -> Colony:
        """With a margin on noisy inequalities, so that the winner's measure should meet them."""
        deviations = self._samples.deviations[1 : 1 + ants.G.shape[1]]
        if not deviations.any():
            return ants
        n_last = max((1 - CHOICE_ENDS) * self.budget, 1)
        G = ants.G + MARGIN * deviations / n_last**0.5
        if self._finalists:
            G += deviations / np.sqrt(self._samples.counts(ants.positions))[:, None]
        return with_outputs(ants, np.hstack([ants.F, G, ants.H]), ants.cv < np.inf)

    def judged(self, ants: Colony) -> Colony:
        if self.noisy:
            ants = self._cautious(ants)
        return super().judged(ants)

    def _record(self, colony: Colony) -> None:
        if not (self.noisy and self._reported):
            super()._record(colony)

    def _take(self, colony: Colony, built_rows: np.ndarray) -> None:
        if not self.noisy:
            super()._take(colony, built_rows)
            return
        self._samples.add(colony)
        if self._purpose == "search" and self._race is None:
            self._race = Race(colony, built_rows, 0)
        elif self._race:
            strangers = colony[len(built_rows) :]
            self._race = self._race._replace(colony=Colony.join(self._race.colony, strangers))
        elif len(built_rows) < len(colony):
            super()._take(colony[len(built_rows) :], built_rows[:0])
        if self._purpose == "report" and len(built_rows):
            self._report(colony[: len(built_rows)])
        elif self._purpose == "choice":
            finalists = Colony.join(self._finalists, colony)
            self._finalists = finalists[self._distinct(finalists.positions)]
        if self._race and not len(self._queue):
            self._go_on_racing(self._race)
        self.colony = colony
        self._populations = {}

    def _report(self, repeats: Colony) -> None:
        repeats = repeats[repeats.cv < np.inf]
        if not repeats:
            return
        if self._estimate is None:
            self._estimate = SampleMeans(self.space, 1 + self.problem.n_constr)
        elif self._reported:
            self._reported = self._reported[:-1]
        self._estimate.add(repeats)
        self.best = self._estimate.averaged(repeats[:1])
        self._reported = Colony.join(self._reported, self.best)

    def _go_on_racing(self, race: Race) -> None:
        """Queues the ants that may have won by luck, and their origins. Without any, it learns."""
        colony = race.colony
        if not self._in_turn:
            colony = self._samples.averaged(colony)
            if self.solutions:
                self.solutions = self._samples.averaged(self.solutions)
                self._queue = self._undecided(colony, race)
        if len(self._queue):
            self._purpose = "race"
            self._race = race._replace(n_rounds=race.n_rounds + 1)
        else:
            self._race = None
            super()._take(colony, race.built_rows)

    def _undecided(self, colony: Colony, race: Race) -> np.ndarray:
        assert self.solutions is not None
        guides = self._guides[race.built_rows[race.built_rows < len(self._guides)]]
        pairs = Colony.join(colony[: len(guides)], self.solutions[guides])
        most = 2 + MOST_REPEATS * self.share_used**2
        if not len(guides) or 2**race.n_rounds > most:
            return self._queue
        scores = self.penalty(self.judged(pairs)).reshape(2, -1)
        counts = self._samples.counts(pairs.positions).reshape(2, -1)
        errors = np.sqrt((1 / counts).sum(axis=0)) * self._samples.deviations[0]
        with np.errstate(invalid="ignore"):
            gains = scores[1] - scores[0]
        is_open = (gains > 0) & (gains < CLEAR_WIN * errors)
        # So is a win, however large, where noise could put either on the other side of a limit.
        limits = np.abs(np.hstack([pairs.G, pairs.H]))
        limit_errors = self._samples.deviations[1:] / np.sqrt(counts.reshape(-1, 1))
        is_near = (limits < CLEAR_WIN * limit_errors).any(axis=1).reshape(2, -1).any(axis=0)
        is_open |= (gains > 0) & is_near
        wanted = np.where(is_open & (counts < most), np.minimum(counts, 2**race.n_rounds), 0)
        return np.repeat(pairs.positions, wanted.ravel(), axis=0)
