"""Tables as text. Users' labels stay text in every format."""

import math
import re
from typing import Any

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


def _cell(value: Any, column: str) -> str:
    if not isinstance(value, float):
        return " ".join(str(value).split())
    if math.isnan(value):
        return ""
    digits = (
        3 if column in _FEW_DIGITS else 4 if column in ("hypervolume", "evaluations_to_best") else 7
    )
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:,.{digits}g}"


def cells(frame: Any) -> list[list[str]]:
    """The header, then each row."""
    rows = [[_cell(value, name) for name, value in row.items()] for row in frame.to_dict("records")]
    are_labels = frame.attrs.get("columns_are_labels")
    return [
        [str(name) if are_labels else str(name).replace("_", " ") for name in frame.columns],
        *rows,
    ]


def markdown(frame: Any) -> str:
    rows = [
        [re.sub(r"([\\|<*`\[&]|\b_|_\b)", r"\\\1", cell) for cell in row] for row in cells(frame)
    ]
    rows.insert(1, ["---:" if dtype.kind in "if" else "---" for dtype in frame.dtypes])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def latex(frame: Any) -> str:
    """A booktabs table."""
    header, *rows = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\"
        for row in cells(frame)
    )
    columns = "".join("r" if dtype.kind in "if" else "l" for dtype in frame.dtypes)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def csv(frame: Any) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: Any) -> Any:
        return re.sub(r"^(?=\s*[=+@-])", "'", cell) if isinstance(cell, str) else cell

    return frame.map(inert).rename(columns=inert).to_csv(index=False)
