"""Adding a pump beside one that is there."""

from collections.abc import Hashable, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import Field, StrictInt
from pydantic.dataclasses import dataclass

from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import Variable
from wds_problems.definition.decisions.new.new_equipment import NewEquipmentDecision, NotBuilt
from wds_problems.definition.decisions.pump_options import (
    PumpOption,
    add_curves,
    check_option,
    efficiency_points,
    head_points,
    water_power,
)
from wds_problems.definition.spec import STRICT, Options, Selectors
from wds_problems.errors import InputError
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.formats.inp_operation import copy_operation, speed_pattern_words
from wds_problems.hydraulics.epanet.pump_lines import pump_line
from wds_problems.hydraulics.model.network import Pump

MOST_BESIDE = 8  # one pump

Offer = PumpOption | NotBuilt


@dataclass(frozen=True, config=STRICT)
class NewPumps(NewEquipmentDecision[PumpOption]):
    """Beside each selected pump, up to `count` more may be built, each as one of the `options`.

    Those beside P1 are named P1_new, P1_new2 and so on. With `controls="shared"` they start and
    stop with it, by the file's controls or by its schedule. With `"own"`, a `Schedules` runs them.
    """

    table: ClassVar = "new_pumps"
    element: ClassVar = "pump"
    site: ClassVar = "pump"
    option_type: ClassVar = PumpOption

    select: Selectors
    options: Options[PumpOption]
    count: Annotated[StrictInt, Field(ge=1, le=MOST_BESIDE)] = 1
    controls: Literal["shared", "own"] = "shared"
    together: bool = False

    def new_ids(self, site: str, context: DecisionContext) -> list[str]:
        suffixes = ["new", *(f"new{number}" for number in range(2, self.count + 1))]
        return [context.additions.link_id(site, suffix) for suffix in suffixes]

    def add_equipment(self, context: DecisionContext) -> None:
        additions = context.additions
        for option in self.options:
            if option.speed is not None or not (option.curve or option.power):
                raise InputError(
                    "new_pumps: each option needs a curve or a power, and takes no speed. Offer "
                    "speeds in a schedule."
                )
            check_option(option, context.network, self.table)
            add_curves(option, additions)
        for name, site in self.placed(context):
            additions.note(pumps=name, beside=site)
            self._add_pump(self.options[0], name, additions.editor, context)
            if self.controls == "shared":
                additions.followers.setdefault(site, []).append(name)
                copy_operation(additions.editor, site, name)

    def _add_pump(
        self, option: PumpOption, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        """It starts as the pump beside it does, and pays the same for its energy."""
        network = context.network
        site = self.site_of(name, context)
        link = network.link_index[site]
        old_line = editor.words("PUMPS", site)
        line = pump_line(network, [name, *old_line[1:3]], _pump(option, 1.0, context))
        if self.controls == "shared" and not _is_scheduled(name, context):
            line += speed_pattern_words(old_line)
        editor.add("PUMPS", line)
        status = "Closed"
        if network.is_open[link] and network.settings[link] > 0:
            status = "Open"
        editor.set_status(name, status, always=status == "Closed")
        for _, words in editor.inp.rows("ENERGY"):
            is_its_own = len(words) > 3 and words[0].upper().startswith("PUMP") and words[1] == site
            if is_its_own and not words[-2].upper().startswith("EFFI"):
                editor.add("ENERGY", [words[0], name, *words[2:]])

    def offered(self, names: Sequence[str], context: DecisionContext) -> list[Offer]:
        return [NotBuilt(), *self.options]

    def likeness(self, name: str, context: DecisionContext) -> Hashable:
        return None

    def capacity(self, option: Offer, names: Sequence[str], context: DecisionContext) -> float:
        if isinstance(option, NotBuilt):
            return -1.0
        if option.power:
            return option.power * context.network.units.power
        return water_power(head_points(option, context.network) or (), context.network)

    def wire(self, variable: Variable[Offer], name: str, context: DecisionContext) -> None:
        model = context.model
        link = context.claim_link(name, variable.position)
        if self.controls == "own" and link not in model.network.scheduled:
            raise InputError(
                f"new_pumps: {name!r} has controls of its own, but no schedule selects it. Add "
                "one, or let it share the controls of the pump beside it."
            )
        offered = model.network.pumps[link]
        model.pumps[link] = []
        model.efficiencies[link] = []
        model.is_built[link] = []
        context.rated_powers[name] = [
            getattr(each, "rated_power", None) for each in variable.options
        ]
        for option in variable.options:
            pump = offered
            efficiency = None
            if isinstance(option, PumpOption):
                pump = _pump(option, offered.speed, context)
                efficiency = _efficiency_curve(option, context)
            model.pumps[link].append(pump)
            model.efficiencies[link].append(efficiency)
            model.is_built[link].append(isinstance(option, PumpOption))

    def describe(self, option: Offer) -> str:
        if isinstance(option, NotBuilt):
            return "none"
        if option.name:
            return f"add model {option.name}"
        return f"add, with {super().describe(option)}"

    def build(
        self, option: PumpOption, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        self._add_pump(option, name, editor, context)
        context.additions.write_curve(_pump(option, 1.0, context).curve, editor)
        if efficiency := _efficiency_curve(option, context):
            context.additions.write_curve(efficiency, editor)
            editor.add("ENERGY", ["Pump", name, "Efficiency", efficiency])
        if not _is_scheduled(name, context):
            copy_operation(editor, self.site_of(name, context), name)


def _is_scheduled(name: str, context: DecisionContext) -> bool:
    """False until there is a model."""
    if not hasattr(context, "model"):
        return False
    network = context.model.network
    return network.link_index[name] in network.scheduled


def _pump(option: PumpOption, speed: float, context: DecisionContext) -> Pump:
    if option.power:
        return Pump(None, option.power * context.network.units.power, speed)
    if isinstance(option.curve, tuple):
        return Pump(context.additions.curve_id(option.curve), 0.0, speed)
    return Pump(option.curve, 0.0, speed)


def _efficiency_curve(option: PumpOption, context: DecisionContext) -> str | None:
    """Its id, or None for the file's global efficiency."""
    if isinstance(option.efficiency, str):
        return option.efficiency
    if points := efficiency_points(option):
        return context.additions.curve_id(points)
    return None
