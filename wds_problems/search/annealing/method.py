"""The annealing as a search method: solve, predict, anneal on the prediction, and solve again."""

from functools import cached_property

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.objectives.objective import Predictor
from wds_problems.definition.rating_limits import classes_follow_design
from wds_problems.evaluation.faults import UNSOLVED
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.search.annealing.arrays import AnnealingTables, ChainState, SteadyPrediction
from wds_problems.search.annealing.classes import Rows, WalkTables
from wds_problems.search.annealing.metropolis import MarkovChains, SweepSettings, anneal
from wds_problems.search.annealing.tables import (
    annealing_tables,
    empty_chain_state,
    empty_prediction,
)
from wds_problems.search.penalties import PenaltyRule
from wds_problems.search.protocols import Leader, PlainEvaluate, Portion, SearchSettings

# Temperatures and penalty weights (per m, or per m/s) are in units of `RankedOptions.step_cost`.
FIRST_TEMPERATURES = 0.05, 3.0  # each walk draws one from this range
LAST_TEMPERATURE = 0.02
PENALTY = PenaltyRule(first=3.0, least=0.3, greatest=1e7, rise=1.2, fall=0.95)
LAST_LEAST_PENALTY = 9.0  # what the floor rises to during a walk
CLOSING_SHARE = 0.3  # of a walk, during which penalties only rise

EVALUATIONS = 30  # in a walk
FITTINGS = 0.0, 0.35, 0.7  # the shares of a walk at which classes are chosen for its pressures
SWEEPS = 8
LEAST_PROPOSALS = 50  # in a sweep
TRUST_RADIUS = 0.5
PIPES_A_RADIUS = 500  # with more, the radius grows in proportion
GROWING_SHARE = 0.3  # of the variables of a design that does not balance
LINK_STEPS = 4e7  # links times evaluations that a run gives the method: about a minute
LEAST_SHARE = 0.25  # of a run
UNBOUNDED = 1e30

LEAST_WALKS = 4  # side by side, in a lineage
# About the time of an evaluation, by which a lineage's stints are sized.
SECONDS_A_LINK_STEP = 2e-6
LEAST_LINK_STEPS = 50


def first_penalty_weights(definition: Definition) -> np.ndarray:
    """By column of G."""
    return np.full(definition.limits.size, PENALTY.first)


