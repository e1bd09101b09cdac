"""The parts that every kind of design shares when it is shown as text."""

from typing import Any, NamedTuple


class Margin(NamedTuple):
    """How well one limit is met: `margin` is negative if it is not."""

    limit: str
    where: str
    load: str
    value: float
    bound: float
    margin: float
    unit: str

    def __str__(self) -> str:
        load = f" in load {self.load}" if self.load else ""
        verdict = "margin" if self.margin >= 0 else "missed by"
        return (
            f"{self.limit.replace('_', ' ')} at {self.where}{load}: {self.value:.3f} {self.unit} "
            f"against {self.bound:g} ({verdict} {abs(self.margin):.4g})"
        )

    @staticmethod
    def verdict(margins: "list[Margin]", most: int = 10) -> str:
        """The tightest limit, or those that fail. `margins` has the tightest first."""
        failed = [f"  {each}" for each in margins if each.margin < 0]
        if not failed:
            return f"Tightest limit: {margins[0]}"
        more = [f"  and {len(failed) - most} more"] if len(failed) > most else []
        return "\n".join([f"{len(failed)} limit(s) fail:", *failed[:most], *more])


def format_cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1e4 else f"{value:.6g}"
    return "" if value is None else str(value)


def format_table(rows: list[dict[str, Any]], most: int = 60) -> str:
    cells = [list(rows[0]), *([format_cell(value) for value in row.values()] for row in rows[:most])]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
    return "\n".join(lines + ([f"and {len(rows) - most} more rows"] if len(rows) > most else []))
