"""What a kind of decision must know, and the variables that it makes."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import ClassVar, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.practice.mains import mains_among
from wds_problems.definition.selection import NODE_ELEMENTS
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.hydraulics.model.streets import WorkKind
from wds_problems.words import Caution


class Priced(Protocol):
    """An option of any kind."""

    @property
    def cost(self) -> float: ...


Option = TypeVar("Option", bound=Priced)


class _VariableFields(NamedTuple, Generic[Option]):
    kind: str
    ids: tuple[str, ...]
    options: Sequence[Option]
    costs: np.ndarray


class Variable(_VariableFields[Option]):
    """One choice, which applies to each of `ids`: elements of this `kind`.

    The `options` are in order of rising capacity. `costs[option]` is for all the elements together.
    `position` is its column in X. `Decision.variable` makes one.
    """

    decision: "BaseDecision[Option]"
    position: int

    @property
    def is_on_nodes(self) -> bool:
        return self.decision.element in NODE_ELEMENTS

    @property
    def is_pipe_size(self) -> bool:
        return self.decision.sizes_pipes


class SharedCost(Protocol):
    """A cost that follows from several variables, which may be those of different decisions."""

    @property
    def name(self) -> str:
        """In the bill."""

    @property
    def asset(self) -> str:
        """The kind whose life it has."""

    def of(self, options: np.ndarray) -> np.ndarray:
        """For each design of `options[variable, design]`."""

    def fingerprint(self) -> list[object]: ...


class StartOptions(NamedTuple):
    """A variable's option in each of the designs that a search starts from."""

    as_built: int
    no_smaller: int
    next_larger: int
    untouched: int


class BaseDecision(ABC, Generic[Option]):
    """A kind of decision is a frozen pydantic dataclass whose fields are what the user states.

    It has `select` and `together` among them, and sets the class variables:

    table: its name in a project file, as in [[pumps]].
    element: what `select` picks from: pipe, pump, valve, link, tank or junction.
    option_type: the class of the `options` that a project lists, if it does.
    aspect: empty if it decides what the element is, which is what maps show. Otherwise what else,
        such as its schedule. Decisions may select one element only if their aspects differ.
    sizes_pipes: whether it selects pipes, and its options differ only in their bores and roughness.
        The search predicts those, and tries other options one by one.
    has_tables: whether the model's tables have a column for each of its options.

    Options and files are in the network's units, and the model is in SI. `variables` are one
    decision's, and `x` has one design's option for every variable of the problem.
    """

    table: ClassVar[str]
    element: ClassVar[str]
    option_type: ClassVar[type | None] = None
    aspect: ClassVar[str] = ""
    sizes_pipes: ClassVar[bool] = False
    has_tables: ClassVar[bool] = True

    select: Sequence[str]
    together: bool

    @property
    def asset(self) -> str:
        """The kind whose life its capital is spread over."""
        return self.element

    def add_equipment(self, context: DecisionContext) -> None:
        """Gives `context.additions` any new pumps, valves or tanks, before anything is selected."""

    def selected(self, context: DecisionContext) -> list[str]:
        """The ids of the elements that it decides on."""
        return context.selector(self.element, context.network).select_ids(self.select, self.table)

    @abstractmethod
    def variables(
        self, names: Sequence[str], first_position: int, context: DecisionContext
    ) -> Iterator[Variable[Option]]:
        """For the elements that it selects."""

    def variable(
        self, position: int, names: tuple[str, ...], options: Sequence[Option], costs: np.ndarray
    ) -> Variable[Option]:
        variable = Variable(self.element, names, options, costs)
        variable.decision = self
        variable.position = position
        return variable

    def joint_cost(
        self, variables: Sequence[Variable[Option]], options: np.ndarray
    ) -> np.ndarray | None:
        """For each design, any cost that its variables cause together, beyond their options' own.

        `options[variable.position]` is that variable's option in each design.
        """
        return None

    def shared_costs(
        self, variables: Sequence[Variable[Option]], context: DecisionContext
    ) -> list[SharedCost]:
        """Those that depend on other decisions too. It is asked once the model is wired."""
        return []

    def embodied_carbon(self, variable: Variable[Option], context: DecisionContext) -> np.ndarray:
        """By option, the kg of CO2-e that it takes to build; NaN where that is not given."""
        return np.zeros(len(variable.options))

    def traits(self, option: Option) -> tuple[Hashable, ...]:
        """What its options differ in, if that is several things that a search can change apart."""
        return ()

    def work(self, option: Option, name: str, context: DecisionContext) -> tuple[str, WorkKind]:
        """If it `sizes_pipes`: the link in which an option does any work, and what kind."""
        return name, WorkKind.NONE

    @classmethod
    def input_warnings(
        cls, variables: Sequence[Variable[Option]], context: DecisionContext
    ) -> Iterable[str]:
        """What a user should hear before any search, of all the variables of this kind."""
        return ()

    def add_elements(self, variable: Variable[Option], context: DecisionContext) -> None:
        """Gives `context.additions` the nodes, links and curves that any of its options needs."""

    def scheduled_links(
        self, variables: Sequence[Variable[Option]], context: DecisionContext
    ) -> list[str]:
        """Those whose controls, rules and patterns it replaces with a programme."""
        return []

    def most_starts(self, variables: Sequence[Variable[Option]]) -> dict[str, int]:
        """In a day, for the pumps that it limits."""
        return {}

    @abstractmethod
    def wire_all(self, variables: Sequence[Variable[Option]], context: DecisionContext) -> None:
        """Tells `context.model` what each option does."""

    @abstractmethod
    def start_options(self, variable: Variable[Option], context: DecisionContext) -> StartOptions:
        """Where a search starts."""

    @abstractmethod
    def write_all(
        self,
        variables: Sequence[Variable[Option]],
        x: np.ndarray,
        editor: InpEditor,
        context: DecisionContext,
    ) -> None:
        """Edits the user's file so that EPANET then solves this design."""

    @abstractmethod
    def choices(
        self, variables: Sequence[Variable[Option]], x: np.ndarray, context: DecisionContext
    ) -> Iterator[Choice]:
        """What the design means for each element."""

    @classmethod
    def cautions(cls, chosen: dict[str, Option], context: DecisionContext) -> Iterable[Caution]:
        """What an engineer should know of the options that all decisions of this kind chose."""
        return ()


