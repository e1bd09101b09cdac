"""Tables as text. Users' labels stay text in every format."""

import math
import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
_LATEX |= {character: f"\\{character}" for character in "&%$#_{}"}
_FEW_DIGITS = (
    "seconds",
    "success_rate",
    "a12",
    "p",
    "p_holm",
    "std",
    "hypervolume_std",
    "igd",
    "igd_plus",
    "points",
)


def _cell(value: object, column: str) -> str:
    if not isinstance(value, float):
        return " ".join(str(value).split())
    if math.isnan(value):
        return ""
    digits = 7
    if column in _FEW_DIGITS:
        digits = 3
    elif column in ("hypervolume", "evaluations_to_best"):
        digits = 4
    if 10**digits <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}"


def _alignments(frame: "DataFrame", of_numbers: str, of_text: str) -> list[str]:
    return [of_numbers if dtype.kind in "if" else of_text for dtype in frame.dtypes]


def cells(frame: "DataFrame") -> list[list[str]]:
    """The header, then each row."""
    rows = [[_cell(value, name) for name, value in row.items()] for row in frame.to_dict("records")]
    header = [str(name) for name in frame.columns]
    if not frame.attrs.get("columns_are_labels"):
        header = [name.replace("_", " ") for name in header]
    return [header, *rows]


def markdown(frame: "DataFrame") -> str:
    rows = [
        [re.sub(r"([\\|<*`\[&]|\b_|_\b)", r"\\\1", cell) for cell in row] for row in cells(frame)
    ]
    rows.insert(1, _alignments(frame, "---:", "---"))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def latex(frame: "DataFrame") -> str:
    """A booktabs table."""
    header, *rows = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\"
        for row in cells(frame)
    )
    columns = "".join(_alignments(frame, "r", "l"))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def csv(frame: "DataFrame") -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: object) -> object:
        if isinstance(cell, str):
            return re.sub(r"^(?=\s*[=+@-])", "'", cell)
        return cell

    return frame.map(inert).rename(columns=inert).to_csv(index=False)
