"""Choosing what is done to a pipe: size, omit, leave, clean, duplicate or replace it."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import compress
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import Decision, StartOptions, Variable
from wds_problems.definition.decisions.size import check_size
from wds_problems.definition.spec import STRICT, Selectors, as_list
from wds_problems.errors import InputError
from wds_problems.formats.formula import Formula
from wds_problems.formats.inp_editor import (
    PIPE_DIAMETER,
    PIPE_MINOR_LOSS,
    PIPE_ROUGHNESS,
    InpEditor,
    minor_loss_of,
    number_text,
)
from wds_problems.formats.price_lists.offers import roughness_complaint
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.streets import WorkKind

if TYPE_CHECKING:  # callers give plain strings, which pydantic checks
    Actions = Sequence[str]
else:
    _Action = Literal["size", "none", "leave", "clean", "duplicate", "replace"]
    Actions = Annotated[tuple[_Action, ...], BeforeValidator(as_list), Field(min_length=1)]

LAYING = {"size", "replace", "duplicate"}


class _PipeFields(NamedTuple):
    action: str
    cost: float = 0.0
    diameter: float | None = None
    roughness: float | None = None


class PipeOption(_PipeFields):
    """In the network's units; `cost` is per length. `name` is the price list's, if it has one.

    So is `pressure_class`. Its `rating` is a head in metres.
    """

    name = ""
    pressure_class = ""
    rating: float | None = None
    carbon: float | None = None


@dataclass(frozen=True, config=STRICT)
class Pipes(Decision[PipeOption]):
    """What may be done to the selected pipes.

    `size` (or `replace`) lays a catalogue pipe in the pipe's place, and `none` lays none. `leave`
    keeps the pipe, `clean` gives it `clean_roughness` at `clean_cost` per length, and `duplicate`
    lays a catalogue pipe beside it. With `together`, the selected pipes share one choice.
    """

    table: ClassVar = "pipes"
    element: ClassVar = "pipe"
    sizes_pipes: ClassVar = True

    select: Selectors = ("*",)
    actions: Actions = ("size",)
    catalog: Any = None
    together: bool = False
    clean_cost: NonNegativeFloat | None = None
    clean_roughness: PositiveFloat | None = None

    def offered(self, names: Sequence[str], context: DecisionContext) -> list[PipeOption]:
        network = context.network
        sizes = []
        if LAYING.intersection(self.actions):
            sizes = context.price_lists.sizes(self.catalog)
        options = []
        for action in dict.fromkeys(self.actions):
            if action == "clean":
                options.append(self._cleaning(network))
            elif action in LAYING:
                for size in sizes:
                    option = PipeOption(action, size.unit_cost, size.diameter, size.roughness)
                    option.name = size.name
                    option.pressure_class = size.pressure_class
                    option.rating = context.rating_rule.rating_of(size)
                    option.carbon = size.carbon
                    options.append(option)
            else:
                options.append(PipeOption(action))
        if self.clean_cost is not None and "clean" not in self.actions:
            raise InputError("pipes: clean_cost is given, so add 'clean' to the actions.")
        n_links = len(network.link_ids)
        if "duplicate" in self.actions:
            n_links += len(names)
        check_size(n_links, len(options))
        self._check_plain_pipes(names, network)
        return options

    def _cleaning(self, network: Network) -> PipeOption:
        if self.clean_cost is None or self.clean_roughness is None:
            raise InputError("pipes: the action 'clean' needs clean_cost and clean_roughness.")
        if complaint := roughness_complaint(self.clean_roughness, network.formula):
            raise InputError(f"clean_roughness: {complaint}")
        return PipeOption("clean", self.clean_cost, None, self.clean_roughness)

    def _check_plain_pipes(self, names: Sequence[str], network: Network) -> None:
        """Only a pipe that nothing else opens or shuts can be left out, or have a duplicate."""
        actions = [action for action in self.actions if action in ("none", "duplicate")]
        if not actions:
            return
        for name in names:
            link = network.link_index[name]
            if network.kind[link] == LinkKind.CHECK_VALVE:
                obstacle = "a check valve"
            elif name in network.forced:
                obstacle = "a load that opens it"
            elif network.is_switched[link]:
                obstacle = "a control"
            else:
                continue
            raise InputError(
                f"Pipe {name!r} has {obstacle}, which rules out {actions[0]!r}. "
                "Leave it out of the selection."
            )

    def capacity(self, option: PipeOption, names: Sequence[str], context: DecisionContext) -> float:
        network = context.network
        total = 0.0
        for name in names:
            total += _capacity(option, network.link_index[name], network)
        return total

    def embodied_carbon(
        self, variable: Variable[PipeOption], context: DecisionContext
    ) -> np.ndarray:
        """Only a pipe that is laid has any."""
        lays = [option.action in LAYING for option in variable.options]
        return np.where(lays, super().embodied_carbon(variable, context), 0.0)

    def likeness(self, name: str, context: DecisionContext) -> Hashable:
        link = context.network.link_index[name]
        return context.network.diameter[link], context.network.roughness[link]

    def quantity(self, names: Sequence[str], context: DecisionContext) -> float:
        network = context.network
        links = [network.link_index[name] for name in names]
        billed = [link for link in links if not self._stays_closed(link, context)]
        return network.length[billed].sum() / network.units.length

    def _stays_closed(self, link: int, context: DecisionContext) -> bool:
        """If so, nothing is laid there, and nothing is paid. The first release billed it."""
        if context.network.can_flow[link] or context.rules == 1:
            return False
        return "none" not in self.actions and "duplicate" not in self.actions

    def _bore(self, option: PipeOption, link: int, network: Network) -> float:
        """Of the pipe in this one's own place, in metres; 0 if that is closed.

        A pipe that the file has closed stays so, unless 'none' makes laying it the choice.
        """
        if option.action == "none":
            return 0.0
        can_be_laid = network.can_flow[link] or "none" in self.actions
        if option.diameter and option.action != "duplicate" and can_be_laid:
            return option.diameter * network.units.diameter
        return _todays_bore(link, network)

    def add_elements(self, variable: Variable[PipeOption], context: DecisionContext) -> None:
        if "duplicate" not in self.actions or context.folds_duplicates:
            return
        additions = context.additions
        for name in variable.ids:
            additions.duplicates[name] = additions.link_id(name, "dup")
            additions.add_closed_pipe(_duplicate_line(name, additions.editor, context))

    def wire(self, variable: Variable[PipeOption], name: str, context: DecisionContext) -> None:
        model = context.model
        for column, option in enumerate(variable.options):
            if option.action == "leave":
                continue
            if option.action == "duplicate" and context.folds_duplicates:
                link = context.claim_link(name, variable.position)
                model.diameter[link, column] = _folded_bore(option, link, model.network)
                continue
            if option.action == "duplicate" and option.diameter:
                link = context.claim_link(context.additions.duplicates[name], variable.position)
                model.diameter[link, column] = option.diameter * model.network.units.diameter
            else:
                link = context.claim_link(name, variable.position)
                model.diameter[link, column] = self._bore(option, link, model.network)
            if option.roughness:
                model.roughness[link, column] = option.roughness
            if option.rating and model.diameter[link, column]:
                context.rate(link, column, option.rating)

    def distance_from_built(self, option: PipeOption, name: str, context: DecisionContext) -> float:
        network = context.network
        link = network.link_index[name]
        return abs(self._bore(option, link, network) - _todays_bore(link, network))

    def start_options(
        self, variable: Variable[PipeOption], context: DecisionContext
    ) -> StartOptions:
        network = context.network
        link = network.link_index[self.leading_element(variable, context)]
        nearest = self.as_built_option(variable, context)
        next_larger = min(nearest + 1, len(variable.options) - 1)
        no_smaller = nearest
        if (
            self._bore(variable.options[nearest], link, network)
            < _todays_bore(link, network) - 1e-6
        ):
            no_smaller = next_larger
        untouched = nearest
        if "leave" in self.actions:
            untouched = [option.action for option in variable.options].index("leave")
        return StartOptions(nearest, no_smaller, next_larger, untouched)

    def work(self, option: PipeOption, name: str, context: DecisionContext) -> tuple[str, WorkKind]:
        if option.action == "duplicate":
            return context.additions.duplicates[name], WorkKind.LAID
        link = context.network.link_index[name]
        if option.action in ("leave", "none") or not self._bore(option, link, context.network):
            return name, WorkKind.NONE
        if option.action == "clean":
            return name, WorkKind.RENOVATED
        return name, WorkKind.LAID

    def write(
        self, option: PipeOption, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        if option.action == "leave":
            return
        if option.action == "duplicate":
            line = [*_duplicate_line(name, editor, context), "Open"]
            editor.add("PIPES", line)
            editor.set_status(line[0], "Open")
        else:
            line = editor.edit("PIPES", name)
            link = context.network.link_index[name]
            is_open = self._bore(option, link, context.network) > 0
            if is_open != context.network.can_flow[link]:
                editor.set_pipe_open(name, is_open)
        if option.diameter:
            line[PIPE_DIAMETER] = number_text(option.diameter)
        if option.roughness:
            line[PIPE_ROUGHNESS] = number_text(option.roughness)

    def choice(
        self, variable: Variable[PipeOption], number: int, name: str, context: DecisionContext
    ) -> Choice:
        network = context.network
        option = variable.options[number]
        link = network.link_index[name]
        length = round(float(network.length[link] / network.units.length), 8)
        if self._stays_closed(link, context):
            return Choice("pipe", name, "leave", 0.0, None, None, length)
        old_diameter = round(float(network.diameter[link] / network.units.diameter), 8)
        old_roughness = round(float(network.roughness[link]), 8)
        diameter = roughness = None
        if option.action != "none":
            diameter = float(option.diameter or old_diameter)
            roughness = float(option.roughness or old_roughness)
        cost = option.cost * length
        choice = Choice("pipe", name, option.action, cost, diameter, roughness, length)
        choice.name = option.name
        choice.pressure_class = option.pressure_class
        choice.is_duplicate = option.action == "duplicate"
        if network.can_flow[link]:
            choice.old_diameter = old_diameter
        choice.is_change = _is_change(choice, old_roughness)
        choice.bill_item = _bill_item(choice)
        return choice

    @classmethod
    def input_warnings(
        cls, variables: Sequence[Variable[PipeOption]], context: DecisionContext
    ) -> Iterator[str]:
        model = context.model
        is_own = np.isin(model.link_variable, [variable.position for variable in variables])
        shut = np.flatnonzero(is_own & ~model.diameter.any(axis=1))
        if len(shut):
            yield (
                f"{len(shut)} of the pipes to size, such as {model.network.link_ids[shut[0]]!r}, "
                "are closed in the file and stay closed, at no cost. To let the search lay or omit "
                "them, give them the actions 'none' and 'size'."
            )


def _todays_bore(link: int, network: Network) -> float:
    if not network.can_flow[link]:
        return 0.0
    return network.diameter[link]


def _folded_bore(option: PipeOption, link: int, network: Network) -> float:
    """Of one pipe of today's roughness that carries as much as the two, by Hazen-Williams."""
    assert option.diameter is not None
    exponent = 4.871 / 1.852
    smoother_by = (option.roughness or network.roughness[link]) / network.roughness[link]
    beside = smoother_by * (option.diameter * network.units.diameter) ** exponent
    return float((_todays_bore(link, network) ** exponent + beside) ** (1 / exponent))


