"""The account of a price list's cells: each is used, or is reported as unused."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from wds_problems.errors import InputError
from wds_problems.formats.price_lists.sheet.grid import (
    HIDDEN_COLUMN,
    HIDDEN_ROW,
    STRUCK,
    USED,
    GridCell,
    GridRow,
    column_letters,
    settle,
)
from wds_problems.formats.price_lists.sheet.remarks import Remark, quoted

_MOST_NAMED = 4  # rows, for one cause
_MOST_QUOTED = 8
_WEIGHTY = {"per", "length", "factor", "change", "outside"}  # topics


@dataclass
class Ledger:
    """`doubts` are warnings, by kind. `rows_out` names the rows that are left out, by cause."""

    cells: list[GridCell] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)
    rows_out: dict[str, list[str]] = field(default_factory=dict)
    unused_columns: list[str] = field(default_factory=list)
    unread_sheets: list[str] = field(default_factory=list)
    refusals: list[InputError] = field(default_factory=list)  # of rows that were left out

    def leave_out(self, row: GridRow, cells: Iterable[GridCell], cause: str, told: str) -> None:
        """`told` is what the warning quotes of it."""
        settle(cells, f"left out {cause}")
        self.rows_out.setdefault(cause, []).append(f"{row.place} ({quoted(told, 50)})")

    def warnings(self) -> list[str]:
        """One for all that is left out, one for all that is unused, and the doubts."""
        found = []
        left_out = self._not_shown()
        for cause, rows in self.rows_out.items():
            left_out.append(f"{cause}: {listed(rows, _MOST_NAMED)}")
        if left_out:
            found.append(f"left out {'; '.join(left_out)}.")
        unused = self._open_remarks() + self.unused_columns
        if unused:
            found.append(
                f"this could change a price or a bore, and is not used, or only in part: "
                f"{listed(unused, _MOST_QUOTED)}."
            )
        return found + list(self.doubts.values())

    def _not_shown(self) -> list[str]:
        found = []
        for fate, things in ((HIDDEN_ROW, "row"), (HIDDEN_COLUMN, "column"), (STRUCK, "row")):
            cells = [cell for cell in self.cells if cell.fate == fate]
            places = [str(cell.line) for cell in cells]
            if fate == HIDDEN_COLUMN:
                places = [column_letters(cell.column) for cell in cells]
            count = len(set(places))
            if count > 1:
                things += "s"
            if places:
                named = listed(places, _MOST_NAMED)
                found.append(f"what is {fate}: {count} {things} ({named})")
        return found

    def _open_remarks(self) -> list[str]:
        """Those with a topic that nothing has dealt with, the likeliest to matter first."""
        by_text: dict[str, tuple[bool, str]] = {}
        for remark in self.remarks:
            is_left_out = remark.cells and all(cell.fate not in ("", USED) for cell in remark.cells)
            topics = remark.facts.topics - remark.settled
            if topics and not is_left_out:
                by_text.setdefault(remark.text, (not topics & _WEIGHTY, str(remark)))
        return [told for _, told in sorted(by_text.values(), key=lambda each: each[0])]

    def ignored(self) -> dict[str, list[GridCell]]:
        """Every cell that is not used, by cause."""
        found: dict[str, list[GridCell]] = {}
        for cell in self.cells:
            if cell.fate != USED:
                found.setdefault(cell.fate or "not used", []).append(cell)
        return found


def listed(items: Iterable[str], most: int) -> str:
    """The first few that differ, and how many more there are."""
    distinct = list(dict.fromkeys(items))
    text = ", ".join(distinct[:most])
    if len(distinct) > most:
        text += f" and {len(distinct) - most} more"
    return text
