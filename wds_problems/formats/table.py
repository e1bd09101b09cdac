"""Tables of numbers, read as people and spreadsheets write them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from numbers import Real
from typing import Any

from wds_problems.errors import InputError
from wds_problems.formats.files import read_text
from wds_problems.units import LENGTHS

MAX_MEGABYTES = 10
MAX_TITLE_ROWS = 50
_DELIMITERS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(
    r"(?P<before>[^\d.,+-]*)(?P<digits>[-+]?[.,]?\d[\d.,' ]*?)(?P<exponent>e[-+]?\d+)?"
    r"(?:[.,]-)?\s*(?P<after>(?:[^\d.,'\s]\D*)?)",
    re.IGNORECASE,
)
_CURRENCY = r"(?:[A-Z]{0,3}¤|[A-Z]{3}|(?i:kr|zł|kč|rs|fr|r|euros?|dollars?|won)\.?)"


@dataclass(frozen=True)
class Column:
    """A column's meaning: the patterns that its header may match, the likeliest first."""

    name: str
    patterns: tuple[str, ...]
    required: bool = True


@dataclass
class Table:
    """The wanted columns of a table. `places[row]` names each row for messages."""

    name: str
    headers: dict[str, str]
    cells: dict[str, list[Any]]
    places: list[str]
    decimal: str | None

    def numbers(self, column: str) -> list[float]:
        return [self._number(cell, column, row) for row, cell in enumerate(self.cells[column])]

    def length_unit(self, column: str) -> float | None:
        """Metres in the unit that the header or the cells name, if they name one."""
        texts = [self.headers[column]]
        for cell in self.cells[column]:
            if isinstance(cell, str) and (match := _NUMBER.fullmatch(cell)):
                texts.append(match["after"])
        read = _priced_length_in if column == "cost" else _length_in
        sizes = {size for text in texts if (size := read(text))}
        if len(sizes) > 1:
            raise InputError(f"{self.name}: the {column} column mixes units. Use one throughout.")
        bracket = re.search(r"[(\[]([^)\]]+)[)\]]", self.headers[column])
        unknown = (
            bracket and not sizes and column != "cost" and bracket[1].lower() not in _QUALIFIERS
        )
        if unknown or any(map(math.isnan, sizes)):
            raise InputError(
                f"{self.name}: unknown unit in the column {self.headers[column]!r}. "
                "Use mm, cm, m, km, in or ft."
            )
        return sizes.pop() if sizes else None

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.name}, {self.places[row]}: {message}")

    def _number(self, cell: Any, column: str, row: int) -> float:
        if isinstance(cell, Real) and math.isfinite(cell):
            return float(cell)
        match = _NUMBER.fullmatch(str(cell))
        if match and _is_decoration(match["before"], match["after"]):
            digits = match["digits"]
            mark = self.decimal or _decimal_mark(digits)
            if mark is None and re.search("[.,]", digits):
                raise self.error(
                    row,
                    f"the {column} {cell!r} could hold a decimal mark or a thousands separator. "
                    "Remove thousands separators, or write one more decimal place.",
                )
            whole, _, fraction = digits.partition(mark or ".")
            grouped = re.fullmatch(r"[-+]?(\d*|\d{1,3}([.,' ]\d\d)*([.,' ]\d{3})+)", whole)
            if grouped and re.fullmatch(r"\d*", fraction):
                whole = re.sub("[.,' ]", "", whole)
                if math.isfinite(value := float(f"{whole}.{fraction}{match['exponent'] or ''}")):
                    return value
        hint = f" with {self.decimal!r} as its decimal mark" if self.decimal else ""
        raise self.error(row, f"the {column} is {cell!r}. Write a number{hint}.")


_PRICED = LENGTHS | {"kft": 1000 * LENGTHS["ft"]} | dict.fromkeys(("ml", "lm", "lfm", "rm"), 1.0)
_QUALIFIERS = ("internal", "inner", "inside", "nominal", "id", "dn", "-")


