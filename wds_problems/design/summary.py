"""The parts that every kind of design shares when it is shown as text."""

import html
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from wds_problems.words import Caution, moment, money

MOST_IN_NOTEBOOK = 30
MOST_FAILURES = 10
LONG_CELL = 60  # letters

Row = dict[str, object]  # of a table, by the column's header


class _MarginFields(NamedTuple):
    limit: str
    where: str
    load: str
    value: float
    bound: float
    margin: float
    unit: str


class Margin(_MarginFields):
    """How well one limit is met: `margin` is negative if it is not.

    Over an extended period, `time` is when it is at its worst, in seconds from the start.
    """

    time: int | None = None
    start_clock = 0

    @property
    def element(self) -> str:
        return self.where.partition(" ")[0]

    @property
    def element_id(self) -> str:
        return self.where.partition(" ")[2]

    def at(self, time: int | None, start_clock: int = 0) -> "Margin":
        self.time = time
        self.start_clock = start_clock
        return self

    def __str__(self) -> str:
        where = self.where
        if self.load:
            where += f" in load {self.load}"
        if self.time is not None:
            where += f" at {moment(self.time, self.start_clock)}"
        verdict = "missed by"
        if self.margin >= 0:
            verdict = "margin"
        return (
            f"{self.limit.replace('_', ' ')} at {where}: {self.value:.3f} {self.unit} "
            f"against {self.bound:g} ({verdict} {abs(self.margin):.4g})"
        )


class Summary:
    """A design of any kind. `margins` holds every limit, the tightest first."""

    problem: Problem
    x: np.ndarray
    cost: float
    feasible: bool
    objectives: dict[str, float]
    margins: list[Margin]
    simulation = "a steady state"
    faults: Sequence[str] = ()
    is_yearly = False  # whether capital is counted as a cost a year
    worded_objectives: Sequence[str] = ("cost", "shortfall")  # which have sentences of their own

    @property
    def is_admissible(self) -> bool:
        """Whether it meets the problem's constraints, which with a budget are not its limits."""
        return self.feasible

    @property
    def proviso(self) -> str:
        """What the one word of the verdict would hide, if anything."""
        return ""

    @property
    def scope(self) -> str:
        """What it is feasible for, if it is known to fail beyond that."""
        return ""

    @property
    def verdict(self) -> str:
        word = "INFEASIBLE"
        if self.feasible:
            word = f"feasible {self.scope}".rstrip()
        if self.proviso:
            return f"{word}, {self.proviso}"
        return word

    @property
    def cautions(self) -> list[Caution]:
        return []

    @property
    def violations(self) -> list[Margin]:
        return [each for each in self.margins if each.margin < 0]

    def tightest(self, count: int) -> list[Margin]:
        """This many of each kind of limit, since margins in different units do not compare."""
        tightest = []
        for limit in dict.fromkeys(each.limit for each in self.margins):
            own = [each for each in self.margins if each.limit == limit]
            tightest += own[:count]
        return tightest

    def table(self) -> list[Row]:
        raise NotImplementedError

    def shown_rows(self) -> list[Row]:
        """The part of the table that is worth a reader's time."""
        return self.table()

    def against_today(self) -> list[str]:
        """How it compares with what is built, in sentences."""
        return []

    def _heading(self) -> str:
        return ""

    def _notes(self) -> list[str]:
        return []

    def _cost_line(self) -> str:
        cost = f"{self.cost:.7g}"
        if abs(self.cost) >= 1000:
            cost = money(self.cost)
        if self.is_yearly:
            cost += " a year"
        return f"Cost: {cost} ({self.verdict})"

    def _verdict(self) -> list[str]:
        lines = [self._cost_line()]
        for name, value in self.objectives.items():
            if name not in self.worded_objectives:
                lines.append(f"{name}: {value:.7g}")
        lines += [*self._notes(), *self.faults]
        if failed := self.violations:
            lines += failures_in_words(f"{len(failed)} limit(s) fail", failed, MOST_FAILURES)
        else:
            lines += [f"Tightest limit: {each}" for each in self.tightest(1)]
        return lines + self.against_today() + self._stress_lines()

    def _stress_lines(self) -> list[str]:
        return []

    def describe(self, most: int | None = 60) -> str:
        """The design as text, with at most this many rows of its table."""
        rows = "\n".join(filter(None, [self._heading(), format_table(self.shown_rows(), most)]))
        verdict = "\n".join([*self._verdict(), *(f"Caution: {each}" for each in self.cautions)])
        if not rows:
            return verdict
        return f"{rows}\n\n{verdict}"

    def __repr__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        cost, *lines = map(_inert, self._verdict())
        parts = [f"<p><b>{cost}</b></p>"]
        parts += [
            f"<p style='border-left:4px solid #b76e00;padding-left:.5em'>{_inert(each)}</p>"
            for each in self.cautions
        ]
        parts.append(f"<p>{'<br>'.join([*lines, _inert(self._heading())])}</p>")
        if rows := self.shown_rows():
            header, *body = table_cells(rows[:MOST_IN_NOTEBOOK])
            parts.append(
                f"<table><tr>{''.join(f'<th>{_inert(cell)}</th>' for cell in header)}</tr>"
            )
            parts += [
                f"<tr>{''.join(f'<td>{_inert(cell)}</td>' for cell in row)}</tr>" for row in body
            ]
            parts.append("</table>")
        if len(rows) > MOST_IN_NOTEBOOK:
            parts.append(
                f"<p>and {len(rows) - MOST_IN_NOTEBOOK:,} more rows: see <code>table()</code></p>"
            )
        # The classes keep a notebook from typesetting what stands between two dollar signs.
        return f"<div class='tex2jax_ignore mathjax_ignore'>{''.join(parts)}</div>"


def failures_in_words(heading: str, failed: list[Margin], most: int) -> list[str]:
    """The heading, and a line for each of the worst."""
    if len(failed) > most:
        heading += ", the worst being"
    return [f"{heading}:", *(f"  {each}" for each in failed[:most])]


def _inert(value: object) -> str:
    return html.escape(str(value))


def format_cell(value: object, column: str = "") -> str:
    if value is None:
        return ""
    if not isinstance(value, float):
        return str(value)
    if column in ("value", "bound", "margin") or "rating margin" in column:
        return f"{value:,.3f}"
    if abs(value) >= 1e4 or column.startswith(("cost", "capital", "length (")):
        return money(value)
    return f"{value:.6g}"


def table_cells(rows: list[Row]) -> list[list[str]]:
    """The header, then the rows as text."""
    cells = [list(rows[0])]
    for row in rows:
        cells.append([format_cell(value, column) for column, value in row.items()])
    return cells


def format_table(rows: list[Row], most: int | None) -> str:
    if not rows:
        return ""
    most = most or len(rows)
    cells = table_cells(rows[:most])
    widths = [_width(column) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
    if len(rows) > most:
        lines.append(f"and {len(rows) - most:,} more rows")
    return "\n".join(lines)


def _width(column: tuple[str, ...]) -> int:
    """A long text, such as a schedule, runs on without widening its column."""
    return max((len(cell) for cell in column if len(cell) <= LONG_CELL), default=0)
