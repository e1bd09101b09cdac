"""Solving more cases than fit in memory together, a block at a time."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.progress import blocks_of
from wds_problems.evaluation.result import HydraulicResult
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.model.solution import Solution
from wds_problems.hydraulics.model.solver import HydraulicSolver

BlockWatcher = Callable[[Block], None]

LEAST_OVER_CASES = ("resilience", "todini", "pressure_margin")
SUMMED_OVER_CASES = ("missed",)
BY_CASE = ("head", "pressure", "flow")


def solve_designs(
    definition: Definition,
    engine: HydraulicSolver,
    options: np.ndarray,
    n_designs: int,
    wanted: Iterable[str] = (),
    watch: BlockWatcher | None = None,
) -> HydraulicResult:
    """`wanted` names what will be read beside F and G. `watch` sees each block, with its times."""
    if len(definition.model.blocks) > 1:
        return Sweep(definition, engine, options, n_designs, wanted, watch)
    if watch is None:
        return HydraulicResult(definition, options, engine.solve(options, n_designs)[0], n_designs)
    solution = engine.solve(options, n_designs, timed=True)[0]
    result = HydraulicResult(definition, options, solution, n_designs)
    watch(result.block)
    return result


def solve_in_batches(
    definition: Definition,
    engine: Engine,
    options: np.ndarray,
    n_designs: int,
    names: Sequence[str] = ("F", "G"),
) -> dict[str, np.ndarray]:
    """These attributes of the result, for any number of designs."""
    size = engine.batch_size
    out: dict[str, np.ndarray] = {}
    for first in range(0, n_designs, size):
        batch = np.ascontiguousarray(options[:, first : first + size])
        result = solve_designs(definition, engine, batch, min(size, n_designs - first), names)
        for name in names:
            values = getattr(result, name)
            if n_designs <= size:  # which saves a copy
                out[name] = values
                continue
            if not first:
                out[name] = np.empty_like(values, shape=(n_designs, *values.shape[1:]))
            out[name][first : first + size] = values
    return out


class Sweep(HydraulicResult):
    """Its `solution` has no rows by node or link. What needs those is gathered on the way."""

    def __init__(
        self,
        definition: Definition,
        engine: HydraulicSolver,
        options: np.ndarray,
        n_designs: int,
        wanted: Iterable[str],
        watch: BlockWatcher | None,
    ) -> None:
        self._engine = engine
        self._watch = watch
        self._violations = np.empty((definition.limits.size, options.shape[1]))
        names = set(wanted)
        for objective in definition.criteria:
            names.add(objective.name)
            if objective.function is not None:  # which may read anything
                names.update(LEAST_OVER_CASES, BY_CASE)
        if "shortfall" in names:
            names.update(SUMMED_OVER_CASES)
        self._parts: dict[str, list[np.ndarray]] = {
            name: [] for name in (*LEAST_OVER_CASES, *SUMMED_OVER_CASES, *BY_CASE) if name in names
        }
        for cases in blocks_of(definition.model):
            solution = engine.solve(options, n_designs, timed=bool(watch), cases=cases)[0]
            if not cases.start:
                super().__init__(
                    definition, options, _room_for_all(definition, solution), n_designs
                )
            part = self._take(cases, solution)
            for name, parts in self._parts.items():
                parts.append(getattr(part, name))

    def solve_again(self, case: int, engine: HydraulicSolver) -> None:
        """Takes another engine's word for one case's limits and faults."""
        cases = range(case, case + 1)
        self._take(cases, engine.solve(self.options, self._n, bool(self._watch), cases=cases)[0])

    def _take(self, cases: range, solution: Solution) -> HydraulicResult:
        part = HydraulicResult(self.definition, self.options, solution, self._n, cases)
        self.definition.limits.fill_violations(part.block, self._violations)
        for whole, own in zip(self.solution.arrays(), solution.in_brief().arrays(), strict=True):
            whole[cases.start : cases.stop] = own
        if self._watch:
            self._watch(part.block)
        return part

    def _gathered(self, name: str) -> list[np.ndarray]:
        if name not in self._parts:
            again = Sweep(self.definition, self._engine, self.options, self._n, [name], None)
            return again._gathered(name)
        return self._parts[name]

    @property
    def limit_violations(self) -> np.ndarray:
        return self._violations[:, : self._n].T

    @property
    def head(self) -> np.ndarray:
        return np.concatenate(self._gathered("head"), axis=1)

    @property
    def pressure(self) -> np.ndarray:
        return np.concatenate(self._gathered("pressure"), axis=1)

    @property
    def flow(self) -> np.ndarray:
        return np.concatenate(self._gathered("flow"), axis=1)

    @property
    def resilience(self) -> np.ndarray:
        return np.min(self._gathered("resilience"), axis=0)

    @property
    def todini(self) -> np.ndarray:
        return np.min(self._gathered("todini"), axis=0)

    @property
    def pressure_margin(self) -> np.ndarray:
        return np.min(self._gathered("pressure_margin"), axis=0)

    @property
    def missed(self) -> np.ndarray:
        return np.sum(self._gathered("missed"), axis=0)


def _room_for_all(definition: Definition, first: Solution) -> Solution:
    n_cases = len(definition.model.cases)
    return first.in_brief().mapped(lambda array: np.zeros((n_cases, *array.shape[1:]), array.dtype))


def tightest_cases(definition: Definition, G: np.ndarray) -> list[int]:
    """Those that EPANET confirms, where all would take too long: see `Definition.is_screened`."""
    cases = definition.model.cases
    worst = definition.limits.worst_by_case(G)
    pooled = [case for case in np.argsort(-worst, kind="stable").tolist() if cases[case].is_pooled]
    alone = [index for index, case in enumerate(cases) if not case.is_pooled]
    return [*alone, *pooled[: definition.n_confirmed]]
