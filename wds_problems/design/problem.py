"""Water network design as a pymoo `Problem`."""

import copy
import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import ValidationError
from pymoo.core.problem import Problem

from wds_problems.design.confirmation import confirm_leaders
from wds_problems.design.design import Design
from wds_problems.design.layout import Layout, lay_out
from wds_problems.design.limits import LEAST_HEADS, LimitTable
from wds_problems.design.objectives import (
    HydraulicResult,
    Objective,
    check_objectives,
    objective_values,
)
from wds_problems.design.options import to_options
from wds_problems.design.resilience import supply_of
from wds_problems.design.spec import Decision, Energy, Limits, Load, Pipes
from wds_problems.design.variables import make_variables
from wds_problems.design.wiring import Additions, make_cases, make_model
from wds_problems.errors import InputError, InputWarning, explain
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.lanes import in_whole_lanes
from wds_problems.hydraulics.network import Network
from wds_problems.hydraulics.reader import read_network
from wds_problems.io.files import PathLike, paths_among
from wds_problems.io.inp import InpFile
from wds_problems.units import Quantity

if TYPE_CHECKING:
    from wds_problems.operators.sizing import HydraulicSearch

# On pipes alone there is one solution, and the engines agree on G far more closely than this.
GRAVITY_MARGIN = 0.02
MOST_VERDICTS = 100


