"""One design in full, for people to read."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.files import PathLike, is_among, write_atomically
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.engine import steps_of
from wds_problems.hydraulics.epanet import EpanetEngine
from wds_problems.hydraulics.solution import Failure
from wds_problems.study.design_file import apply_design
from wds_problems.study.evaluation import HydraulicResult
from wds_problems.study.limits import LimitSet
from wds_problems.study.objectives import SIGNS, name_of
from wds_problems.study.study import Study
from wds_problems.study.summary import Margin, Summary, clock
from wds_problems.study.timeline import Timeline, timeline
from wds_problems.study.variables import Variable


class Choice(NamedTuple):
    """What was decided for one element. `diameter` and `length` are for pipes."""

    kind: str
    id: str
    action: str
    cost: float
    diameter: float | None = None
    roughness: float | None = None
    length: float | None = None


class Design(Summary):
    """A design as EPANET solves it, in the network's units.

    `margins` holds every limit, the tightest first. `diameters` maps each pipe to its diameter (0
    if closed), and `pressures` each junction to its least pressure over all loads and steps.
    `failure` says why a design that is not `solved` has no result.
    """

    def __init__(self, study: Study, epanet: EpanetEngine, x: np.ndarray, problem: Any) -> None:
        options = study.options(x[None])
        result = HydraulicResult(study, options, epanet.solve(options, 1, timed=True)[0], 1)
        self.study, self.problem, self._epanet = study, problem, epanet
        self.x, self.hydraulics = options[:, 0].astype(int), result
        network = study.model.network
        self.cost = float(result.cost[0])
        self.simulation = study.simulation
        self.solved = bool(result.solved[0])
        self.failure = self._failure()
        self.feasible = bool((result.G <= 0).all())
        values = result.F[0]
        self.objectives = {
            name_of(objective): float(value * SIGNS.get(objective, 1))  # type: ignore[arg-type]
            for objective, value in zip(study.objectives, values, strict=True)
        }
        self.choices = [
            choice
            for variable, option in zip(study.variables, self.x, strict=True)
            for choice in self._choices(variable, variable.options[option])
        ]
        self.margins = sorted(self._margins(), key=lambda each: each.margin) if self.solved else []
        diameters = zip(network.link_ids, result.diameter[0].round(8), network.is_pipe, strict=True)
        self.diameters = {name: float(diameter) for name, diameter, is_pipe in diameters if is_pipe}
        lowest = result.solution.head_low[:, :, 0].min(axis=0) - network.elevation
        pressures = (lowest / network.units.pressure).tolist()[: network.n_junctions]
        self.pressures = dict(zip(network.node_ids, pressures if self.solved else [], strict=False))

    def _choices(self, variable: Variable, option: Any) -> Iterator[Choice]:
        network = self.study.network
        for name in variable.ids:
            if variable.kind == "pipe":
                link = network.link_index[name]
                length = round(float(network.length[link] / network.units.length), 8)
                kept = round(float(network.diameter[link] / network.units.diameter), 8)
                pipe = (
                    option.diameter or kept,
                    option.roughness or round(network.roughness[link], 8),
                )
                size = (None, None) if option.action == "none" else map(float, pipe)
                yield Choice("pipe", name, option.action, option.cost * length, *size, length)  # type: ignore[call-arg]
            else:
                given = {k: v for k, v in vars(option).items() if k != "cost" and v is not None}
                action = ", ".join(f"{key} {value}" for key, value in given.items())
                yield Choice(variable.kind, name, action or "leave", option.cost)

    def _margins(self) -> Iterator[Margin]:
        model, slack = self.study.model, iter((-self.hydraulics.G[0]).tolist())
        for each in self.study.limits.sets:
            kind, load = each.kind, model.cases[each.case].name if len(model.cases) > 1 else ""
            ids = model.network.link_ids if kind.is_on_links else model.network.node_ids
            rows = each.elements, each.figures.tolist(), self._times(each), slack
            for element, bound, time, margin in zip(*rows, strict=False):
                where, value = f"{kind.element} {ids[element]}", bound - kind.side * margin
                yield Margin(each.name, where, load, value, bound, margin, each.unit_name).at(time)

    def _times(self, limits: LimitSet) -> list[Any]:
        duration = self.study.model.cases[limits.case].duration
        if not duration or limits.kind.reads == "head_end":
            return [duration or None] * len(limits.elements)
        times = getattr(self.hydraulics.solution, f"{limits.kind.reads}_at")
        return times[limits.case, limits.elements, 0].astype(int).tolist()

    def _failure(self) -> str:
        solution, cases = self.hydraulics.solution, self.study.model.cases
        for index in np.flatnonzero(solution.failure[:, 0]):
            case, time = cases[index], solution.failure_at[index, 0]
            when = f" in load {case.name}" * (len(cases) > 1) + f" at {clock(time)}" * bool(
                case.duration
            )
            if solution.failure[index, 0] == Failure.SINGULAR:
                return f"EPANET cannot solve the network's equations{when}."
            return f"The network does not balance{when}."
        return "" if self.solved else "A junction is cut off."

    def steps(self, load: str = "base") -> Timeline:
        """Every hydraulic step of a load, up to any failure."""
        model = self.study.model
        names = [case.name for case in model.cases]
        if load not in names:
            raise InputError(f"There is no load {load!r}. The loads are {', '.join(names)}.")
        options = self.study.options(self.x[None])
        return timeline(model.network, steps_of(self._epanet, options)[names.index(load)])

    def table(self) -> list[dict[str, Any]]:
        """One row a decided element."""
        units = self.study.units
        headers = {
            "kind": "kind", "id": "id", "action": "action",
            "diameter": f"diameter ({units.diameter_name})", "roughness": "roughness",
            "length": f"length ({units.length_name})", "cost": "cost",
        }  # fmt: skip
        return [{text: getattr(c, key) for key, text in headers.items()} for c in self.choices]

    def to_inp(self) -> InpFile:
        return apply_design(self.study, self.x, self.feasible)

    def write_inp(self, path: PathLike) -> None:
        """Writes the user's network file with only the design changed."""
        if is_among(path, self.study.input_files):
            raise InputError(
                f"{path} is an input of this problem. Write the design to another file."
            )
        write_atomically(path, self.to_inp().to_bytes())

    def _notes(self) -> list[str]:
        if not self.solved:
            return [self.failure]
        low, high = (pick(self.pressures, key=self.pressures.__getitem__) for pick in (min, max))
        return [
            f"Confirmed in EPANET ({self.simulation}).",
            f"Pressures run from {self.pressures[low]:.3f} {self.study.units.pressure_name} at "
            f"junction {low} to {self.pressures[high]:.3f} at junction {high}.",
        ]