class Annealing:
    """The `SearchMethod` for the pipes of a steady network. It walks from all rows side by side.

    Walks start with `penalty_weights`, and leave there in place what the next should start with.
    """

    best_first = False
    leader = None

    def __init__(self, definition: Definition, penalty_weights: np.ndarray) -> None:
        self.definition = definition
        self.penalty_weights = penalty_weights

    @cached_property
    def tables(self) -> AnnealingTables:
        return annealing_tables(self.definition)

    def why_not(self) -> str:
        return ""

    def usual_evaluations(self) -> int:
        return EVALUATIONS

    def share(self, budget: int) -> float:
        n_links = len(self.definition.model.link_variable)
        return float(np.clip(LINK_STEPS / n_links / budget, LEAST_SHARE, 1))

    def adopt(self, leader: Leader) -> None:
        """Its lineages meet in the algorithm's archive instead, where their rows come from."""

    def should_adopt(self, own: Leader, best: Leader, n_exchanges: int) -> bool:
        return False

    def evaluations_for_lineages(
        self, n_rows: int, evaluations: int, n_lineages: int, seconds: float
    ) -> int:
        """A row may be given to several of them, and be walked from again and again."""
        one_round = evaluations * max(n_rows, WIDTH * n_lineages)
        link_steps = max(self.definition.model.link_steps, LEAST_LINK_STEPS)
        round_seconds = SECONDS_A_LINK_STEP * link_steps * one_round / n_lineages
        return one_round * max(round(seconds / round_seconds), 1)

    def portions(
        self, n_rows: int, evaluations: int, n_lineages: int, budget: int
    ) -> list[Portion]:
        n_walks = max(n_rows, min(WIDTH * n_lineages, budget // evaluations))
        count = max(min(n_lineages, n_walks // LEAST_WALKS), 1)
        portions = []
        for lineage in range(count):
            rows = np.arange(lineage, n_walks, count) % n_rows
            portions.append(Portion(rows, budget * len(rows) // n_walks, evaluations * len(rows)))
        return portions

    def improve(
        self,
        X: np.ndarray,
        weights: np.ndarray,
        evaluate: PlainEvaluate,
        budget: int,
        random: np.random.Generator,
        settings: SearchSettings,
    ) -> np.ndarray:
        """The best design that is solved on each row's walk, feasible ones first."""
        definition = self.definition
        n_steps = budget // len(X)
        walks = WalkTables(definition, self.tables, len(X))
        fitting_steps = []
        if classes_follow_design(definition):
            fitting_steps = [round(share * n_steps) for share in FITTINGS]
            X = X.copy()
        else:
            X = walks.ranked(X)
        weights = self._in_steps_of_cost(weights)
        resilience_weight = weights[:, definition.is_predicted_by(Predictor.SURPLUS_POWER)].sum(
            axis=1
        )
        first_temperature = self._first_temperatures(resilience_weight, random)
        penalty_weights = np.tile(self.penalty_weights, (len(X), 1))
        prediction = empty_prediction(self.tables)
        state = empty_chain_state(self.tables, prediction)
        limit_units = definition.limits.by_column("unit")
        best = _BestOfWalks(X)
        for step in range(n_steps):
            out = evaluate(X.copy(), "head", "flow")
            G = np.ascontiguousarray(out["G"])
            value = (out["F"] * weights).sum(axis=1)
            best.update(X, np.maximum(G, 0).sum(axis=1), value)
            if step == n_steps - 1:
                break

            progress = step / max(n_steps - 2, 1)
            is_closing = progress > 1 - CLOSING_SHARE
            if not is_closing:
                self.penalty_weights[:] = np.exp(np.log(penalty_weights).mean(axis=0))
            cooling = (LAST_TEMPERATURE / first_temperature) ** progress
            chains = MarkovChains(
                X,
                penalty_weights,
                temperature=settings.heat * first_temperature * cooling,
                resilience_weight=resilience_weight,
                incumbent=best.to_beat(value, is_closing),
                seed=random.integers(2**63, size=len(X)),
            )
            solved = G[:, 0] < UNSOLVED / 2
            heads = np.ascontiguousarray(out["head"]) * definition.units.length
            flows = np.ascontiguousarray(out["flow"]) * definition.units.flow
            moves_on = solved
            if step in fitting_steps:
                walks.fit(heads, solved, random)
                # A design that gets other classes must be solved before it can be predicted from.
                moves_on = solved & (walks.ranked(X) == X).all(axis=1)
            sweeps = self.sweep_settings(settings, progress, is_closing)
            solves = heads, flows, G * limit_units, moves_on
            for tables, rows in walks.groups:
                _anneal_rows(tables, sweeps, chains, rows, solves, prediction, state)

            # With nothing to linearise, larger pipes are the likeliest cure.
            if not solved.all():
                unsolved = X[~solved]
                unsolved[random.random(unsolved.shape) < GROWING_SHARE] += 1
                X[~solved] = np.minimum(unsolved, definition.n_options - 1)
                X = walks.ranked(X)
        return best.X

    def sweep_settings(
        self, settings: SearchSettings, progress: float, is_closing: bool
    ) -> SweepSettings:
        """For the annealing at this `progress` through a walk, from 0 to 1."""
        least = PENALTY.least * (LAST_LEAST_PENALTY / PENALTY.least) ** progress
        penalty = PENALTY._replace(least=least)
        if not settings.adapt:
            penalty = penalty._replace(rise=1.0, fall=1.0)
        elif is_closing:
            penalty = penalty._replace(fall=1.0)
        n_movable = len(self.tables.movable)
        return SweepSettings(
            sweeps=SWEEPS,
            proposals=max(LEAST_PROPOSALS, n_movable),
            trust_radius=TRUST_RADIUS * max(1.0, n_movable / PIPES_A_RADIUS),
            pairs=float(settings.pairs),
            penalty=penalty,
            with_uniformity=any(each.weighs_uniformity for each in self.definition.criteria),
        )

    def _in_steps_of_cost(self, weights: np.ndarray) -> np.ndarray:
        """The objectives' weights, scaled so that `step_cost` counts as 1."""
        cost_column = self.definition.is_predicted_by(Predictor.PRICES).argmax()
        of_one_step = weights[:, cost_column] * self.tables.options.step_cost
        of_one_step = np.maximum(of_one_step, 1e-7 * weights.max(axis=1))  # cost may have none
        return weights / of_one_step[:, None]

    def _first_temperatures(
        self, resilience_weight: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """Log-uniform, and higher where resilience makes one pipe worth more than its cost."""
        choices = np.geomspace(*FIRST_TEMPERATURES, 100)
        drawn = choices[random.integers(len(choices), size=len(resilience_weight))]
        return drawn * np.maximum(1, resilience_weight / len(self.tables.movable))


def _anneal_rows(
    tables: AnnealingTables,
    sweeps: SweepSettings,
    chains: MarkovChains,
    rows: Rows,
    solves: tuple[np.ndarray, ...],
    prediction: SteadyPrediction,
    state: ChainState,
) -> None:
    """Moves these chains on, in place. `solves` are what `anneal` takes, for all chains."""
    variables = np.arange(chains.x.shape[1])
    own = MarkovChains(*(field[rows] for field in chains))
    own = own._replace(x=tables.options.rank[variables, own.x])
    anneal(tables, sweeps, own, *(each[rows] for each in solves), prediction, state)
    chains.x[rows] = tables.options.option[variables, own.x]
    chains.penalty_weights[rows] = own.penalty_weights


class _BestOfWalks:
    """The best design that each walk has solved: by its summed violation, then by its value."""

    def __init__(self, X: np.ndarray) -> None:
        self.X = X.copy()
        self.violation = np.full(len(X), np.inf)
        self.value = np.full(len(X), np.inf)

    def update(self, X: np.ndarray, violation: np.ndarray, value: np.ndarray) -> None:
        wins_tie = (violation == self.violation) & (value < self.value)
        is_better = (violation < self.violation) | wins_tie
        self.X[is_better] = X[is_better]
        self.violation[is_better] = violation[is_better]
        self.value[is_better] = value[is_better]

    def to_beat(self, value: np.ndarray, is_closing: bool) -> np.ndarray:
        """`MarkovChains.incumbent`, for walks whose designs now have this value.

        A walk without a feasible design explores until it closes, and then takes any.
        """
        without_feasible = -UNBOUNDED
        if is_closing:
            without_feasible = UNBOUNDED
        return np.where(self.violation == 0, self.value - value, without_feasible)
