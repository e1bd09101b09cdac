"""The parts that every kind of design shares when it is shown as text."""

import html
from collections.abc import Sequence
from typing import Any, NamedTuple

MOST_IN_NOTEBOOK = 30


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

    def at(self, time: int | None, start_clock: int = 0) -> "Margin":
        self.time, self.start_clock = time, start_clock
        return self

    def __str__(self) -> str:
        load = f" in load {self.load}" if self.load else ""
        load += "" if self.time is None else f" at {moment(self.time, self.start_clock)}"
        verdict = "margin" if self.margin >= 0 else "missed by"
        return (
            f"{self.limit.replace('_', ' ')} at {self.where}{load}: {self.value:.3f} {self.unit} "
            f"against {self.bound:g} ({verdict} {abs(self.margin):.4g})"
        )


class Caution(NamedTuple):
    """Something to know about a design, and what to do about it."""

    kind: str
    message: str
    cure: str

    def __str__(self) -> str:
        return f"{self.message} {self.cure}"


def listed(noun: str, names: list[str], most: int = 6) -> str:
    """As in 'pipe A', or 'pipes A, B and 7 more'."""
    if len(names) == 1:
        return f"{noun} {names[0]}"
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return f"{noun}s {', '.join(shown[:-1])} and {shown[-1]}"


def clock(seconds: int) -> str:
    """A time from the start as EPANET shows it, with the seconds only if there are any."""
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}".removesuffix(":00")


def time_of_day(seconds: int) -> str:
    seconds %= 24 * 3600
    return {0: "midnight, 00:00", 12 * 3600: "noon, 12:00"}.get(seconds, clock(seconds))


def moment(seconds: int, start_clock: int) -> str:
    """A time from the start, and by the clock too unless the file starts at midnight."""
    if not start_clock:
        return clock(seconds)
    return f"{clock(seconds)} from the start ({time_of_day(start_clock + seconds)} by the clock)"


class Summary:
    """A design of any kind. `margins` holds every limit, the tightest first."""

    cost: float
    feasible: bool
    objectives: dict[str, float]
    margins: list[Margin]
    simulation = "a steady state"
    faults: Sequence[str] = ()

    @property
    def proviso(self) -> str:
        """What the one word of the verdict would hide, if anything."""
        return ""

    @property
    def verdict(self) -> str:
        word = "feasible" if self.feasible else "INFEASIBLE"
        return f"{word}, {self.proviso}" if self.proviso else word

    @property
    def cautions(self) -> list[Caution]:
        return []

    @property
    def violations(self) -> list[Margin]:
        return [each for each in self.margins if each.margin < 0]

    def tightest(self, count: int) -> list[Margin]:
        """This many of each kind of limit, since margins in different units do not compare."""
        kinds = dict.fromkeys(each.limit for each in self.margins)
        return [m for kind in kinds for m in [m for m in self.margins if m.limit == kind][:count]]

    def table(self) -> list[dict[str, Any]]:
        raise NotImplementedError

    def shown_rows(self) -> list[dict[str, Any]]:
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
        cost = money(self.cost) if abs(self.cost) >= 1000 else f"{self.cost:.7g}"
        return f"Cost: {cost} ({self.verdict})"

    def _verdict(self) -> list[str]:
        lines = [self._cost_line()]
        lines += [
            f"{name}: {value:.7g}" for name, value in self.objectives.items() if name != "cost"
        ]
        lines += [*self._notes(), *self.faults]
        if failed := self.violations:
            lines.append(f"{len(failed)} limit(s) fail{', the worst being' * (len(failed) > 10)}:")
            lines += [f"  {each}" for each in failed[:10]]
        else:
            lines += [f"Tightest limit: {each}" for each in self.tightest(1)]
        return lines + self.against_today()

    def describe(self, most: int | None = 60) -> str:
        """The design as text, with at most this many rows of its table."""
        rows = "\n".join(filter(None, [self._heading(), format_table(self.shown_rows(), most)]))
        verdict = "\n".join([*self._verdict(), *(f"Caution: {each}" for each in self.cautions)])
        return f"{rows}\n\n{verdict}" if rows else verdict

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
            header, *body = _cells(rows[:MOST_IN_NOTEBOOK])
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


def _inert(value: Any) -> str:
    return html.escape(str(value))


def money(value: float) -> str:
    return f"{value:,.2f}"


def format_cell(value: Any, column: str = "") -> str:
    if isinstance(value, float):
        if column in ("value", "bound", "margin"):
            return f"{value:,.3f}"
        is_even = abs(value) >= 1e4 or column.startswith(("cost", "length ("))
        return money(value) if is_even else f"{value:.6g}"
    return "" if value is None else str(value)


def _cells(rows: list[dict[str, Any]]) -> list[list[str]]:
    return [
        list(rows[0]),
        *([format_cell(value, key) for key, value in row.items()] for row in rows),
    ]


def format_table(rows: list[dict[str, Any]], most: int | None) -> str:
    if not rows:
        return ""
    most = most or len(rows)
    cells = _cells(rows[:most])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
    return "\n".join(lines + ([f"and {len(rows) - most:,} more rows"] if len(rows) > most else []))
