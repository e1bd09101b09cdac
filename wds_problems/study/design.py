"""One design in full, for people to read."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.files import PathLike, is_among, write_atomically
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.engine import steps_of
from wds_problems.hydraulics.epanet import EpanetEngine
from wds_problems.study.cautions import cautions, epanet_warnings, outages
from wds_problems.study.design_file import apply_design
from wds_problems.study.evaluation import HydraulicResult
from wds_problems.study.faults import explain_faults
from wds_problems.study.kinds import IMPLIED_KINDS, KINDS
from wds_problems.study.limits import LimitSet
from wds_problems.study.objectives import SIGNS, name_of
from wds_problems.study.round_trip import RoundTrip, round_trip
from wds_problems.study.study import Study
from wds_problems.study.summary import Caution, Margin, Summary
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

    `margins` holds every stated limit and any safeguard that fails, the tightest first, and
    `safeguards` all of those.
    `diameters` maps each pipe to its diameter (0
    if closed), and `pressures` each junction to its least pressure over all loads and steps.
    `faults` say what makes it infeasible whatever the limits, and `failure` why one that is not
    `solved` has no result. `cautions` are what an engineer should know all the same.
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
        self.feasible = bool((result.G <= 0).all())
        values = result.F[0]
        self.objectives = {
            name_of(objective): float(value * SIGNS.get(objective, 1))  # type: ignore[arg-type]
            for objective, value in zip(study.objectives, values, strict=True)
        }
        diameters = zip(network.link_ids, result.diameter[0].round(8), network.is_pipe, strict=True)
        self.diameters = {name: float(diameter) for name, diameter, is_pipe in diameters if is_pipe}
        lowest = result.solution.head_low[:, :, 0].min(axis=0) - network.elevation
        pressures = (lowest / network.units.pressure).tolist()[: network.n_junctions]
        self.pressures = dict(zip(network.node_ids, pressures if self.solved else [], strict=False))

    @cached_property
    def _all_margins(self) -> list[Margin]:
        return sorted(self._margins(), key=lambda each: each.margin) if self.solved else []

    @cached_property
    def margins(self) -> list[Margin]:  # type: ignore[override]
        return [each for each in self._all_margins if each.limit in KINDS or each.margin < 0]

    @cached_property
    def safeguards(self) -> list[Margin]:
        return [each for each in self._all_margins if each.limit in IMPLIED_KINDS]

    @cached_property
    def choices(self) -> list[Choice]:
        return [
            choice
            for variable, option in zip(self.study.variables, self.x, strict=True)
            for choice in self._choices(variable, variable.options[option])
        ]

    @property
    def excused(self) -> dict[str, list[str]]:
        """For each outage, the junctions with demand that no design could supply during it."""
        network = self.study.model.network
        return {
            case.name: names
            for case in self.study.model.cases
            if (names := [network.node_ids[j] for j in case.excused if network.has_demand[j]])
        }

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
                if self._stays_closed(variable, link):
                    yield Choice("pipe", name, "leave", 0.0, None, None, length)
                    continue
                yield Choice("pipe", name, option.action, option.cost * length, *size, length)  # type: ignore[call-arg]
            else:
                given = {k: v for k, v in vars(option).items() if k != "cost" and v is not None}
                action = ", ".join(f"{key} {value}" for key, value in given.items())
                yield Choice(variable.kind, name, action or "leave", option.cost)

    def _stays_closed(self, variable: Variable, link: int) -> bool:
        if self.study.network.can_flow[link] or self.study.rules == 1:
            return False
        return not any(option.action in ("none", "duplicate") for option in variable.options)

    def _margins(self) -> Iterator[Margin]:
        """Of a load that is taken one case at a time, only each set's worst."""
        model, result = self.study.model, self.hydraulics
        for each in self.study.limits.sets:
            kind, case = each.kind, model.cases[each.case]
            ids = model.network.link_ids if kind.is_on_links else model.network.node_ids
            slack = -self.study.limits.excess(each, result.solution, result.options)[:, 0]
            load, times = case.name if len(model.cases) > 1 else "", self._times(each)
            bounds = each.figures
            for row in [slack.argmin()] if case.is_pooled else range(len(slack)):
                margin, bound = float(slack[row]), float(bounds[row])
                where = f"{kind.element} {ids[each.elements[row]]}"
                value = bound - kind.side * (margin - kind.tolerance / each.unit)
                yield Margin(each.name, where, load, value, bound, margin, each.unit_name).at(
                    times[row]
                )

    def _times(self, limits: LimitSet) -> list[Any]:
        duration = self.study.model.cases[limits.case].duration
        reads = limits.kind.reads.replace("supplied_head", "head_low")
        times = getattr(self.hydraulics.solution, f"{reads}_at", None)
        if not duration or times is None:
            return [duration or None if reads == "head_end" else None] * len(limits.elements)
        return times[limits.case, limits.elements, 0].astype(int).tolist()

    @cached_property
    def faults(self) -> list[str]:  # type: ignore[override]
        result = self.hydraulics
        return list(islice(explain_faults(self._epanet, result.options, result.solution), 10))

    @property
    def failure(self) -> str:
        return "" if self.solved else " ".join(self.faults[:1])

    def compare_with(self, inp: InpFile, own_times: bool = True) -> RoundTrip:
        """Opens a file afresh in EPANET, to see whether it is this design."""
        result = self.hydraulics
        return round_trip(inp, self.study.model, result.options, result.solution, own_times)

    @cached_property
    def written(self) -> RoundTrip:
        """How the file that `write_inp` writes compares."""
        return self.compare_with(self.to_inp())

    @cached_property
    def cautions(self) -> list[Caution]:  # type: ignore[override]
        result, found = self.hydraulics, []
        if self.written.difference:
            message = f"In EPANET, the written file is not this design: {self.written.difference}"
            cure = "The network is very sensitive to rounding. Tighten Accuracy in its [OPTIONS]."
            found.append(Caution("written_file", message, cure))
        if self.solved:
            found += cautions(self.study, result.options, result.solution)
        found += outages(self.excused)
        codes = result.solution.warnings[:, 0].copy()
        codes[0] |= self.written.warnings
        return [*found, *epanet_warnings(self.study, codes * self.solved)]

    def steps(self, load: str = "base") -> Timeline:
        """Every hydraulic step of a load, up to any failure."""
        model = self.study.model
        names = [case.name for case in model.cases]
        if load not in names:
            raise InputError(f"There is no load {load!r}. The loads are {', '.join(names[:9])}.")
        options = self.study.options(self.x[None])
        return timeline(
            model.network,
            steps_of(EpanetEngine(replace(model, cases=[model.cases[names.index(load)]])), options)[
                0
            ],
        )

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
        if self.written.difference:
            warnings.warn(
                f"In EPANET, {path} is not this design: {self.written.difference}", stacklevel=2
            )

    def _notes(self) -> list[str]:
        if not self.solved:
            return []
        network, solution = self.study.model.network, self.hydraulics.solution
        # The head of a junction that is shut in means nothing.
        nodes = np.flatnonzero(~solution.service.shut_in[:, : network.n_junctions, 0].any(axis=0))
        lows = (
            solution.head_low[:, nodes, 0].min(axis=0) - network.elevation[nodes]
        ) / network.units.pressure
        highs = (
            solution.head_high[:, nodes, 0].max(axis=0) - network.elevation[nodes]
        ) / network.units.pressure
        notes = [
            f"{'Confirmed' if self.feasible else 'Solved'} in EPANET ({self.study.description})."
        ]
        if len(nodes):
            low, high = (network.node_ids[nodes[row]] for row in (lows.argmin(), highs.argmax()))
            notes.append(
                f"Pressures run from {lows.min():.3f} {network.units.pressure_name} at junction "
                f"{low} to {highs.max():.3f} at junction {high}."
            )
        return notes
