"""What the forced main and the conveyance line share: a grade line, its limits and its costs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PositiveFloat, PositiveInt, ValidationError
from pydantic.dataclasses import dataclass
from pymoo.core.problem import Problem

from wds_problems.definition.spec import STRICT
from wds_problems.design.summary import Margin, Summary
from wds_problems.errors import InputError, explain
from wds_problems.formats.files import PathLike, paths_among
from wds_problems.formats.profile import Profile, read_profile
from wds_problems.problems.pipelines import costs
from wds_problems.problems.pipelines.costs import CostLaw
from wds_problems.problems.project import read_project
from wds_problems.units import PRESSURES, VELOCITIES, Quantity, parse_quantity

if TYPE_CHECKING:
    from pandas import DataFrame

ProfileSource: TypeAlias = "PathLike | DataFrame | Mapping[str, object] | Profile"

# Digests of format 1 name this module, and the code of each method of its problems. So those
# methods, docstrings included, must stay as they are for stored runs to be known again.
FORMAT_1_MODULE = "wds_problems.pipelines.line"

# So a price list is the work of subclasses: for each class, the one that `catalog=` gives.
WITH_CATALOG: dict[type, type] = {}


@dataclass(frozen=True, config=STRICT, kw_only=True)
class LineSettings:
    """In SI units. Nodes count from 1; `roughness` is the Hazen-Williams C."""

    flow: PositiveFloat
    roughness: PositiveFloat = 120.0
    min_pressure: Quantity = 3.0
    max_pressure: Quantity | None = None
    min_velocity: Quantity | None = None
    max_velocity: Quantity | None = None
    pump_nodes: tuple[PositiveInt, ...] | None = None
    pipe_cost: CostLaw | None = None
    station_cost: CostLaw | None = None


class Layout(NamedTuple):
    """Designs as (design, reach) and, for `pump_heads`, (design, node).

    `pipes` are indices in the line's price list, if it has one.
    """

    diameters: np.ndarray
    losses: np.ndarray
    pipe_costs: np.ndarray
    pump_heads: np.ndarray
    pipes: np.ndarray = np.zeros((0, 0), int)


def without_catalog(settings: dict[str, Any]) -> dict[str, Any]:
    """The keywords of a line that has no price list. Refuses those that need one."""
    if settings.get("catalog") is not None:
        raise InputError(
            "A subclass takes a catalog only if it derives from CatalogForcedMain or "
            "CatalogConveyanceLine, in wds_problems.problems.pipelines. Derive it from one."
        )
    for key in ("ratings", "surge"):
        if settings.get(key) is not None:
            raise InputError(
                f"{key} is for the pipes of a price list. Give one as catalog (--catalog), "
                f"or remove {key}."
            )
    return {key: settings[key] for key in settings if key not in ("catalog", "ratings", "surge")}


class Pipeline(Problem):
    """The head at node 1 is its ground level. The least pressure is checked on arrival at the other
    nodes, and the greatest after any pump. Velocity head and local losses are ignored.
    """

    Settings: ClassVar[type[LineSettings]]
    settings: LineSettings
    objectives: tuple[str, ...] = ("cost",)

    def __new__(cls, *arguments: object, **settings: object) -> Self:
        kind: type = cls
        if settings.get("catalog") is not None:
            kind = WITH_CATALOG.get(cls, cls)
        return super().__new__(kind)

    def _read(self, profile: ProfileSource, settings: dict[str, Any]) -> None:
        try:
            self.settings = self.Settings(**settings)
        except ValidationError as error:
            raise InputError(explain(error, [f.name for f in fields(self.Settings)])) from None
        self.profile = read_profile(profile)
        self.input_files = paths_among([profile])
        self.bounds_of = {
            name: parse_quantity(value, *units, name)
            for kind, units in (("pressure", (PRESSURES, "m")), ("velocity", (VELOCITIES, "m/s")))
            for name in (f"min_{kind}", f"max_{kind}")
            if (value := getattr(self.settings, name)) is not None
        }
        if self.bounds_of["min_pressure"] > self.bounds_of.get("max_pressure", np.inf):
            raise InputError("min_pressure is above max_pressure. Swap or correct them.")
        n_nodes, nodes = len(self.profile.elevations), self.settings.pump_nodes
        self.pump_nodes = (
            np.unique(self._default_pump_nodes() if nodes is None else nodes).astype(int) - 1
        )
        if (self.pump_nodes >= n_nodes).any():
            raise InputError(f"pump_nodes must be from 1 to {n_nodes}, the profile's nodes.")

    def _default_pump_nodes(self) -> Sequence[int]:
        raise NotImplementedError

    def _layout(self, X: np.ndarray) -> Layout:
        raise NotImplementedError

    def _objectives(self, layout: Layout) -> dict[str, np.ndarray]:
        raise NotImplementedError

    @classmethod
    def from_project(cls, path: PathLike, **overrides: Any) -> Self:
        if (project := read_project(path)).kind not in (each.__name__ for each in cls.__mro__):
            raise InputError(f"{path} describes a {project.kind}. Use that class's from_project.")
        return project.build(cls, overrides)

    def _velocities(self, diameters: np.ndarray) -> np.ndarray:
        return self.settings.flow / (np.pi / 4 * diameters**2)

    def _velocity_allows(self, diameters: np.ndarray) -> np.ndarray:
        speeds, bounds = self._velocities(diameters), self.bounds_of
        return (bounds.get("min_velocity", 0) <= speeds) & (
            speeds <= bounds.get("max_velocity", np.inf)
        )

    def _cost_per_metre(self, diameters: np.ndarray) -> np.ndarray:
        low, high = costs.PIPE_COST_RISES
        if (
            self.settings.pipe_cost is None
            and not low <= diameters.min() <= diameters.max() <= high
        ):
            raise InputError(
                f"The default pipe cost holds from {low} to {high} m, and the diameters run from "
                f"{diameters.min():.3g} to {diameters.max():.3g} m. Give pipe_cost."
            )
        return costs.apply_law(self.settings.pipe_cost or costs.PIPE_COST, diameters, "pipe_cost")

    def _station_costs(self, heads: np.ndarray) -> np.ndarray:
        law = self.settings.station_cost or (
            lambda head: costs.station_cost(head, self.settings.flow)
        )
        values = np.zeros(heads.shape)
        values[heads > 0] = costs.apply_law(law, heads[heads > 0], "station_cost")
        return values

    def _checked(self, X: np.ndarray, whole: np.ndarray) -> np.ndarray:
        X = np.atleast_2d(np.asarray(X, float))
        X = np.where(whole, np.rint(X), X)
        if (bad := ~((self.xl <= X) & (X <= self.xu))).any():  # noqa: SIM300
            row, column = np.argwhere(bad)[0]
            raise InputError(
                f"Variable {column} is {X[row, column]} in row {row} of X. "
                f"It must be from {self.xl[column]:g} to {self.xu[column]:g}."
            )
        return X

    __added_since_format_1__ = ("readings",)  # or older checkpoints would see another problem

    @property
    def readings(self) -> list[str]:
        """How the profile was understood."""
        return [self.profile.reading]

    def _arrival_pressures(self, layout: Layout) -> np.ndarray:
        ground = self.profile.elevations
        gained = np.cumsum(layout.pump_heads[:, :-1] - layout.losses, axis=1)
        return np.hstack([np.zeros((len(gained), 1)), gained]) + (ground[0] - ground)

    def _violations(self, layout: Layout) -> np.ndarray:
        arrival = self._arrival_pressures(layout)
        columns = [self.bounds_of["min_pressure"] - arrival[:, 1:]]
        if "max_pressure" in self.bounds_of:
            columns.append(arrival + layout.pump_heads - self.bounds_of["max_pressure"])
        return np.hstack(columns)

    def _limits(self) -> Iterator[tuple[str, int]]:
        """The name and node of each column of G."""
        nodes = range(1, len(self.profile.elevations) + 1)
        yield from (("min_pressure", node) for node in nodes[1:])
        yield from (("max_pressure", node) for node in nodes if "max_pressure" in self.bounds_of)

    def _evaluate(
        self, X: np.ndarray, out: dict[str, np.ndarray], *args: object, **kwargs: object
    ) -> None:
        layout = self._layout(X)
        values = self._objectives(layout)
        out["F"] = np.column_stack([values[name] for name in self.objectives])
        out["G"] = self._violations(layout)

    def design(self, x: ArrayLike) -> "PipelineDesign":
        if np.shape(x) != (self.n_var,):
            raise InputError(
                f"x must be one design of {self.n_var} values. If res.X is None, nothing was "
                "feasible: pass return_least_infeasible=True to minimize() to see the nearest."
            )
        return PipelineDesign(self, np.asarray(x, float))

    def constraint_scales(self) -> np.ndarray:
        return np.array([abs(self.bounds_of[name]) for name, _ in self._limits()])


class PipelineDesign(Summary):
    """One pipeline design in metres: `diameters` by reach; `pump_heads` and `pressures` by node."""

    def __init__(self, problem: Pipeline, x: np.ndarray) -> None:
        self.problem = problem
        self.x = x
        layout = problem._layout(x)
        values = {name: float(value[0]) for name, value in problem._objectives(layout).items()}
        self.cost = values["cost"]
        self.objectives = {name: values[name] for name in problem.objectives}
        self.diameters = layout.diameters[0]
        self.losses = layout.losses[0]
        self.pump_heads = layout.pump_heads[0]
        self.pressures = problem._arrival_pressures(layout)[0]
        excesses = problem._violations(layout)[0].tolist()
        margins = []
        for (name, node), excess in zip(problem._limits(), excesses, strict=True):
            if name not in problem.bounds_of:  # a subclass gives the margins of its own limits
                continue
            bound = problem.bounds_of[name]
            value = bound - excess
            if name == "max_pressure":
                value = bound + excess
            margins.append(Margin(name, f"node {node}", "", value, bound, 0.0 - excess, "m"))
        self.margins = sorted(margins, key=lambda each: each.margin)
        self.feasible = not self.violations

    def table(self) -> list[dict[str, Any]]:
        """One row a node, with the reach that leaves it."""
        profile = self.problem.profile
        columns = {
            "distance (m)": profile.distances,
            "ground (m)": profile.elevations,
            "arrival pressure (m)": self.pressures,
            "pump head (m)": self.pump_heads,
            "diameter (m)": self.diameters,
            "velocity (m/s)": self.problem._velocities(self.diameters),
            "loss (m)": self.losses,
        }
        rows = []
        for node in range(len(profile.elevations)):
            row: dict[str, float | None] = {"node": node + 1}
            for name, values in columns.items():
                row[name] = None  # no reach leaves the last node
                if node < len(values):
                    row[name] = float(values[node])
            rows.append(row)
        return rows