def _length_in(text: str) -> float | None:
    words = re.findall(r'[a-z]+|"', text.lower().replace("''", '"'))
    if "in" in words[:-1] and not re.search(r"(?i)\bin\.?\s*[)\]]", text):  # as in "length in m"
        words.remove("in")
    return next((LENGTHS[word] for word in reversed(words) if word in LENGTHS), None)


def _priced_length_in(text: str) -> float | None:
    """As in "$/ft", "per 100 m" or "Cost (ft)". NaN if it is priced per something unknown."""
    plain = re.sub(r"[.,]|\b(lin\w*|running)\b", "", text.lower().replace("_", " "))
    if per := re.findall(r"(?:/|\bper)\s*(\d*)\s*([a-z]+)", plain):
        known = [int(count or 1) * _PRICED[unit] for count, unit in per if unit in _PRICED]
        return known[-1] if known else None if per[-1][1] in ("unit", "length") else math.nan
    bracketed = re.search(r"[(\[](\w+)[)\]]", plain)
    return _PRICED.get(bracketed[1]) if bracketed else None


def _is_decoration(before: str, after: str) -> bool:
    """Whether only a currency and a unit surround the digits."""
    before, after = (
        "".join("¤" if unicodedata.category(c) == "Sc" else c for c in text if c != " ")
        for text in (before, after)
    )
    unit = "|".join(LENGTHS)
    return bool(
        re.fullmatch(f"({_CURRENCY}|DN|[Øø⌀])?", before)
        and re.fullmatch(f"{_CURRENCY}?(?i:(/|per)?({unit}))?", after)
    )


def _decimal_mark(digits: str) -> str | None:
    """The decimal mark, where the digits alone settle it: `1,234` does not."""
    marks = re.findall("[.,]", digits)
    if not marks or re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", digits):
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return marks[-1]


def read_table(source: Any, columns: list[Column], what: str) -> Table:
    """From a path, a DataFrame, or a mapping of headers to values."""
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return _from_columns({str(key): source[key] for key in source}, columns, what)
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"The {what} must be a path, a DataFrame or a dict, not {source!r}.")
    text = read_text(source, MAX_MEGABYTES)[0]
    for delimiter in _DELIMITERS:
        rows = _rows(text, delimiter, str(source))
        start = list(islice(rows, MAX_TITLE_ROWS))
        headers = [
            i for i, (_, row) in enumerate(start) if _find_columns(row, columns, str(source))
        ]
        if headers:
            # A title may use the columns' words too; the header is the last such row above figures.
            figures = [i for i, (_, row) in enumerate(start) if any(map(_NUMBER.fullmatch, row))]
            above = min(
                (i for i in figures if i > headers[0] and i not in headers), default=len(start)
            )
            index = max(i for i in headers if i < above)
            header, body = start[index][1], chain(start[index + 1 :], rows)
            found = _find_columns(header, columns, str(source))
            return _from_rows(str(source), header, found, body, delimiter)
    raise _no_header(str(source), columns)


def _no_header(name: str, columns: list[Column]) -> InputError:
    wanted = " and ".join(
        column.name for column in sorted(columns, key=lambda c: not c.required)[:2]
    )
    return InputError(f"{name} has no header row that names the columns {wanted}. Add one.")