class Decision(BaseDecision[Option]):
    """The usual kind: an element takes one option, whatever others take. `name` is its id."""

    # Its options, and their order.

    @abstractmethod
    def offered(self, names: Sequence[str], context: DecisionContext) -> Sequence[Option]:
        """The options, in any order. Raises `InputError` if they do not fit the elements."""

    @abstractmethod
    def capacity(self, option: Option, names: Sequence[str], context: DecisionContext) -> float:
        """Any measure by which more delivers more water. A variable's options are sorted by it."""

    def likeness(self, name: str, context: DecisionContext) -> Hashable:
        """Elements that are alike in this put the options in the same order, which saves time."""
        return name

    def quantity(self, names: Sequence[str], context: DecisionContext) -> float:
        """What an option's `cost` is multiplied by, for these elements together."""
        return len(names)

    def variables(
        self, names: Sequence[str], first_position: int, context: DecisionContext
    ) -> Iterator[Variable[Option]]:
        """One for each element or main, or one for all `together`. A kind may make more."""
        options = self.offered(names, context)
        groups: list[tuple[str, ...]] = [(name,) for name in names]
        if self.together and names:
            groups = [tuple(names)]
        elif self.sizes_pipes and context.groups_mains and names:
            groups = mains_among(names, context.network)
        orders: dict[Hashable, tuple[list[Option], np.ndarray]] = {}
        for position, group in enumerate(groups, first_position):
            likeness = tuple(self.likeness(name, context) for name in group)
            if likeness not in orders:
                ordered = sorted(options, key=lambda each: self.capacity(each, group, context))
                orders[likeness] = ordered, np.array([option.cost for option in ordered])
            ordered, prices = orders[likeness]
            yield self.variable(position, group, ordered, prices * self.quantity(group, context))

    def embodied_carbon(self, variable: Variable[Option], context: DecisionContext) -> np.ndarray:
        """From the options' `carbon`, which is for the same quantity as their cost."""
        given = np.array([getattr(option, "carbon", None) for option in variable.options], float)
        given[np.isnan(given) & (variable.costs == 0)] = 0.0
        return given * self.quantity(variable.ids, context)

    # Its wiring into the model.

    @abstractmethod
    def wire(self, variable: Variable[Option], name: str, context: DecisionContext) -> None:
        """Fills the element's rows of `context.model`, with one column for each option."""

    def wire_all(self, variables: Sequence[Variable[Option]], context: DecisionContext) -> None:
        for variable in variables:
            for name in variable.ids:
                self.wire(variable, name, context)

    # What is built, and where a search starts.

    @abstractmethod
    def distance_from_built(self, option: Option, name: str, context: DecisionContext) -> float:
        """0 for an option that leaves the element as it is; more, the more it differs."""

    def start_options(self, variable: Variable[Option], context: DecisionContext) -> StartOptions:
        """By default, every start keeps what is built."""
        built = self.as_built_option(variable, context)
        return StartOptions(built, built, built, built)

    def leading_element(self, variable: Variable[Option], context: DecisionContext) -> str:
        """The one that its starts go by. Of a main it is the widest pipe, so none gets narrower."""
        if self.together or not self.sizes_pipes:
            return variable.ids[0]
        network = context.network
        return max(variable.ids, key=lambda name: network.diameter[network.link_index[name]])

    def as_built_option(self, variable: Variable[Option], context: DecisionContext) -> int:
        """The nearest to what is built; of several, the cheapest."""
        name = self.leading_element(variable, context)
        distances = [self.distance_from_built(each, name, context) for each in variable.options]
        return int(np.lexsort((variable.costs, np.round(distances, 9)))[0])

    # The answer: design.inp, and words for the report.

    @abstractmethod
    def write(self, option: Option, name: str, editor: InpEditor, context: DecisionContext) -> None:
        """Edits the user's file so that EPANET then solves what `wire` says of this option."""

    def write_all(
        self,
        variables: Sequence[Variable[Option]],
        x: np.ndarray,
        editor: InpEditor,
        context: DecisionContext,
    ) -> None:
        for variable in variables:
            for name in variable.ids:
                self.write(variable.options[x[variable.position]], name, editor, context)

    def choices(
        self, variables: Sequence[Variable[Option]], x: np.ndarray, context: DecisionContext
    ) -> Iterator[Choice]:
        for variable in variables:
            for name in variable.ids:
                yield self.choice(variable, int(x[variable.position]), name, context)

    def is_change(self, option: Option, name: str, context: DecisionContext) -> bool:
        return bool(option.cost or round(self.distance_from_built(option, name, context), 9))

    def work(self, option: Option, name: str, context: DecisionContext) -> tuple[str, WorkKind]:
        """By default, any change renovates the pipe."""
        if self.is_change(option, name, context):
            return name, WorkKind.RENOVATED
        return name, WorkKind.NONE

    def describe(self, option: Option) -> str:
        """For the column `action`. By default, the fields that the user gave."""
        said = []
        for key, value in vars(option).items():
            if key not in ("cost", "carbon") and value is not None:
                said.append(f"{key} {_value_text(value)}")
        return ", ".join(said) or "leave"

    def choice(
        self, variable: Variable[Option], number: int, name: str, context: DecisionContext
    ) -> Choice:
        """What the option of this number means for one element."""
        option = variable.options[number]
        action = self.describe(option)
        cost = float(option.cost * self.quantity([name], context))
        choice = Choice(self.element, name, action, cost)
        if not self.aspect and not choice.is_node:
            choice = _with_pipe_sizes(choice, number, context)
        choice.aspect = self.aspect
        choice.is_change = self.is_change(option, name, context)
        if choice.is_change or cost:
            choice.bill_item = f"{self.element} {name}: {action}"
        return choice


def by_decision(variables: Iterable[Variable]) -> list[tuple[BaseDecision, list[Variable]]]:
    """Each decision with its variables, which follow one another."""
    groups = [list(own) for _, own in groupby(variables, lambda variable: id(variable.decision))]
    return [(own[0].decision, own) for own in groups]


def _value_text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(f"({x:g}, {y:g})" for x, y in value)
    return str(value)


def _with_pipe_sizes(choice: Choice, number: int, context: DecisionContext) -> Choice:
    """If it is on a pipe: those that the option of this number has in the model."""
    network = context.model.network
    link = network.link_index[choice.id]
    if not network.is_pipe[link]:
        return choice
    diameter = round(float(context.model.diameter[link, number] / network.units.diameter), 8)
    roughness = round(float(context.model.roughness[link, number]), 8)
    length = round(float(network.length[link] / network.units.length), 8)
    choice = choice._replace(diameter=diameter or None, roughness=roughness, length=length)
    if network.can_flow[link]:
        choice.old_diameter = round(float(network.diameter[link] / network.units.diameter), 8)
    return choice
