"""The cells of an .xlsx workbook that hold a value.

openpyxl's reader makes an object of every style, string, name and empty cell, which takes minutes
on some small files. This reads only the parts that a table needs, and only when it needs them.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

from wds_problems.errors import InputError

MAX_ELEMENTS = 500_000  # of XML, in the parts that are read
MAX_SHEETS = 1000
_LONGEST_FORMAT = 255  # Excel's own limit
_RANGE = re.compile(r"([A-Z]+)(\d+):[A-Z]+(\d+)")
_RAISED = str.maketrans("123456789", "¹²³⁴⁵⁶⁷⁸⁹")
_TRUE = ("1", "true")

Place = tuple[int, int]  # a line, and a column from 0


@dataclass
class Markup:
    """What a sheet says beside its values. It is filled in as the rows are read."""

    hidden_lines: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[Place] = field(default_factory=set)
    struck_parts: dict[Place, str] = field(default_factory=dict)  # beside text that stands
    formats: dict[Place, str] = field(default_factory=dict)  # of numbers, if they add any text
    formulas: dict[Place, str] = field(default_factory=dict)  # of numbers, with what is saved
    comments: dict[Place, str] = field(default_factory=dict)


class _Style(NamedTuple):
    number_format: str = ""
    is_struck: bool = False


class _Text(NamedTuple):
    standing: str
    struck: str


class Cell(NamedTuple):
    """Columns count from 0. A cell that is merged downwards has a `last_line` below its own."""

    column: int
    value: object  # text, a number, a truth value, a date or a time
    number_format: str
    last_line: int


class Workbook:
    """`parts` pairs each visible sheet's title with the name of its part in the archive."""

    def __init__(self, path: Path, most_megabytes: int) -> None:
        self.path = path
        self.most_megabytes = most_megabytes
        self._n_bytes = 0
        self._n_elements = 0
        self._texts: dict[int, _Text] = {}
        with self._refusing_damage():
            self._archive = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
            self._present = set(self._archive.namelist())
            main = self._linked("").get("officeDocument", "xl/workbook.xml")
            book = self._xml(main)
            self._links = self._linked(main)
            self._prefix = book.tag.removesuffix("workbook")
            self._is_from_1904 = any(
                each.get("date1904") in _TRUE for each in self._all(book, "workbookPr")
            )
            self.parts = self._visible_sheets(book)
        if len(self.parts) > MAX_SHEETS:
            raise self.too_large(f"{MAX_SHEETS:,} sheets")

    def too_large(self, limit: str) -> InputError:
        """The refusal of a workbook that is over this limit."""
        return InputError(
            f"{self.path} holds over {limit}, the limit. Keep only the table, in a new workbook "
            "or as CSV."
        )

    def rows(self, part: str, n_columns: int, markup: Markup) -> Iterator[tuple[int, list[Cell]]]:
        """Each line that has values in its first `n_columns`, with their cells."""
        with self._refusing_damage():
            sheet = self._xml(part)
            line = 0
            last_lines = self._merged_down(sheet)
            markup.hidden_columns = self._hidden_columns(sheet, n_columns)
            markup.comments = self._comments(part)
            for row in self._all(sheet, "row"):
                line = int(float(row.get("r", line + 1)))
                if _is_hidden(row, "ht"):
                    markup.hidden_lines.add(line)
                cells = []
                for column, cell in _in_columns(row, n_columns):
                    content = self._content(cell, (line, column), markup)
                    if content is not None:
                        cells.append(Cell(column, *content, last_lines.get((line, column), line)))
                if cells:
                    yield line, cells

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception:  # the archive, its XML and the values each fail in ways of their own
            raise InputError(
                f"{self.path} is not a workbook that can be read. Save it as .xlsx or CSV."
            ) from None

    def _xml(self, part: str) -> Element:
        size = self._archive.getinfo(part).file_size
        self._n_bytes += size
        if self._n_bytes > self.most_megabytes * 1e6:
            raise self.too_large(f"{self.most_megabytes} MB")
        with self._archive.open(part) as file:
            text = file.read(size)
        self._n_elements += text.count(b"<") - text.count(b"</")
        if self._n_elements > MAX_ELEMENTS:
            raise self.too_large(f"{MAX_ELEMENTS:,} cells, styles and other items")
        if b"<!DOCTYPE" in text.replace(b"\0", b""):  # in UTF-16 too
            raise ValueError("Its entities could expand past any limit.")
        return fromstring(text)

    def _all(self, parent: Element, name: str) -> Iterator[Element]:
        return parent.iter(self._prefix + name)

    def _linked(self, part: str) -> dict[str, str]:
        """The parts that this one refers to: worksheets by their id, and the others by kind."""
        folder = posixpath.dirname(part)
        links = {}
        for link in self._xml(_links_of(part)):
            kind = link.get("Type", "").rpartition("/")[2]
            target = posixpath.join("/", folder, link.get("Target", ""))
            linked_part = posixpath.normpath(target)[1:]
            if kind == "worksheet":
                links[link.attrib["Id"]] = linked_part
            else:
                links[kind] = linked_part
        return links

    def _visible_sheets(self, book: Element) -> list[tuple[str, str]]:
        found = []
        for sheet in self._all(book, "sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            is_visible = sheet.get("state", "visible") == "visible"
            if is_visible and self._links.get(link) in self._present:
                found.append((sheet.attrib["name"], self._links[link]))
        return found

    def _merged_down(self, sheet: Element) -> dict[tuple[int, int], int]:
        """The last line of each merged range, by its first line and column."""
        last_lines = {}
        for merged in self._all(sheet, "mergeCell"):
            if match := _RANGE.fullmatch(merged.get("ref", "")):
                letters, first_line, last_line = match.groups()
                last_lines[int(first_line), _column(letters)] = int(last_line)
        return last_lines

    def _hidden_columns(self, sheet: Element, n_columns: int) -> set[int]:
        hidden: set[int] = set()
        for each in self._all(sheet, "col"):
            if _is_hidden(each, "width"):
                first = max(int(each.attrib["min"]) - 1, 0)
                hidden.update(range(first, min(int(each.attrib["max"]), n_columns)))
        return hidden

    def _comments(self, part: str) -> dict[Place, str]:
        if _links_of(part) not in self._present:
            return {}
        linked = self._linked(part).get("comments")
        if linked not in self._present:
            return {}
        comments = {}
        for each in self._all(self._xml(linked), "comment"):
            if match := re.match(r"([A-Z]+)(\d+)", each.get("ref", "")):
                texts = [text.text or "" for text in self._all(each, "t")]
                comments[int(match[2]), _column(match[1])] = "".join(texts)
        return comments

    def _optional(self, kind: str) -> Element:
        part = self._links.get(kind)
        if part in self._present:
            return self._xml(part)
        return Element("absent")

    @cached_property
    def _strings(self) -> list[Element]:
        return list(self._all(self._optional("sharedStrings"), "si"))

    @cached_property
    def _styles(self) -> list[_Style]:
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        styles = self._optional("styles")
        known = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        for each in styles.iterfind(f"{self._prefix}numFmts/*"):
            known[each.attrib["numFmtId"]] = each.get("formatCode", "")[:_LONGEST_FORMAT]
        fonts = enumerate(styles.iterfind(f"{self._prefix}fonts/*"))
        struck = {str(number) for number, font in fonts if self._is_struck(font)}
        return [
            _Style(known.get(each.get("numFmtId", "0"), ""), each.get("fontId") in struck)
            for each in styles.iterfind(f"{self._prefix}cellXfs/*")
        ]

    def _is_struck(self, font: Element) -> bool:
        return any(each.get("val", "1") in _TRUE for each in self._all(font, "strike"))

    def _content(self, cell: Element, place: Place, markup: Markup) -> tuple[object, str] | None:
        """The value and its number format. A formula gives its saved value."""
        kind = cell.get("t", "n")
        saved = cell.findtext(self._prefix + "v", "")
        if kind == "n" and cell.find(self._prefix + "f") is not None:
            markup.formulas[place] = saved
        style = self._style(int(cell.get("s") or 0))
        if style.is_struck:
            markup.struck.add(place)
        if kind == "inlineStr":
            return _standing(self._text(next(self._all(cell, "is"), cell)), place, markup), ""
        if not saved:
            return None
        if kind == "s":
            return _standing(self._shared_text(int(saved)), place, markup), ""
        if kind == "b":
            return bool(int(saved)), ""
        if kind != "n":
            return saved, ""
        number = _number(saved)
        code = style.number_format
        if _is_date(code):
            return self._date(number, code), ""
        if re.search(r'[%"\\]', code):
            markup.formats[place] = code
        return number, code

    def _style(self, index: int) -> _Style:
        if index < len(self._styles):
            return self._styles[index]
        return _Style()

    def _shared_text(self, index: int) -> _Text:
        if index not in self._texts:
            self._texts[index] = self._text(self._strings[index])
        return self._texts[index]

    def _text(self, string: Element) -> _Text:
        """Its runs of different fonts, joined, without any guide to their pronunciation."""
        standing = [string.findtext(self._prefix + "t", "")]
        struck = []
        for run in string.findall(self._prefix + "r"):
            text = run.findtext(self._prefix + "t", "")
            if any(each.get("val") == "superscript" for each in self._all(run, "vertAlign")):
                text = text.translate(_RAISED)
            if self._is_struck(run):
                struck.append(text)
            else:
                standing.append(text)
        return _Text("".join(standing).replace("x005F_", ""), "".join(struck))

    def _date(self, number: float, code: str) -> object:
        from openpyxl.styles.numbers import is_timedelta_format
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

        epoch = WINDOWS_EPOCH
        if self._is_from_1904:
            epoch = MAC_EPOCH
        try:
            return from_excel(number, epoch, timedelta=is_timedelta_format(code))
        except (OverflowError, ValueError):
            return "#VALUE!"


def _standing(text: _Text, place: Place, markup: Markup) -> str:
    """Without a part that is struck out, as an old price beside the new one is."""
    if not text.struck:
        return text.standing
    if text.standing.strip():
        markup.struck.discard(place)
        markup.struck_parts[place] = text.struck
        return text.standing
    markup.struck.add(place)
    return text.struck


def _links_of(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def _is_hidden(row_or_column: Element, extent: str) -> bool:
    """A filter hides rows in the same way."""
    return row_or_column.get("hidden") in _TRUE or row_or_column.get(extent) in ("0", "0.0")


def _in_columns(row: Element, n_columns: int) -> Iterator[tuple[int, Element]]:
    """The cells with content among a row's first `n_columns`, each with its column."""
    column = -1
    for cell in row:
        column += 1
        if place := cell.get("r"):
            column = _column(place.rstrip("0123456789"))
        if column < n_columns and len(cell):
            yield column, cell


def _number(saved: str) -> float:
    """A whole number stays an integer, so that it is shown without a point."""
    if re.search("[.eE]", saved) or len(saved) > 18:
        return float(saved)
    return int(saved)


@cache
def _column(letters: str) -> int:
    from openpyxl.utils import column_index_from_string

    return column_index_from_string(letters) - 1


@lru_cache(maxsize=1000)
def _is_date(code: str) -> bool:
    from openpyxl.styles.numbers import is_date_format

    return is_date_format(code)
