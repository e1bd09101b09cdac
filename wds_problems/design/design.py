"""One design in full, for people to read."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from wds_problems.definition.as_built import as_built_definition
from wds_problems.definition.decisions.variables import Variable, alters_equipment, describe_option
from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import IMPLIED_KINDS, KINDS
from wds_problems.definition.limits.limit_set import Block, LimitSet
from wds_problems.definition.objectives.objective import SIGNS, name_of
from wds_problems.design import wording
from wds_problems.design.cautions import cautions, epanet_warnings, load_cautions, outages
from wds_problems.design.design_file import apply_design
from wds_problems.design.round_trip import RoundTrip, round_trip
from wds_problems.design.summary import Caution, Margin, Summary
from wds_problems.design.survey import Survey, margins_of
from wds_problems.design.timeline import Timeline, timeline
from wds_problems.errors import InputError
from wds_problems.evaluation.faults import explain_faults
from wds_problems.evaluation.sweep import Sweep, solve_designs, tightest_cases
from wds_problems.formats.files import PathLike, is_among, write_atomically
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.engine import Engine, steps_of
from wds_problems.hydraulics.epanet.engine import EpanetEngine


class _ChoiceFields(NamedTuple):
    kind: str
    id: str
    action: str
    cost: float
    diameter: float | None = None
    roughness: float | None = None
    length: float | None = None


class Choice(_ChoiceFields):
    """What was decided for one element. `diameter` and `length` are for pipes.

    So are `old_diameter`, which is None if it is closed today, and the price list's `name`.
    """

    old_diameter: float | None = None
    name = ""
    is_change = False


class Design(Summary):
    """A design as EPANET solves it, in the network's units.

    `choices` has every decision, `changes` those that alter the network, and `before` is the
    network as it stands. `margins` holds every stated limit and any safeguard that fails, the
    tightest first, and `safeguards` all of those. `diameters` maps each pipe to its diameter (0 if
    closed), and `pressures` each junction to its least pressure over all loads and steps. `faults`
    say what makes it infeasible whatever the limits, and `failure` why one that is not `solved` has
    no result. `cautions` are what an engineer should know all the same. `verdict` is feasible or
    not in words, with any safeguard that gives way, or that alone fails.
    """

    def __init__(
        self,
        definition: Definition,
        epanet: EpanetEngine,
        x: np.ndarray,
        problem: Any,
        screen: Engine | None = None,
    ) -> None:
        """With a `screen`, that solves every case, and EPANET the tightest."""
        self.definition, self.problem, self._epanet, self._screen = (
            definition,
            problem,
            epanet,
            screen,
        )
        self._survey, self._unseen = Survey(definition), list[Block]()
        # One block can wait until its margins are wanted. Of several, none is kept.
        watch = self._unseen.append if len(definition.model.blocks) == 1 else self._survey.take
        options = definition.options(x[None])
        result = solve_designs(definition, screen or epanet, options, 1, watch=watch)
        if screen and isinstance(result, Sweep):
            for case in tightest_cases(definition, result.limit_violations[0]):
                result.solve_again(case, epanet)
        self.x, self.hydraulics = options[:, 0].astype(int), result
        network = definition.model.network
        self.cost = float(result.cost[0])
        self.simulation = definition.simulation
        self.solved = bool(result.solved[0])
        self.feasible = bool((result.G <= 0).all())
        values = result.F[0]
        self.objectives = {
            name_of(objective): float(value * SIGNS.get(objective, 1))  # type: ignore[arg-type]
            for objective, value in zip(definition.objectives, values, strict=True)
        }
        diameters = zip(network.link_ids, result.diameter[0].round(8), network.is_pipe, strict=True)
        self.diameters = {name: float(diameter) for name, diameter, is_pipe in diameters if is_pipe}

    @property
    def survey(self) -> Survey:
        while self._unseen:
            self._survey.take(self._unseen.pop())
        return self._survey

    @property
    def is_screened(self) -> bool:
        """Whether EPANET solved only the tightest of very many fires and outages."""
        return self._screen is not None

    def block_of(self, case: int) -> Block:
        # Of very many cases no solution is kept, so the one that is wanted is solved again.
        model, options = self.definition.model, self.hydraulics.options
        if len(model.blocks) == 1:
            return self.hydraulics.block
        engine = self._screen if self._screen and model.cases[case].is_pooled else self._epanet
        cases = range(case, case + 1)
        return Block(model, cases, engine.solve(options, 1, True, cases=cases)[0], options)

    @cached_property
    def pressures(self) -> dict[str, float]:
        network = self.definition.model.network
        if not self.solved:
            return {}
        lowest = (self.survey.overall.head_low - network.elevation) / network.units.pressure
        return dict(zip(network.node_ids, lowest.tolist()[: network.n_junctions], strict=False))

    @cached_property
    def _all_margins(self) -> list[Margin]:
        # Today's network may lose supply in one outage, and still be worth judging in the rest.
        if not (self.solved or self.definition.is_as_built):
            return []
        margins = (each for own in self.survey.margins.values() for each in own)
        return sorted(margins, key=lambda each: each.margin)

    @cached_property
    def sound_cases(self) -> np.ndarray:
        """For each case, whether its heads and flows mean anything."""
        return self.hydraulics.solution.is_sound[:, 0]

    @property
    def given_way(self) -> list[Margin]:
        """The safeguards that it fails, and is let off because no design was found to mend them."""
        return sorted(self.survey.given_way.values(), key=lambda each: each.margin)

    @property
    def proviso(self) -> str:
        return wording.proviso(self)

    @cached_property
    def margins(self) -> list[Margin]:  # type: ignore[override]
        return [each for each in self._all_margins if each.limit in KINDS or each.margin < 0]

    @cached_property
    def safeguards(self) -> list[Margin]:
        return [each for each in self._all_margins if each.limit in IMPLIED_KINDS]

    @cached_property
    def choices(self) -> list[Choice]:
        return [each for pair in enumerate(self.x.tolist()) for each in self.choices_of(*pair)]

    @property
    def changes(self) -> list[Choice]:
        return [each for each in self.choices if each.is_change]

    @cached_property
    def before(self) -> "Design":
        if self.definition.is_as_built:
            return self
        return design_as_built(self.definition, self.problem, self._screen)

    @property
    def energy(self) -> float:
        """Of pumping, in kWh a day."""
        return float(self.hydraulics.energy[0])

    @property
    def excused(self) -> dict[str, list[str]]:
        """For each outage, the junctions with demand that no design could supply during it."""
        network = self.definition.model.network
        return {
            case.name: names
            for case in self.definition.model.cases
            if (names := [network.node_ids[j] for j in case.excused if network.has_demand[j]])
        }

    def choices_of(self, index: int, option_index: int) -> Iterator[Choice]:
        """What an option of the variable at this index would mean for each of its elements."""
        variable = self.definition.variables[index]
        option = variable.options[option_index]
        for name in variable.ids:
            if variable.kind == "pipe":
                yield self._pipe_choice(variable, option, name)
                continue
            choice = Choice(variable.kind, name, describe_option(option), option.cost)
            choice.is_change = alters_equipment(
                self.definition.network, variable.kind, name, option
            )
            yield choice

    def _pipe_choice(self, variable: Variable, option: Any, name: str) -> Choice:
        network = self.definition.network
        link = network.link_index[name]
        length = round(float(network.length[link] / network.units.length), 8)
        kept = round(float(network.diameter[link] / network.units.diameter), 8)
        old = kept if network.can_flow[link] else None
        roughness = round(float(network.roughness[link]), 8)
        if self._stays_closed(variable, link):
            return Choice("pipe", name, "leave", 0.0, None, None, length)
        size = float(option.diameter or kept), float(option.roughness or roughness)
        diameter, new_roughness = (None, None) if option.action == "none" else size
        cost = option.cost * length
        choice = Choice("pipe", name, option.action, cost, diameter, new_roughness, length)
        choice.old_diameter, choice.name = old, option.name
        is_same = {"leave": True, "none": old is None, "size": size == (old, roughness)}
        choice.is_change = not is_same.get(option.action, False)
        return choice

    def _stays_closed(self, variable: Variable, link: int) -> bool:
        if self.definition.network.can_flow[link] or self.definition.rules == 1:
            return False
        return not any(option.action in ("none", "duplicate") for option in variable.options)

    def margins_of(self, limits: LimitSet, only_worst: bool) -> Iterator[Margin]:
        return margins_of(
            self.block_of(limits.case), self.definition.limits.in_full(limits), only_worst
        )

    @cached_property
    def faults(self) -> list[str]:  # type: ignore[override]
        result = self.hydraulics
        return list(islice(explain_faults(self._epanet, result.options, result.solution), 10))

    @property
    def failure(self) -> str:
        return "" if self.solved else " ".join(self.faults[:1])

    def compare_with(self, inp: InpFile, own_times: bool = True) -> RoundTrip:
        """Opens a file afresh in EPANET, to see whether it is this design."""
        base = self.block_of(0)
        return round_trip(inp, self.definition.model, base.options, base.solution, own_times)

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
            found += cautions(self.definition, self.survey, self.block_of)
        found += load_cautions(self.definition)
        found += outages(self.excused)
        codes = result.solution.warnings[:, 0].copy()
        codes[0] |= self.written.warnings
        return [*found, *epanet_warnings(self.definition, codes * self.solved)]

    def steps(self, load: str = "base") -> Timeline:
        """Every hydraulic step of a load, up to any failure."""
        model = self.definition.model
        names = [case.name for case in model.cases]
        if load not in names:
            raise InputError(f"There is no load {load!r}. The loads are {', '.join(names[:9])}.")
        alone = EpanetEngine(replace(model, cases=[model.cases[names.index(load)]]))
        [steps] = steps_of(alone, self.hydraulics.options)
        return timeline(model.network, steps)

    def table(self) -> list[dict[str, Any]]:
        """One row a decided element."""
        keys = ["kind", "id", "action", "diameter", "roughness", "length", "cost", "old_diameter"]
        return self._rows(self.choices, [*keys, "name"])

    def shown_rows(self) -> list[dict[str, Any]]:
        """One row a change, with the old diameter beside the new."""
        keys = ["kind", "id", "action", "old_diameter", "diameter", "name", "length", "cost"]
        if any(c.action == "size" and c.diameter == c.old_diameter for c in self.changes):
            keys.insert(5, "roughness")  # which is then all that changes
        return self._rows(self.changes, keys)

    def _rows(self, choices: list[Choice], keys: list[str]) -> list[dict[str, Any]]:
        units = self.definition.units
        suffixes = dict.fromkeys(("diameter", "old_diameter"), f" ({units.diameter_name})")
        suffixes["length"] = f" ({units.length_name})"
        keys = [key for key in keys if key != "name" or any(each.name for each in choices)]
        headers = {key: key.replace("_", " ") + suffixes.get(key, "") for key in keys}
        return [{text: getattr(c, key) for key, text in headers.items()} for c in choices]

    def to_inp(self) -> InpFile:
        return apply_design(self.definition, self.x, self.feasible)

    def write_inp(self, path: PathLike) -> None:
        """Writes the user's network file with only the design changed."""
        if is_among(path, self.definition.input_files):
            raise InputError(
                f"{path} is an input of this problem. Write the design to another file."
            )
        write_atomically(path, self.to_inp().to_bytes())
        if self.written.difference:
            warnings.warn(
                f"In EPANET, {path} is not this design: {self.written.difference}", stacklevel=2
            )

    def _heading(self) -> str:
        if self.definition.is_as_built:
            return ""
        return f"{len(self.changes):,} of {len(self.choices):,} elements change."

    def _cost_line(self) -> str:
        if not self.definition.is_as_built:
            return super()._cost_line()
        return f"As it stands, the network is {self.verdict}."

    def against_today(self) -> list[str]:
        return (
            wording.as_it_stands(self)
            if self.definition.is_as_built
            else wording.against_today(self)
        )

    def _notes(self) -> list[str]:
        if not self.solved:
            return []
        return [
            *wording.safeguard_cures(self),
            *wording.cost_parts(self),
            wording.how_checked(self),
            *wording.pressure_range(self),
        ]


def design_as_built(definition: Definition, problem: Any, screen: Engine | None = None) -> Design:
    """`screen` is the definition's own, if it has one."""
    built = as_built_definition(definition)
    x, screen = np.zeros(len(built.variables)), screen and screen.for_model(built.model)
    return Design(built, EpanetEngine(built.model), x, problem, screen)
