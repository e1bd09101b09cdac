"""What ACO and MOACO share: castes, and a memory of designs."""

from collections import Counter
from typing import Any, Unpack

import numpy as np
from pymoo.core.problem import Problem

from pymoo_aco import checks, hints
from pymoo_aco.colony import Colony
from pymoo_aco.construction.rules import MAX_TRAILS, ConstructionRules
from pymoo_aco.construction.walk import random_solutions
from pymoo_aco.core.building import distinct_rows
from pymoo_aco.core.domain import DomainAlgorithm
from pymoo_aco.core.settings.attributes import Slot
from pymoo_aco.core.settings.common import CommonKeywords
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import DomainOperator, hint
from pymoo_aco.operators.castes import Caste, CasteSampling, Guides
from pymoo_aco.operators.castes import permutation as ordering
from pymoo_aco.operators.castes.construction import BranchingAnts, ImprovingAnts
from pymoo_aco.operators.memory import Memory
from pymoo_aco.operators.permutations.tours import Tours
from pymoo_aco.operators.promising import PromisingOptions
from pymoo_aco.operators.trails.options import GraphTrails
from pymoo_aco.operators.trails.sampling import ProportionalSampling

MOST_DRAWS = 12.0  # for each place in the colony
TOUR_BUDGET = 20  # evaluations a city, in a run with local search and no termination
LAST_DRAW = 1000  # ants, heedless of desirability, that must all be known for a run to end early
MOST_BARREN = 2  # such draws in a row
# Where the budget covers every design: so few need no domain operator, and of more it may spend
# this share on repeats.
FEW_DESIGNS = 5000
REPEATS = 0.1


class ArchiveKeywords(CommonKeywords, total=False):
    """Those of `ArchiveAlgorithm`, for a variant's `**kwargs: Unpack[ArchiveKeywords]`."""

    domain: DomainOperator | bool
    remember: bool | None