def _capacity(option: PipeOption, link: int, network: Network) -> float:
    if option.action == "none":
        return 0.0
    old_diameter = float(network.diameter[link])
    old_roughness = float(network.roughness[link])
    diameter = old_diameter
    if option.diameter:
        diameter = option.diameter * network.units.diameter
    capacity = _conveyance(diameter, option.roughness or old_roughness, network)
    if option.action == "duplicate":
        capacity += _conveyance(old_diameter, old_roughness, network)
    return capacity


def _conveyance(diameter: float, roughness: float, network: Network) -> float:
    """Proportional to the flow at a given hydraulic gradient."""
    if network.formula == Formula.HAZEN_WILLIAMS:
        return roughness * diameter**2.63
    if network.formula == Formula.CHEZY_MANNING:
        return diameter**2.667 / roughness
    wall = roughness * 0.001 * network.units.length / (3.7 * diameter)
    return -(diameter**2.5) * np.log10(min(wall + 1e-4, 0.5))


def _duplicate_line(name: str, editor: InpEditor, context: DecisionContext) -> list[str]:
    """Like its original's, up to the status. Earlier releases gave it no minor loss."""
    original = editor.words("PIPES", name)
    minor_loss = minor_loss_of(original)
    shares_fittings = context.rules > 1 and context.is_corrected
    if not shares_fittings or minor_loss[0].isalpha() or not float(minor_loss):
        minor_loss = "0"
    return [context.additions.duplicates[name], *original[1:PIPE_MINOR_LOSS], minor_loss]


