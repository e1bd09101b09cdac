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
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

from wds_problems.errors import InputError

MAX_ELEMENTS = 500_000  # of XML, in the parts that are read
MAX_SHEETS = 1000
_LONGEST_FORMAT = 255  # Excel's own limit
_RANGE = re.compile(r"([A-Z]+)(\d+):[A-Z]+(\d+)")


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
        self._texts: dict[int, str] = {}
        with self._refusing_damage():
            self._archive = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
            main = self._linked("").get("officeDocument", "xl/workbook.xml")
            book = self._xml(main)
            self._links = self._linked(main)
            self._prefix = book.tag.removesuffix("workbook")
            self._is_from_1904 = any(
                each.get("date1904") in ("1", "true") for each in self._all(book, "workbookPr")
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

    def rows(self, part: str, n_columns: int) -> Iterator[tuple[int, list[Cell]]]:
        """Each line that has values in its first `n_columns`, with their cells."""
        with self._refusing_damage():
            sheet = self._xml(part)
            line = 0
            last_lines = self._merged_down(sheet)
            for row in self._all(sheet, "row"):
                line = int(float(row.get("r", line + 1)))
                cells = []
                for column, cell in _in_columns(row, n_columns):
                    content = self._content(cell)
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
        folder, name = posixpath.split(part)
        links = {}
        for link in self._xml(posixpath.join(folder, "_rels", f"{name}.rels")):
            kind = link.get("Type", "").rpartition("/")[2]
            target = posixpath.join("/", folder, link.get("Target", ""))
            linked_part = posixpath.normpath(target)[1:]
            if kind == "worksheet":
                links[link.attrib["Id"]] = linked_part
            else:
                links[kind] = linked_part
        return links

    def _visible_sheets(self, book: Element) -> list[tuple[str, str]]:
        present = set(self._archive.namelist())
        found = []
        for sheet in self._all(book, "sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            if sheet.get("state", "visible") == "visible" and self._links.get(link) in present:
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

    def _optional(self, kind: str) -> Element:
        part = self._links.get(kind)
        if part in self._archive.namelist():
            return self._xml(part)
        return Element("absent")

    @cached_property
    def _strings(self) -> list[Element]:
        return list(self._all(self._optional("sharedStrings"), "si"))

    @cached_property
    def _number_formats(self) -> list[str]:
        """Of each style."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        styles = self._optional("styles")
        known = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        for each in styles.iterfind(f"{self._prefix}numFmts/*"):
            known[each.attrib["numFmtId"]] = each.get("formatCode", "")[:_LONGEST_FORMAT]
        listed = styles.iterfind(f"{self._prefix}cellXfs/*")
        return [known.get(each.get("numFmtId", "0"), "") for each in listed]

    def _content(self, cell: Element) -> tuple[object, str] | None:
        """The value and its number format. A formula gives its saved value."""
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return "".join(map(self._text, self._all(cell, "is"))), ""
        saved = cell.findtext(self._prefix + "v")
        if not saved:
            return None
        if kind == "s":
            return self._shared_text(int(saved)), ""
        if kind == "b":
            return bool(int(saved)), ""
        if kind != "n":
            return saved, ""
        number = _number(saved)
        code = self._number_format(style=int(cell.get("s") or 0))
        if _is_date(code):
            return self._date(number, code), ""
        return number, code

    def _number_format(self, style: int) -> str:
        if style < len(self._number_formats):
            return self._number_formats[style]
        return ""

    def _shared_text(self, index: int) -> str:
        if index not in self._texts:
            self._texts[index] = self._text(self._strings[index]).replace("x005F_", "")
        return self._texts[index]

    def _text(self, string: Element) -> str:
        """Its runs of different fonts, joined, without any guide to their pronunciation."""
        runs = [string, *string.findall(self._prefix + "r")]
        return "".join(run.findtext(self._prefix + "t", "") for run in runs)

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
