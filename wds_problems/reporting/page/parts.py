"""What a section of the report is made of. A plain `str` is a paragraph.

All text is escaped, and sentences go through `prose.plain`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from wds_problems.design.summary import Row
from wds_problems.words import Caution

MOST_ROWS = 2000  # some forty printed pages

Fact = tuple[str, str]  # a label, and what is said under it


@dataclass(frozen=True)
class ReportTable:
    """A row's `place`, as ["node" or "link", id], is no column: a click on the row leads there.

    Columns whose names start with "cost", "capital" or "price" are money. With `has_total` the last
    row is the total, and the costs above it are rounded to add up to it. `rest` says where the rows
    beyond `MOST_ROWS` are. `has_prose` is for cells that are the tool's own sentences.
    """

    kind: ClassVar = "table"

    rows: Sequence[Row]
    id: str = ""
    title: str = ""
    note: str = ""
    has_total: bool = False
    has_prose: bool = False
    rest: str = ""

    def __bool__(self) -> bool:
        return bool(self.rows)


@dataclass(frozen=True)
class FactList:
    kind: ClassVar = "facts"

    rows: Sequence[Fact]
    id: str = ""
    title: str = ""

    def __bool__(self) -> bool:
        return bool(self.rows)


@dataclass(frozen=True)
class Points:
    """A list of sentences."""

    kind: ClassVar = "points"

    sentences: Sequence[str]

    def __bool__(self) -> bool:
        return bool(self.sentences)


@dataclass(frozen=True)
class CautionList:
    kind: ClassVar = "cautions"

    cautions: Sequence[Caution]

    def __bool__(self) -> bool:
        return bool(self.cautions)


@dataclass(frozen=True)
class Verbatim:
    """For a checker to type or compare, so it is not put in plain words."""

    kind: ClassVar = "verbatim"

    label: str
    text: str

    def __bool__(self) -> bool:
        return bool(self.text)


@dataclass(frozen=True)
class Picture:
    """`svg` is in base 64."""

    kind: ClassVar = "picture"

    description: str
    svg: str
    id: str = ""


@dataclass(frozen=True)
class Drawing:
    """One that the page's scripts make. `name` is its macro in report.html."""

    kind: ClassVar = "drawing"

    name: str


Part = str | ReportTable | FactList | Points | CautionList | Verbatim | Picture | Drawing


@dataclass(frozen=True)
class Section:
    """Empty parts are left out, and so is a section that has no others."""

    title: str
    parts: Sequence[Part]

    def __bool__(self) -> bool:
        return any(self.parts)
