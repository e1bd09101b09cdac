"""A design's works as numbered steps: as data, as a table and in notes."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.definition import Definition
from wds_problems.design.summary import Row, format_table
from wds_problems.design.twins import twin_cases
from wds_problems.words import in_a_row, listed, money

MOST_SHOWN = 60
MOST_ACTIONS = 3
LEAST_SUM = 0.005
VERBS = {"size": "lay", "none": "close"}


class WorkStep(NamedTuple):
    """One step, and the network after it. Step 0 is today, and has no `choices`.

    `mends`, `eases` and `breaks` name the limits that it meets, misses by less, and newly misses.
    `spent` is the cost so far. `shortfall` is None if the network does not balance.
    """

    number: int
    choices: list[Choice]
    cost: float
    mends: str
    eases: str
    breaks: str
    spent: float
    shortfall: float | None
    n_failing: int

    @property
    def elements(self) -> str:
        by_kind = defaultdict(list)
        for choice in self.choices:
            by_kind[choice.kind].append(choice.id)
        return "; ".join(
            listed(kind, list(dict.fromkeys(names))) for kind, names in by_kind.items()
        )

    @property
    def length(self) -> float | None:
        return sum(each.length or 0.0 for each in self.choices) or None

    @property
    def effect(self) -> str:
        parts = {"mends": self.mends, "eases": self.eases, "newly misses": self.breaks}
        return "; ".join(f"{verb} {what}" for verb, what in parts.items() if what)


@dataclass(frozen=True, eq=False, repr=False)
class OrderOfWorks:
    """The `steps` in which to build a design, so that each sum removes as much shortfall as it can.

    `unchanged` is paid for what stays as it is, and with the last step's `spent` it makes the
    `cost` of the works. If it `is_packaged`, neighbouring works share a step. The figures are those
    of `n_cases` loads. `rows()` gives the table, and `notes()` what goes with it.
    """

    definition: Definition
    steps: list[WorkStep]
    unchanged: float
    is_packaged: bool
    n_cases: int

    @property
    def cost(self) -> float:
        return self.steps[-1].spent + self.unchanged

    def __repr__(self) -> str:
        return "\n".join([format_table(self.rows(), MOST_SHOWN), *self.notes()])

    def rows(self) -> list[Row]:
        """One a step, and a last one for anything that is paid for but stays as it is."""
        rows = [self._row(step, self._action(step)) for step in self.steps]
        if abs(self.unchanged) >= LEAST_SUM:
            rest = self.steps[-1]._replace(choices=[], mends="", eases="", breaks="")
            rest = rest._replace(cost=self.unchanged, spent=self.cost)
            rows.append(self._row(rest, "what stays at its present size") | {"step": None})
        return rows

    def _row(self, step: WorkStep, action: str) -> Row:
        return {
            "step": step.number,
            "elements": step.elements,
            "action": action,
            f"length ({self.definition.units.length_name})": step.length,
            "cost": step.cost,
            "effect": step.effect,
            "cost so far": step.spent,
            f"shortfall left ({self.definition.shortfall.unit})": step.shortfall,
            "limits failing": step.n_failing,
        }

    def _action(self, step: WorkStep) -> str:
        if not step.choices:
            return "today"
        if all(each.aspect == "schedule" for each in step.choices):
            return "run to the new schedule"
        unit = self.definition.units.diameter_name
        actions = list(dict.fromkeys(_in_words(each, unit) for each in step.choices))
        if len(actions) > MOST_ACTIONS:
            return f"{len(step.choices):,} works"
        return "; ".join(actions)

    def notes(self) -> list[str]:
        definition = self.definition
        notes = ["Each step is judged under the stated loads, with all the steps before it built."]
        checks = []
        if definition.lasting:
            checks.append("the days that follow")
        if definition.fine_step:
            checks.append("the fine step")
        twins = twin_cases(definition.model)
        if twins:
            checks.append("the second accuracy")
        if definition.model.ratings:
            checks.append("pressure ratings")
        if definition.practice.least_length or definition.practice.taper:
            checks.append("the rules of practice")
        if checks:
            notes.append(f"Only the finished design is checked for {in_a_row(checks)}.")
        if definition.lasting:
            notes.append("So these shortfalls leave out what is added for not lasting.")
        if twins:
            notes.append("So these shortfalls leave out what is missed at that accuracy.")
        if any(case.is_settled for case in definition.model.cases):
            notes.append("At every step, fires and outages find the finished design's tank levels.")
        n_stated = len(definition.model.drawn_cases) - len(twins)
        if self.n_cases < n_stated:
            notes.append(f"To save time, it takes {self.n_cases:,} of the {n_stated:,} loads.")
        if self.is_packaged:
            notes.append("The works are so many that those which lie together share a step.")
        if definition.practice.site_cost:
            notes.append("The cost of a site is paid with the first step that works there.")
        if definition.model.standby:
            notes.append("A station's standby power is bought in one step.")
        if definition.context.annuity.is_yearly:
            notes.append("Each cost is for a year.")
        others = []
        if definition.energy:
            others.append("pumping")
        if definition.fixed_cost:
            others.append(f"the fixed cost of {money(definition.fixed_cost)}")
        if others:
            notes.append(f"The sums are those of the works, without {' or '.join(others)}.")
        return notes


def _in_words(choice: Choice, unit: str) -> str:
    if choice.kind != "pipe" or choice.aspect:
        return choice.action
    verb = VERBS.get(choice.action, choice.action)
    is_laid = choice.action in ("size", "replace", "duplicate")
    if not (is_laid and choice.diameter):
        return verb
    if choice.action != "size":
        verb += " with"
    return f"{verb} {choice.diameter:g} {unit} {choice.pressure_class}".rstrip()