def _rows(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":  # keeps a unit with its header
        text = re.sub(r"[ \t]+(?=[(\[])", "", text)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [_plain(cell) for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Save it as CSV.") from None


def _plain(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell.replace("″", '"').replace("”", '"'))
    cell = re.sub("[\u200b\ufeff]", "", cell).replace("−", "-").replace("’", "'")
    return re.sub(r"""^'(.*?)'?$|^="(.*)"$""", r"\1\2", cell.strip())


def _find_columns(header: list[str], columns: list[Column], name: str) -> dict[str, int]:
    plain = [unicodedata.normalize("NFKD", cell).encode("ascii", "ignore") for cell in header]
    words = [re.sub("[^a-z]+", " ", cell.decode().lower()).strip() for cell in plain]
    matches: dict[str, list[int]] = {}
    for column in columns:
        free = [i for i in range(len(words)) if not any(i in taken for taken in matches.values())]
        for pattern in column.patterns:
            if hits := [i for i in free if re.search(pattern, words[i])]:
                matches[column.name] = hits
                break
        if column.required and column.name not in matches:
            return {}
    if len(matches) < 2:  # a title, or a line split by the wrong delimiter
        return {}
    for column_name, hits in matches.items():
        if len(hits) > 1:
            listed = " and ".join(repr(header[i]) for i in hits)
            raise InputError(f"{name}: {listed} could each be the {column_name}. Keep only one.")
    return {column_name: hits[0] for column_name, hits in matches.items()}


def _from_rows(
    name: str,
    header: list[str],
    found: dict[str, int],
    rows: Iterator[tuple[int, list[str]]],
    delimiter: str,
) -> Table:
    table = Table(name, {key: header[i] for key, i in found.items()}, {}, [], None)
    table.cells = {key: [] for key in found}
    for line, row in rows:
        picked = {key: row[i] if i < len(row) else "" for key, i in found.items()}
        if row == header or not any(picked.values()) or _is_aside(row):
            continue
        if any(row[len(header) :]):
            raise InputError(
                f"{name}, line {line}: more cells than headers. If numbers hold commas, "
                "quote them or separate the columns with semicolons."
            )
        if not table.places and not re.search(r"\d", "".join(picked.values())):  # a row of units
            table.headers = {key: f"{table.headers[key]} {picked[key]}" for key in found}
        else:
            table.places.append(f"line {line}")
            for key, cell in picked.items():
                table.cells[key].append(cell)
    # Where points separate thousands, commas are decimal marks and cannot separate columns.
    return _with_decimal_mark(table, assume_point=delimiter == ",")


def _is_aside(row: list[str]) -> bool:
    """A comment, a row of totals, a rule, or a note in a row of its own."""
    filled = [cell for cell in row if cell]
    if re.match(r"(?i)#\s|(grand |sub)?(totals?|sum)\b", filled[0]) or not re.search(
        r"\w", "".join(row)
    ):
        return True
    return (
        len(filled) == 1
        and bool(re.search(r"[^\W\d]{3}", filled[0]))
        and not re.match(r"[\d#]", filled[0])
    )


def _from_columns(source: dict[str, Any], columns: list[Column], what: str) -> Table:
    header = list(source)
    if not (found := _find_columns(header, columns, what)):
        raise _no_header(f"The {what}", columns)
    cells = {key: source[header[i]] for key, i in found.items()}
    if len({len(cell) if hasattr(cell, "__len__") else 0 for cell in cells.values()} | {0}) != 2:
        raise InputError(f"The {what}'s columns must be lists of one length, with a row or more.")
    places = [f"row {row + 1}" for row in range(len(next(iter(cells.values()))))]
    headers = {key: header[i] for key, i in found.items()}
    table = Table(what, headers, {key: list(cell) for key, cell in cells.items()}, places, None)
    return _with_decimal_mark(table, assume_point=True)


def _with_decimal_mark(table: Table, assume_point: bool) -> Table:
    if not table.places:
        raise InputError(f"{table.name} has a header but no rows. Add them.")
    texts = [cell for cells in table.cells.values() for cell in cells if isinstance(cell, str)]
    digits = [match["digits"] for text in texts if (match := _NUMBER.fullmatch(text))]
    marks = {_decimal_mark(each) for each in digits} - {None}
    if len(marks) == 1:
        table.decimal = marks.pop()
    elif not marks and assume_point and not any("," in each for each in digits):
        table.decimal = "."
    return table
