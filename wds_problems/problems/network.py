"""Water network design as a pymoo `Problem`."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from wds_problems.cluster.batches import evaluate_on_cluster, is_worth_sending
from wds_problems.cluster.scheduler import DaskClient
from wds_problems.compiling.parts import parts_to_search
from wds_problems.compiling.processes import compile_missing
from wds_problems.definition.building import make_definition
from wds_problems.definition.decisions.context import NEEDS_PRICES
from wds_problems.definition.decisions.decision import BaseDecision
from wds_problems.definition.definition import Definition
from wds_problems.definition.early_check import check_size_early
from wds_problems.definition.folding import can_fold
from wds_problems.definition.objectives.objective import Predictor, StatedObjective
from wds_problems.definition.rating_limits import classes_follow_design
from wds_problems.definition.spec import Energy, Load
from wds_problems.design.design import Design, design_as_built, design_of
from wds_problems.design.input_warnings import input_warnings
from wds_problems.design.reach.diagnosis import out_of_reach
from wds_problems.design.reach.findings import OutOfReach
from wds_problems.design.reach.nearest import nearest_definition
from wds_problems.errors import InputError, InputWarning
from wds_problems.evaluation.days.lasting import LastingCheck
from wds_problems.evaluation.days.today import lasting_as_today
from wds_problems.evaluation.goal import StatedGoal
from wds_problems.formats.files import PathLike
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.network import Network
from wds_problems.problems.confirmation import Judge
from wds_problems.problems.presentation import Presentation, make_presentation, take_presentation
from wds_problems.problems.project import NETWORK, read_project
from wds_problems.problems.workers import Workers
from wds_problems.search.easing import with_easing
from wds_problems.search.lineages.messages import Crew
from wds_problems.search.schedules.starts import timetables
from wds_problems.search.sizing import HydraulicSearch
from wds_problems.search.starts import starting_points
from wds_problems.units import Quantity

LARGE_G = 100_000  # values


class NetworkDesign(Problem):
    """Choose one option a variable so that the network meets its limits at least cost.

    Build one with `from_inp`, `from_project` or `get_problem`. A variable is an option's index, in
    order of rising capacity; real values are rounded. `F` is never penalised. `G` has one column a
    limit, in the network's units, with `lasting` one more for each long run, and with `Schedules` a
    last one for the fine step. With a `budget`, or shortfall as an objective, see docs/budget.md.

    It joins a `definition`, which describes all this, to a `simulator`. `study` is another name
    for the definition.
    """

    presentation = Presentation()

    def __init__(
        self,
        network: Network,
        *,
        catalog: object = None,
        decisions: Sequence[BaseDecision] | None = None,
        loads: Sequence[Load] = (),
        duration: Quantity | None = None,
        energy: Energy | None = None,
        fixed_cost: float = 0.0,
        objectives: Sequence[StatedObjective] = ("cost",),
        engine: str = "auto",
        workers: int | DaskClient | None = None,
        **limits: Any,
    ) -> None:
        self._original = network
        self._keywords: dict[str, Any] = dict(
            catalog=catalog,
            decisions=decisions,
            loads=loads,
            duration=duration,
            energy=energy,
            fixed_cost=fixed_cost,
            objectives=objectives,
            **limits,
        )
        definition = make_definition(network, **self._keywords)
        if limits.get("keep_service") and limits.get("lasting") is None and definition.rules > 2:
            definition = lasting_as_today(definition, engine)
        if can_fold(definition):
            folded = partial(make_definition, network, True, True, **self._keywords)
            definition = replace(definition, folded=folded)
        self._join(with_easing(definition), engine, workers)

    def _join(self, definition: Definition, engine: str, workers: int | DaskClient | None) -> None:
        self.definition = definition
        self._workers = Workers(definition, engine, workers)
        self.simulator = Engine(definition.model, engine, self._workers.count)
        self._screen = None
        if definition.is_screened and self.engine == "batch":
            self._screen = self.simulator
        self.lasting_check = LastingCheck(definition, self.simulator)
        self._judge = Judge(self.lasting_check, is_screened=self._screen is not None)
        self.variables = definition.variables
        self._goal = StatedGoal(definition)
        self.objectives = definition.objectives[: self._goal.n_obj]
        self.units = definition.units
        self.energy = definition.energy
        self.fixed_cost = definition.fixed_cost
        self.input_files = definition.input_files
        self.readings = definition.readings
        super().__init__(
            n_var=len(definition.variables),
            n_obj=self._goal.n_obj,
            n_ieq_constr=len(self.constraint_kinds()),
            xl=0,
            xu=definition.n_options - 1,
            vtype=int,
            requires_kwargs=True,  # to see the algorithm
        )

    @staticmethod
    def from_inp(
        inp: PathLike | object, catalog: object = None, **settings: Any
    ) -> "NetworkDesign":
        """From an EPANET file or a wntr model. Without `decisions`, every pipe is sized.

        `settings` are the limits (`min_pressure`, `max_pressure`, `min_head`, `min_velocity`,
        `max_velocity`, `min_tank_level`, `max_tank_level`, `tank_recovery`, `max_starts`,
        `min_run`, `min_rest`, `exempt`) and `decisions`, `loads`, `duration`, `at`, `energy`,
        `fixed_cost`, `objectives`, `safeguards`, `keep_service`, `allow_today`, `lasting`,
        `fine_step`, `growth`, `demand_margin`, `stress_test`, `ratings`, `surge`, `budget`,
        `discount_rate`, `life`, `leakage`, `second_accuracy`, `engine` and `workers`. The rules
        of practice are `practical`, `site_cost`, `min_work_length`, `one_size_mains`,
        `size_change_cost` and `taper`.
        `title`, `date`, `currency` and `crs` are only for `write_report`.
        Without a price list, the network can only be checked: see `as_built`.
        """
        presentation = make_presentation(take_presentation(settings))
        file = InpFile.read(inp)
        presentation.check_places(file)
        check_size_early(file, catalog, settings.get("decisions"))
        problem = NetworkDesign(read_network(file), catalog=catalog, **settings)
        problem.presentation = presentation
        for message in input_warnings(problem.definition, problem.simulator.reference):
            warnings.warn(message, InputWarning, stacklevel=2)
        return problem

    @staticmethod
    def from_project(path: PathLike, **overrides: Any) -> "NetworkDesign":
        """From a TOML project file. `overrides` are as for `from_inp`, and win over the file."""
        project = read_project(path)
        if project.kind != NETWORK:
            raise InputError(f"{path} describes a pipeline. Use {project.kind}.from_project.")
        return project.build(NetworkDesign.from_inp, project.presentation | overrides)

    @property
    def study(self) -> Definition:
        return self.definition  # its released name

    @study.setter
    def study(self, definition: Definition) -> None:
        self.definition = definition

    @property
    def engine(self) -> str:
        """`"batch"` or `"epanet"`."""
        return self.simulator.name

    @property
    def engine_reason(self) -> str:
        """Why the engine is EPANET; empty for the batch engine."""
        return self.simulator.reason

    @property
    def n_fallbacks(self) -> int:
        """How many designs the batch engine has so far failed to balance, and left to EPANET."""
        return self.simulator.n_fallbacks

    @property
    def simulation(self) -> str:
        """What is simulated, in words."""
        return self.definition.simulation

    def fingerprint(self) -> list[object]:
        """All that F and G depend on. Studies and checkpoints compare it to notice a change."""
        return self.definition.fingerprint()

    def as_first_released(self) -> "NetworkDesign":
        """The same problem under the rules of the first release, for what was stored then."""
        return self._under_rules(1)

    def as_second_released(self) -> "NetworkDesign":
        """Likewise for the second, in which `keep_service` did not imply `lasting`."""
        return self._under_rules(min(self.definition.rules, 2))

    def _under_rules(self, rules: int) -> "NetworkDesign":
        earlier = copy.copy(self)
        keywords: dict[str, Any] = self._keywords | {"rules": rules}
        NetworkDesign.__init__(earlier, self._original, engine=self.engine, **keywords)
        return earlier

    def before_corrections(self) -> "NetworkDesign":
        """The problem as earlier releases got it wrong, only to know again what they stored."""
        earlier = copy.copy(self)
        keywords: dict[str, Any] = self._keywords | {"lasting": self.definition.lasting}
        with warnings.catch_warnings(action="ignore"):
            definition = make_definition(self._original, False, **keywords)
        earlier._join(definition, self.engine, None)  # noqa: SLF001
        return earlier

    def restated(self, definition: Definition) -> "NetworkDesign":
        """A copy with another definition, on the same engine and workers."""
        other = copy.copy(self)
        other._join(definition, self._workers.engine, self._workers.given)  # noqa: SLF001
        return other

    def out_of_reach(self) -> OutOfReach:
        """The limits that every trial design misses, and where the head is lost. False if none."""
        return out_of_reach(self.definition, self.engine, self.starting_points)

    def nearest(self, x: ArrayLike) -> "NetworkDesign":
        """The problem with each limit that this design misses eased to about what it reaches.

        Its optimum is the cheapest design that comes as near. Judge that by this problem.
        """
        unmet = self.out_of_reach().limits
        eased = nearest_definition(self.definition, self.simulator, np.asarray(x), unmet)
        return self.restated(eased)

    def design(self, x: ArrayLike | None) -> Design:
        """One design in full, solved by EPANET whatever the engine."""
        if x is None:
            raise InputError(
                "There is no design: the run found nothing feasible. "
                "Pass return_least_infeasible=True to minimize() to see the least infeasible; "
                "the problem's nearest(x) then leads to the cheapest that comes as near."
            )
        if np.shape(x) not in ((self.n_var,), (1, self.n_var)):
            raise InputError(f"x must be one design of {self.n_var} values, not {np.shape(x)}.")
        return design_of(self.lasting_check, np.ravel(x), self, self._screen)

    def as_built(self) -> Design:
        """The network as it stands, judged by the same loads and limits."""
        return design_as_built(self.lasting_check, self, self._screen)

    def compile(self) -> None:
        """Compiles on all its cores what the hydraulic search needs and the cache lacks.

        `ACO` and `MOACO` have this done before their time starts.
        """
        cluster = self._workers.cluster
        if cluster:
            cluster.send()  # so that its workers compile meanwhile
        compile_missing(parts_to_search(self), self.simulator.cores)
        if cluster:
            cluster.ready_workers()

    def crew(self) -> Crew | None:
        """The lineages for one hydraulic search, if it has several `workers`."""
        if self._evaluates_as_ours:
            return self._workers.crew(self)
        if self._workers.crew(self):
            warnings.warn(
                f"{type(self).__name__} has its own _evaluate, which workers would pass by, so the "
                "hydraulic search runs as one lineage. State your additions as objectives.",
                RuntimeWarning,
                stacklevel=2,
            )
        return None

    def require_prices(self) -> None:
        """Raises an `InputError` if a search would have no pipes to choose from."""
        if self.definition.lacks_prices:
            raise InputError(NEEDS_PRICES)

    @property
    def _evaluates_as_ours(self) -> bool:
        return getattr(self._evaluate, "__func__", None) is NetworkDesign._evaluate

    def evaluate(
        self,
        X: Any,
        *args: Any,
        return_values_of: Sequence[str] | None = None,
        return_as_dictionary: bool = False,
        **kwargs: Any,
    ) -> Any:
        """As pymoo's, but a large G is spared its two copies, which cost a fifth of the time."""
        is_matrix = isinstance(X, np.ndarray) and X.dtype != object and X.shape[1:] == (self.n_var,)
        is_large = is_matrix and len(X) * self.n_ieq_constr > LARGE_G and "solver" not in kwargs
        if not (is_large and self._evaluates_as_ours and self.replace_nan_values_by is None):
            return super().evaluate(
                X,
                *args,
                return_values_of=return_values_of,
                return_as_dictionary=return_as_dictionary,
                **kwargs,
            )
        names = return_values_of or ("F", "G")
        out = self.do(X, names, *args, **kwargs)
        if self.callback is not None:
            self.callback(X, out)
        if return_as_dictionary:
            return out
        if len(names) == 1:
            return out[names[0]]
        return tuple(out[name] for name in names)

    def _evaluate(self, X: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        self.require_prices()
        solver = kwargs.get("solver")
        if callable(solver):  # a domain operator's; see `pymoo_aco.hints`
            out["F"], out["G"] = solver(X)
            if self._screen and self._goal.is_plain:
                self._judge.note(self.definition.options(X), out["G"])
            return
        options = self.definition.options(X)
        # Heads and flows are given only when asked for, through `return_values_of`.
        names = [name for name in ("head", "flow") if name in out]
        cluster = self._workers.cluster
        if cluster and is_worth_sending(self, len(X)):
            out.update(evaluate_on_cluster(cluster, self, np.rint(X).astype(np.int16), names))
        else:
            out.update(self.lasting_check.outputs(options, len(X), names))
        self._judge.note(options, out["G"])
        algorithm = kwargs.get("algorithm")
        if algorithm and not getattr(algorithm, "confirms", False):
            self._judge.correct_leaders(options, out["F"], out["G"], algorithm)
        out["F"], out["G"] = self._goal.outputs(out["F"], out["G"])

    def __deepcopy__(self, memo: dict) -> "NetworkDesign":
        # Nothing below changes after construction, so history snapshots share it all.
        return copy.copy(self)

    # Hints for algorithms that know `pymoo_aco.hints`.

    def option_costs(self) -> np.ndarray | None:
        if self.definition.criteria[0].predictor is not Predictor.PRICES:
            return None
        if self.definition.has_schedules:  # whose options have no prices, and decide the cost
            return None
        return self.definition.costs

    def promising_options(self) -> np.ndarray | None:
        classes = self.definition.pipe_classes
        if classes is None:
            return None
        if classes_follow_design(self.definition):
            return classes.bearing(classes.ratings.static_head)
        return classes.usual

    def constraint_scales(self) -> np.ndarray:
        limits = self.definition.limits
        scales = []
        for each, n_columns in zip(limits.sets, limits.widths, strict=True):
            if n_columns:
                scales.append(np.abs(each.only(slice(n_columns)).figures))
        of_limits = np.concatenate([*scales, np.ones(self.lasting_check.n_columns)])
        return np.array(self._goal.columns(of_limits.tolist(), 1.0, self.definition.budget))

    def constraint_kinds(self) -> list[str]:
        limits = self.definition.limits
        kinds = np.repeat([each.kind.family for each in limits.sets], limits.widths).tolist()
        # Like a safeguard's, a long run's column is no measure of pressure or velocity.
        kinds += ["safeguard"] * self.lasting_check.n_columns
        return self._goal.columns(kinds, "safeguard", "safeguard")

    def starting_points(self) -> np.ndarray | None:
        return starting_points(self.definition)

    def timetables(self) -> list[tuple[int, np.ndarray, np.ndarray]]:
        return timetables(self.definition)

    def confirm(self, x: ArrayLike) -> bool:
        options = self.definition.options(np.reshape(x, (1, -1)))
        if self._goal.is_plain:
            return bool(self._judge.verdict(options, 0).max() <= 0)
        design = self.design(x)
        if not design.is_admissible or design.feasible:
            return design.is_admissible
        # It may miss limits, unless it was taken to meet them all, or to last.
        G = self.lasting_check.outputs(options, 1)["G"][0]
        long_runs = G[self.definition.limits.size :][: len(self.lasting_check.runs)]
        return bool(G.max() > 0 and (design.lasts or (long_runs > 0).any()))

    def domain_operator(self) -> HydraulicSearch | None:
        if HydraulicSearch.why_not(self):
            return None
        self.compile()
        return HydraulicSearch(self)
