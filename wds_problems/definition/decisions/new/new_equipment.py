"""What the decisions on new tanks, pumps and valves share."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.decisions.context import DecisionContext
from wds_problems.definition.decisions.decision import Decision, Priced, Variable
from wds_problems.formats.inp_editor import InpEditor, number_text

Built = TypeVar("Built", bound=Priced)


@dataclass(frozen=True)
class NotBuilt:
    """The option of doing without."""

    cost: float = 0.0


class NewEquipmentDecision(Decision[Built | NotBuilt], Generic[Built]):
    """Its `select` picks the sites, which are elements of the kind `site`.

    Its variables have the ids of the new elements. Those are in the model's network in any case.
    """

    site: ClassVar[str]

    def sites(self, context: DecisionContext) -> list[str]:
        return context.selector(self.site, context.network).select_ids(self.select, self.table)

    @abstractmethod
    def new_ids(self, site: str, context: DecisionContext) -> list[str]:
        """Of the elements that it offers there."""

    def placed(self, context: DecisionContext) -> Iterator[tuple[str, str]]:
        """Each new element's id with its site, which `context.additions` is told of."""
        for site in self.sites(context):
            for name in self.new_ids(site, context):
                context.additions.place(self.element, name, site)
                yield name, site

    def selected(self, context: DecisionContext) -> list[str]:
        return [name for site in self.sites(context) for name in self.new_ids(site, context)]

    def site_of(self, name: str, context: DecisionContext) -> str:
        return context.additions.sites[self.element, name]

    def distance_from_built(
        self, option: Built | NotBuilt, name: str, context: DecisionContext
    ) -> float:
        if isinstance(option, NotBuilt):
            return 0.0
        return 1.0

    def work_in_words(self, option: Built, name: str, context: DecisionContext) -> str:
        return self.describe(option)

    def choice(
        self, variable: Variable[Built | NotBuilt], number: int, name: str, context: DecisionContext
    ) -> Choice:
        option = variable.options[number]
        if isinstance(option, NotBuilt):
            return Choice(self.element, name, "none", 0.0)
        action = self.work_in_words(option, name, context)
        choice = Choice(self.element, name, action, option.cost)
        choice.is_change = True
        choice.bill_item = f"{self.element} {name}: {action}"
        return choice

    def write(
        self, option: Built | NotBuilt, name: str, editor: InpEditor, context: DecisionContext
    ) -> None:
        if not isinstance(option, NotBuilt):
            self.build(option, name, editor, context)

    @abstractmethod
    def build(self, option: Built, name: str, editor: InpEditor, context: DecisionContext) -> None:
        """Adds it to the file."""


def add_point(editor: InpEditor, node: str, start: str, end: str, share: float) -> None:
    """Draws a new node at this share of the way from one node to another, if those are drawn."""
    if not (editor.has("COORDINATES", start) and editor.has("COORDINATES", end)):
        return
    try:
        first = [float(word) for word in editor.words("COORDINATES", start)[1:3]]
        last = [float(word) for word in editor.words("COORDINATES", end)[1:3]]
    except ValueError:  # the map will say so
        return
    point = [a + share * (b - a) for a, b in zip(first, last, strict=False)]
    editor.add("COORDINATES", [node, *map(number_text, point)])