def _is_change(choice: Choice, old_roughness: float) -> bool:
    if choice.action == "leave":
        return False
    if choice.action == "none":
        return choice.old_diameter is not None
    if choice.action == "size":
        return choice.diameter != choice.old_diameter or choice.roughness != old_roughness
    return True


def _bill_item(choice: Choice) -> str:
    is_work = choice.is_change and choice.action != "none"
    if not (choice.cost or is_work):
        return ""
    if choice.action == "size":
        return "pipe: lay"
    return f"pipe: {choice.action}"


def left_as_built(
    variables: Sequence[Variable], network: Network, usual: np.ndarray
) -> list[Variable]:
    """A variable for each pipe of the network, whose one option leaves it.

    That is free where the pipe could be left anyway. Where it must be sized, it costs what its own
    diameter would, read between the `usual[variable, option]` sizes: a fair cost to compare with.
    """
    curves: dict[tuple[int, bytes], np.ndarray] = {}  # pipes that are alike share their options
    curve_of: dict[str, np.ndarray] = {}
    for variable in variables:
        if isinstance(variable.decision, Pipes) and "leave" not in variable.decision.actions:
            is_usual = usual[variable.position]
            key = id(variable.options), is_usual.tobytes()
            if key not in curves:
                curves[key] = _price_curve(list(compress(variable.options, is_usual)))
            curve_of |= dict.fromkeys(variable.ids, curves[key])
    leaving = Pipes(actions=("leave",))
    left: list[Variable] = []
    for link in np.flatnonzero(network.is_pipe):
        name = network.link_ids[link]
        price = 0.0
        if name in curve_of and curve_of[name].size and network.can_flow[link]:
            diameter = round(network.diameter[link] / network.units.diameter, 8)
            price = float(np.interp(diameter, *curve_of[name]))
        cost = np.array([price * network.length[link] / network.units.length])
        left.append(leaving.variable(len(left), (name,), [PipeOption("leave", price)], cost))
    if not left:  # the engines read one variable at least
        left.append(leaving.variable(0, (), [PipeOption("leave")], np.zeros(1)))
    return left


def _price_curve(options: Sequence[PipeOption]) -> np.ndarray:
    """The diameters that can be laid in a pipe's place, and the least price of each."""
    prices: dict[float, float] = {}
    for option in options:
        if option.diameter and option.action != "duplicate":
            prices[option.diameter] = min(option.cost, prices.get(option.diameter, np.inf))
    return np.array(sorted(prices.items())).T