class NetworkDesign(Problem):
    """Choose one option a variable so that the network meets its limits at least cost.

    Build one with `from_inp`, `from_project` or `get_problem`. A variable is an option's index, in
    order of rising capacity; real values are rounded. `F` is never penalised. `G` has one column a
    limit, in the network's units.
    """

    def __init__(
        self,
        network: Network,
        *,
        catalog: Any = None,
        decisions: Sequence[Decision] | None = None,
        loads: Sequence[Load] = (),
        duration: Quantity | None = None,
        energy: Energy | None = None,
        fixed_cost: float = 0.0,
        objectives: Sequence[Objective] = ("cost",),
        engine: str = "auto",
        workers: Any = None,
        **limits: Any,
    ) -> None:
        try:
            overall = Limits(**limits)
        except ValidationError as error:
            known = [*(each.name for each in fields(Limits)), *self.__init__.__annotations__]  # type: ignore[misc]
            raise InputError(explain(error, known)) from None
        if not isinstance(energy, Energy | None):
            raise InputError(f"energy must be Energy(price, days), not {energy!r}.")
        self.objectives = check_objectives(objectives)
        self.energy, self.fixed_cost, self.units = energy, float(fixed_cost), network.units
        decisions = [Pipes()] if decisions is None else list(decisions)
        self.variables = make_variables(network, decisions, catalog)
        catalogs = [getattr(decision, "catalog", None) for decision in decisions]
        self.input_files = paths_among([network.inp.name, catalog, *catalogs])
        self._original, self._additions = network, Additions(network, self.variables)
        cases = make_cases(network, duration, loads)
        self._model = make_model(network, self.variables, self._additions, cases)
        self._limits = LimitTable(self._model, [overall, *loads])
        self._supply = supply_of(self._model, self._limits.required_heads())
        self._least_pressure_columns = np.isin(self._by_column("name"), LEAST_HEADS)
        if "pressure_margin" in self.objectives and not self._least_pressure_columns.any():
            raise InputError("The objective pressure_margin needs min_pressure or min_head.")
        self._engine = Engine(self._model, engine, workers)
        self._verdicts: dict[bytes, np.ndarray] = {}

        self._n_options = np.array([len(variable.options) for variable in self.variables])
        self._costs = np.full((len(self.variables), self._n_options.max()), np.nan)
        for row, variable in zip(self._costs, self.variables, strict=True):
            row[: len(variable.costs)] = variable.costs
        super().__init__(
            n_var=len(self.variables),
            n_obj=len(self.objectives),
            n_ieq_constr=self._limits.size,
            xl=0,
            xu=self._n_options - 1,
            vtype=int,
            requires_kwargs=True,  # to see the algorithm
        )

    @staticmethod
    def from_inp(inp: PathLike | Any, catalog: Any = None, **study: Any) -> "NetworkDesign":
        """From an EPANET file or a wntr model. Without `decisions`, every pipe is sized.

        `study` takes the limits (`min_pressure`, `max_pressure`, `min_head`, `min_velocity`,
        `max_velocity`, `min_tank_level`, `max_tank_level`, `tank_recovery`, `exempt`) and
        `decisions`, `loads`, `duration`, `energy`, `fixed_cost`, `objectives`, `engine`, `workers`.
        """
        problem = NetworkDesign(read_network(InpFile.read(inp)), catalog=catalog, **study)
        problem._warn_of_doubts()
        return problem

    @staticmethod
    def from_project(path: PathLike, **overrides: Any) -> "NetworkDesign":
        """From a TOML project file. `overrides` are as for `from_inp`, and win over the file."""
        from wds_problems.io.project import read_project

        problem = read_project(path, **overrides)
        if not isinstance(problem, NetworkDesign):
            raise InputError(f"{path} describes a pipeline. Use {problem.name()}.from_project.")
        return problem

    @property
    def engine(self) -> str:
        """`"batch"` or `"epanet"`."""
        return self._engine.name

    @property
    def engine_reason(self) -> str:
        """Why the engine is EPANET; empty for the batch engine."""
        return self._engine.reason

    @property
    def n_fallbacks(self) -> int:
        """How many designs the batch engine has so far failed to balance, and left to EPANET."""
        return self._engine.n_fallbacks

    @property
    def simulation(self) -> str:
        """What is simulated, in words."""
        spans = [
            f"an extended period of {case.duration / 3600:g} h"
            if case.duration
            else "a steady state"
            for case in self._model.cases
        ]
        named = [
            f"{case.name}: {span}" for case, span in zip(self._model.cases, spans, strict=True)
        ]
        return "; ".join(named if len(spans) > 1 else spans)

    def fingerprint(self) -> list[Any]:
        """All that F and G depend on. Studies and checkpoints compare it to notice a change."""
        model, lines = self._model, filter(None, self._model.network.inp.bare_lines())
        return [
            hashlib.sha256("\n".join(lines).encode()).hexdigest(),
            [model.cases, model.link_variable, model.diameter, model.roughness],
            [model.pumps, model.valve_settings, model.tank_diameters],
            [self._limits.sets, self._costs, self.fixed_cost, self.energy, self.objectives],
        ]

    def design(self, x: Any) -> Design:
        """One design in full, solved by EPANET whatever the engine."""
        if x is None:
            raise InputError(
                "There is no design: the run found nothing feasible. "
                "Pass return_least_infeasible=True to minimize() to see the nearest."
            )
        if np.shape(x) not in ((self.n_var,), (1, self.n_var)):
            raise InputError(f"x must be one design of {self.n_var} values, not {np.shape(x)}.")
        options = self._options(np.reshape(x, (1, -1)))
        solution = self._engine.reference.solve(options, 1, timed=True)[0]
        return Design(self, options[:, 0], HydraulicResult(self, options, solution, 1))

    def _evaluate(self, X: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        options = self._options(X)
        result = HydraulicResult(self, options, self._engine.solve(options, len(X))[0], len(X))
        out["F"], out["G"] = objective_values(self.objectives, result), result.G
        algorithm = kwargs.get("algorithm")
        if self.engine == "batch" and algorithm and not getattr(algorithm, "confirms", False):
            margin = GRAVITY_MARGIN if self._engine.is_gravity else np.inf
            judge = partial(self._in_epanet, options)
            confirm_leaders(out["F"], out["G"], algorithm, judge, margin)
        for name in ("head", "flow"):
            if name in out:  # only when asked for through `return_values_of`
                out[name] = getattr(result, name)

    def _in_epanet(self, options: np.ndarray, design: int) -> np.ndarray:
        """One design's G. Algorithms meet their best designs again, so the last are remembered."""
        key = options[:, design].tobytes()
        if (G := self._verdicts.pop(key, None)) is None:
            alone = in_whole_lanes(options, np.array([design]))
            G = (
                HydraulicResult(self, alone, self._engine.reference.solve(alone, 1)[0], 1)
                .G[0]
                .copy()
            )
        self._verdicts[key] = G
        if len(self._verdicts) > MOST_VERDICTS:
            self._verdicts.pop(next(iter(self._verdicts)), None)
        return G

    def _options(self, X: np.ndarray) -> np.ndarray:
        """As (variable, design), padded to whole lanes."""
        X = np.ascontiguousarray(X, dtype=float)
        if X.ndim != 2 or X.shape[1] != self.n_var:
            raise InputError(f"X must have {self.n_var} columns, not the shape {X.shape}.")
        if (options := to_options(X, self._n_options)) is None:
            row, column = np.argwhere(~((np.rint(X) >= 0) & (np.rint(X) < self._n_options)))[0]
            variable = self.variables[column]
            raise InputError(
                f"Variable {column} ({variable.kind} {variable.ids[0]}) is {X[row, column]} in row "
                f"{row} of X. It must be an option from 0 to {len(variable.options) - 1}."
            )
        return options

    def _by_column(self, attribute: str) -> np.ndarray:
        sets = self._limits.sets
        return np.repeat([getattr(s, attribute) for s in sets], [len(s.elements) for s in sets], 0)

    @cached_property
    def _search_layout(self) -> Layout:
        return lay_out(self)

    def _warn_of_doubts(self) -> None:
        network = self._model.network
        shut = (
            (self._model.link_variable >= 0) & network.is_pipe & ~self._model.diameter.any(axis=1)
        )
        doubts = []
        if shut.any():
            doubts.append(
                f"{shut.sum()} of the pipes to size, such as {network.link_ids[shut.argmax()]!r}, "
                "are closed in the file and stay closed. To let the search lay or omit them, "
                "give them the actions 'none' and 'size'."
            )
        largest = self.design(self.xu)
        short = [each for each in largest.violations if each.limit in LEAST_HEADS]
        if not largest.solved:
            doubts.append("EPANET cannot balance the network even with the largest options.")
        elif short:
            what = "pipes" if any(each.kind == "pipe" for each in self.variables) else "options"
            doubts.append(
                f"Even the largest {what} miss {len(short)} least pressure(s), so there may be no "
                f"feasible design. Worst: {short[0]}. Lower the limit, or exempt such nodes."
            )
        for doubt in doubts:
            warnings.warn(doubt, InputWarning, stacklevel=3)

    def __deepcopy__(self, memo: dict) -> "NetworkDesign":
        # Nothing below changes after construction, so history snapshots share it all.
        return copy.copy(self)

    # Hints for algorithms that know `pymoo_aco.hints`.

    def option_costs(self) -> np.ndarray | None:
        return self._costs if self.objectives[0] == "cost" else None

    def constraint_scales(self) -> np.ndarray:
        return np.concatenate([np.abs(each.figures) for each in self._limits.sets])

    def constraint_kinds(self) -> list[str]:
        return [each.kind.family for each in self._limits.sets for _ in each.elements]

    def confirm(self, x: Any) -> bool:
        return bool(self._in_epanet(self._options(np.reshape(x, (1, -1))), 0).max() <= 0)

    def domain_operator(self) -> "HydraulicSearch | None":
        from wds_problems.operators.sizing import HydraulicSearch

        return None if HydraulicSearch.why_not(self) else HydraulicSearch(self)