class ArchiveAlgorithm(DomainAlgorithm):
    """`solutions` is the archive (`archive` being a keyword of pymoo's)."""

    sampling = Slot[CasteSampling](
        "initial solutions, or castes in a CasteSampling(...)", 3, "learn", never=(Caste,)
    )

    def __init__(
        self,
        *,
        domain: DomainOperator | bool = True,
        remember: bool | None = None,
        **kwargs: Unpack[CommonKeywords],
    ) -> None:
        super().__init__(domain=domain, **kwargs)
        if not self._sampling_given:
            self.sampling = CasteSampling()
        if remember is None:
            remember = self.eliminate_duplicates is not False
        self.remember = remember

    def default_budget(self, problem: Problem) -> int:
        construction = ConstructionRules.of(problem)
        if construction:
            return construction.evaluations * problem.n_obj
        usual = super().default_budget(problem)
        if self.permutation is False or hints.distances(problem) is None or problem.n_obj > 1:
            return usual
        return int(np.clip(TOUR_BUDGET * problem.n_var, 2000, 20_000))

    def _prepare(self) -> None:
        super()._prepare()
        space = self.space
        self.memory = Memory(space)
        self.solutions: Colony | None = None
        self.costs: np.ndarray | None = None
        self.graph: GraphTrails | None = None
        self._promising = PromisingOptions.of(self.problem, space)
        self._sparse_tours = Tours.of(self.problem, space)
        if self._sparse_tours and not self._sparse_tours.is_missing.any():
            self._sparse_tours = None
        if space.is_discrete and not (space.is_permutation or space.construction):
            self.costs = hint(self.problem, "option_costs")
            layers = hint(self.problem, "layered_graph")
            if layers is not None:
                self.graph = GraphTrails(space.n_options, layers, on_nodes=True)
        self._guides = self._rows = np.arange(0)
        self._draws = 1.0
        self._n_barren = 0
        self._planned_for = self._limits
        self.set_up_operator("sampling")

    def set_up_operator(self, name: str) -> None:
        super().set_up_operator(name)
        if name == "sampling" and isinstance(self.sampling, CasteSampling):
            self.sampling.setup(self.problem, self.space, self._usual_castes())
            if self.space.construction:
                _check_constructs(self.sampling.castes)
            self._show_castes(self.solutions)

    def _usual_castes(self) -> tuple[Caste, ...]:
        construction = self.space.construction
        if construction and construction.has_local_search:
            return (ImprovingAnts(),)
        if construction:
            return (BranchingAnts(),)
        if self.space.is_permutation:
            return self._permutation_castes()
        return self._castes()

    def _show_castes(self, archive: Colony | None) -> None:
        if archive and isinstance(self.sampling, CasteSampling):
            self.sampling.observe(archive)

    def _castes(self) -> tuple[Caste, ...]:
        """The default ones for this problem."""
        raise NotImplementedError

    def _permutation_castes(self) -> tuple[Caste, ...]:
        castes: tuple[Caste, ...] = (
            ordering.ReversalAnts(),
            ordering.InsertionAnts(),
            ordering.SwapAnts(),
        )
        if hints.distances(self.problem) is not None:
            if self.problem.n_constr:
                return ordering.TourAnts(), ordering.StretchAnts(), ordering.EndAnts(), *castes
            return ordering.TourAnts(), *castes
        if self.space.n_var**2 > MAX_TRAILS:
            return castes
        return ordering.SuccessorAnts(), ordering.PositionAnts(), *castes

    @property
    def _improves_constructions(self) -> bool:
        return any(isinstance(each, ImprovingAnts) for each in getattr(self.sampling, "castes", ()))

    def _pick_guides(self, n_ants: int) -> list[np.ndarray]:
        """Rows of the archive, for each field of `Guides`."""
        raise NotImplementedError

    def _worth_trying(self, positions: np.ndarray, guides: np.ndarray) -> np.ndarray:
        return np.ones(len(positions), bool)

    def _was_extended(self) -> bool:
        """Whether the run's limits have changed since the last call, as when it is resumed."""
        planned_for = self._planned_for
        self._planned_for = self._limits
        return planned_for != self._planned_for

    def _admitted(self, ants: np.ndarray) -> tuple[np.ndarray, bool]:
        return ants, True  # as they were drawn, while others could still take their place

    def _allowed(self, positions: np.ndarray) -> np.ndarray:
        """With their last item in place, on the problem's graph, and repaired."""
        positions = self.space.with_last_fixed(positions)
        if self.graph:
            on_graph = self.graph.onto_graph(positions.astype(int)) + 0.5
            positions = self.space.as_changed(positions, on_graph)
        return self._repaired(positions)

    def _new_rows(self, positions: np.ndarray) -> np.ndarray:
        """Those that are neither remembered nor, by the user's rule, duplicates."""
        rule = self.eliminate_duplicates
        if self.remember:
            rows = self.memory.new(positions)
            if rule is True:  # the memory has seen to equal values
                return rows
        else:
            rows = np.arange(len(positions))
        if not rule:
            return rows
        known = positions[:0]
        if self.solutions:
            known = self.solutions.positions
        return rows[distinct_rows(positions[rows], known, rule, self.space)]

    def _random_ants(self, n_ants: int) -> np.ndarray:
        """Up to n new ones; one that is known only if no other turns up."""
        for count in (n_ants, 20 * n_ants + 100):
            positions = self._allowed(self._draw(count))
            rows = self._new_rows(positions)
            if len(rows):
                return positions[rows[:n_ants]]
        if self.space.construction:
            return self._last_constructions(self.space.construction, n_ants)
        return positions[:1]

    def _last_constructions(self, rules: ConstructionRules, n_ants: int) -> np.ndarray:
        """Their number is unknown, so the run ends when even a great many ants find no new one.

        If some solution came up only once, rarer ones may be left for guided ants to find. Known
        ones then give those a few more starts.
        """
        solutions = random_solutions(rules, LAST_DRAW, self.random_state, beta=0.0)
        positions = self._allowed(self.space.encode(solutions))
        rows = self._new_rows(positions)
        if len(rows):
            return positions[rows[:n_ants]]
        self._n_barren += 1
        if self._n_barren <= MOST_BARREN and 1 in Counter(map(bytes, solutions)).values():
            return positions[:n_ants]
        self.termination.terminate()
        return positions[:1]

    def _draw(self, n_ants: int) -> np.ndarray:
        if self.graph:
            positions = ProportionalSampling()(self.graph, n_ants, 1.0, self.random_state) + 0.5
        elif self._sparse_tours and not self._tries_all:
            positions = self._sparse_tours.random(n_ants, self.random_state) + 0.5
        elif self.space.construction:
            positions = self.space.random(n_ants, self.random_state)
        else:
            positions = self.memory.random(n_ants, self.random_state)
        if self.costs is not None and self.best is None:
            # Priced options rise in capacity, so some first ants take one level everywhere.
            levels = np.linspace(0, 1, min(len(positions) // 3, self.space.n_options.max()))
            even = np.rint(levels[:, None] * (self.space.n_options - 1)) + 0.5
            positions[: len(even)] = even[::-1]
        if self._promising and self.best is None and not self._tries_all:
            return self._promising.nearest(positions)
        return positions

    def _guided_ants(self, n_ants: int) -> np.ndarray:
        """Up to n new ants. `_rows` are their rows in the draw, and `_guides` their origins."""
        assert self.solutions is not None
        n_drawn = n_ants * self._draws
        if self.n_offsprings and self._draws > 1:  # a steady colony must not fall short
            n_drawn *= 1.3
        guides = self._pick_guides(round(n_drawn))
        archived = Guides(*(self.solutions.positions[rows] for rows in guides))
        positions = self.sampling(archived, self.space, self.random_state)
        if self._promising:
            positions = self._promising.onwards(positions, archived.own)
        positions = self._allowed(positions)
        rows = np.flatnonzero(self._worth_trying(positions, guides[0]))
        rows = rows[self._new_rows(positions[rows])]
        # Ants that are not worth evaluating are cheap: draw enough next time to fill the colony.
        if not self._improves_constructions:  # but not where each has had a long local search
            self._draws = min(len(positions) / max(len(rows), 0.5), MOST_DRAWS)
        self._rows = rows[:n_ants]
        self._guides = guides[0][rows[:n_ants]]
        return positions[self._rows]

    def _filled(self, ants: np.ndarray, n_ants: int) -> np.ndarray:
        """With random ants behind, up to n as far as there are new ones."""
        for _ in range(3):
            if len(ants) >= n_ants:
                break
            more = self._random_ants(n_ants - len(ants))
            ants = np.vstack([ants, more[distinct_rows(more, ants, True, self.space)]])
        return ants

    def _kept_steady(self, ants: np.ndarray, n_ants: int) -> np.ndarray:
        """Filled up to n, if `n_offsprings` asks for colonies of one size."""
        if self.n_offsprings:
            return self._filled(ants, n_ants)
        return ants

    def _guided_rows(self) -> np.ndarray:
        """Where the colony's first ants, those that had guides, stand in `_rows` and `_guides`."""
        return self.built_rows[self.built_rows < len(self._guides)]

    @property
    def _tries_all(self) -> bool:
        """Whether the budget lets the ants try every design, each once, and so find the best."""
        return self.remember and self.space.n_solutions <= min(self.budget, self.memory.capacity)

    @property
    def has_tried_all(self) -> bool:
        """Whether every possible design has been evaluated, so that the result is the optimum."""
        return self.remember and self.memory.exhausted

    @property
    def _left_for_domain(self) -> float:
        if not (self._tries_all and self.domain is True):
            return self.evaluations_left
        count = self.space.n_solutions
        spare = 0.0
        if count > FEW_DESIGNS:
            spare = min(self.budget - count, REPEATS * count)
        return min(spare - self._domain_evaluations, self.evaluations_left)

    def _domain_is_due(self, most: float = 1.0) -> bool:
        if self._tries_all and self._left_for_domain < 2 * self.pop_size:
            return False
        return super()._domain_is_due(most)

    def _with_starts(self, starts: np.ndarray, ants: np.ndarray) -> np.ndarray:
        ants = super()._with_starts(starts, ants)
        if self._tries_all:
            return ants[self.memory.new(ants)]
        return ants

    def _record_improved(self, seen: Colony) -> None:
        """It may have solved a design only in part, which must not count as having tried it."""
        if self.space.n_solutions <= 2 * self.memory.capacity:
            super()._record(seen)
        else:
            self._record(seen)

    def _record(self, colony: Colony) -> None:
        super()._record(colony)
        if self._n_barren and len(self.memory.new(colony.positions)):
            self._n_barren = 0
        if self.remember:
            self.memory.add(colony.positions, failed=colony.cv == np.inf)
            if self.memory.exhausted:
                self.termination.terminate()

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if self.history is None and "memory" in state:  # pymoo is taking a snapshot for its history
            state["memory"] = Memory(self.space)
        return state


def _check_constructs(castes: tuple[Caste, ...]) -> None:
    for caste in castes:
        if getattr(caste, "builds_permutations", None) is not None:
            raise UsageError(
                f"{checks.name_of(caste)} would break the rules of the problem's construction(). "
                "Leave it out of the castes."
            )
