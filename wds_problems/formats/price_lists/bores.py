"""The bore of each row of a price list, from its size and whatever gives its wall."""

import re
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wds_problems.errors import InputError
from wds_problems.formats.price_lists.catalog_columns import CatalogColumns
from wds_problems.formats.price_lists.ratings import PressureClass, sdr_in
from wds_problems.formats.price_lists.sheet.price_table import PriceTable
from wds_problems.formats.price_lists.sheet.remarks import Reach, Remark
from wds_problems.formats.price_lists.sheet.roles import SIZE_WORDS, is_size
from wds_problems.formats.price_lists.sheet.size_text import SizeText, size_in
from wds_problems.formats.price_lists.sheet.wording import PLASTICS, grade_in
from wds_problems.formats.tables import cells
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.table import ASSUMED, Column, option, unit_name
from wds_problems.units import INCH, RATED_PRESSURES, Units

# Plastic pipe is sold by these outside diameters, in mm. The first are nominal bores too.
_EITHER = {16, 20, 25, 32, 40, 50, 125, 200, 250, 400, 450, 500, 800, 900, 1000, 1200, 1400, 1600}
_OUTSIDE_ONLY = {63, 75, 90, 110, 140, 160, 180, 225, 280, 315, 355, 560, 630, 710}
_SDRS = np.array([6, 7.4, 9, 11, 13.6, 17, 21, 26, 33, 41, 51])
# The design stress in MPa, which gives the SDR that a rating needs: 1 + 2 stress / pressure.
_STRESSES = {"PE100": 8.0, "PE80": 6.3, "PE63": 5.0, "PE": 8.0, "PVC": 10.0}
_IN_A_UNIT = re.compile(
    r"(?i)\b(?:in|en|em) (?:[mc]m|[mc]\w+met\w+|inches|pulg\w*|pol\w*|zoll)\W*$"
)
_CURE = f"Name it with {option('outside_diameter_column')} or {option('diameter_column')}."


class Bore(NamedTuple):
    """`size` is what the pipe is sold by. Both are in the network's unit."""

    bore: float
    size: float
    cells: str
    told: str


class _Wall(NamedTuple):
    """The `share` of the outside diameter that it takes on both sides together."""

    share: float
    cells: str
    told: str
    remark: Remark | None = None


class BoreReader:
    """`classes` are the rows'. `is_assumed` says that some size has no unit."""

    def __init__(
        self,
        table: PriceTable,
        columns: CatalogColumns,
        classes: list[PressureClass | None],
        units: Units,
    ) -> None:
        self.table = table
        self.columns = columns
        self.classes = classes
        self.units = units
        self.is_assumed = False
        self._sizes = self._read_sizes(columns.bore.diameter)
        self._walls = self._thicknesses(
            columns.bore.wall, "wall", words.NOMINAL, words.WALL_LETTERS
        )
        self._linings = self._thicknesses(columns.lining, "lining", words.LINING, {"cement"})
        self._is_of_series = self._in_plastic_series()

    def _read_sizes(self, column: Column) -> list[tuple[float, float, str]]:
        """Each row's figure, the metres in its unit, and that unit in words."""
        table = self.table
        figures = table.numbers(column, "diameter", self.columns.of_figures).tolist()
        named = self._header_unit(column) or _unit_of_neighbour(table, column)
        usual = _usual_unit(column, self.units)
        sizes = []
        for row, cell in enumerate(column.cells):
            found = cells.figure(cell)
            unit = named
            if found and found.unit and "diameter_unit" not in table.stated:
                unit = found.unit
            for remark in table.remarks(row, lambda each: each.facts.size_unit):
                if remark.reach != Reach.CELL and not unit:
                    unit = remark.facts.size_unit
                    table.rely_on(remark, row)
                    if unit != usual and not _IN_A_UNIT.search(remark.text):
                        table.warn(f"{remark} is taken to give the unit of {column}.")
                if unit == remark.facts.size_unit:
                    remark.settled.add("size unit")
            if unit:
                sizes.append((figures[row], unit, unit_name(unit)))
            else:
                self.is_assumed = True
                sizes.append((figures[row], usual, f"{unit_name(usual)} {ASSUMED}"))
        return sizes

    def _header_unit(self, column: Column) -> float | None:
        """Of two, as in "Size mm (in)", the first."""
        heading = column.heading
        units = [words.UNITS[word] for word in heading.words if word in words.UNITS]
        texts = [self.table.source(column, row).text for row in range(len(column.cells))]
        has_both = len(set(units)) == 2 and any("(" in text or "/" in text for text in texts)
        if has_both and "diameter_unit" not in self.table.stated:
            return units[0]
        without_cells = Column(heading, [])
        meanings = *SIZE_WORDS, words.WALL, words.WALL_LETTERS, words.NAME, {"x", "size"}
        unit = self.table.unit(without_cells, "diameter", *meanings)
        if heading.unknown and column in self.table.free:
            self.table.read_header(column, lambda: None, "diameter_unit")
        return unit

    def _thicknesses(
        self, column: Column | None, role: str, *meanings: Collection[str]
    ) -> list[tuple[float, float]]:
        """Each row's figure and the metres in its unit: that of the sizes, unless it has one."""
        if column is None:
            return []
        named = self.table.unit(column, role, words.WALL, *meanings)
        figures = self.table.numbers(column, role, self.columns.of_figures).tolist()
        return [(each, named or size[1]) for each, size in zip(figures, self._sizes, strict=True)]

    def _in_plastic_series(self) -> dict[str, tuple[bool, bool]]:
        """By material: whether all sizes could be such outside diameters, and some only those."""
        sizes: dict[str, set[float]] = {}
        for row, (figure, unit, _) in enumerate(self._sizes):
            sizes.setdefault(self.table.material(row), set()).add(round(1000 * figure * unit, 3))
        found = {}
        for material, own in sizes.items():
            fits = own <= _EITHER | _OUTSIDE_ONLY and material in ("", *PLASTICS)
            found[material] = fits, fits and bool(own & _OUTSIDE_ONLY)
        return found

    def bore(self, row: int) -> Bore:
        """Refuses an outside diameter whose wall is unknown."""
        table = self.table
        plain = self._as_listed(self.columns.bore.diameter, self._sizes, row)
        written = self._written_size(row)
        kind = self.columns.bore.kind
        if written and written.kind and kind != "inside":
            kind = written.kind
        notes = list(table.remarks(row, lambda each: "outside" in each.facts.topics))
        for note in notes:
            note.settled.add("outside")
        notes = [each for each in notes if each.reach != Reach.CELL or not size_in(each.text)]
        self._doubt_two_units(row)
        if kind == "inside" or plain.size <= 0:
            return plain
        wall = self._wall(row, written)
        if kind != "outside" and not self._is_outside(row, wall, notes):
            return plain
        if wall is None and (nominal := self.columns.bore.nominal):
            return self._as_listed(nominal, self._nominal_sizes, row)
        wall = wall or self._wall_of_rating(row)
        if wall is None:
            raise self._no_wall(row, notes, is_stated=kind == "outside")
        return self._less_wall(plain, wall, row)

    def _doubt_two_units(self, row: int) -> None:
        """As in 2" (63 mm), where one is the outside diameter."""
        cell = self.table.source(self.columns.bore.diameter, row)
        metric, inches = size_in(cell.text), size_in(cell.text, INCH)
        if not (metric and inches and (metric.unit, inches.unit) == ("mm", "in")):
            return
        if inches.value >= 1 and abs(metric.value / 25.4 / inches.value - 1) > 0.07:
            self.table.warn(
                f"the two sizes in {cell.text!r} ({cell.address}) differ, and that in "
                f"{self.units.diameter_name} is taken.",
                once_for="two units",
            )

    def _written_size(self, row: int) -> SizeText | None:
        """The row's size as one of its texts gives it, with any wall or mark beside it."""
        for remark in self.table.remarks(row, lambda each: each.reach == Reach.CELL):
            found = size_in(remark.text, self.units.diameter)
            if found and found.kind + found.wall and found.value == self._sizes[row][0]:
                return found
        return None

    def _wall(self, row: int, written: SizeText | None) -> _Wall | None:
        table = self.table
        columns = self.columns.bore
        figure, unit, _ = self._sizes[row]
        if columns.wall:
            thickness, own_unit = self._walls[row]
            share = 2 * thickness * (own_unit / self.units.diameter)
            share /= figure * (unit / self.units.diameter)
            told = f" less twice {columns.wall} in {unit_name(own_unit)}"
            return _Wall(share, table.source(columns.wall, row).address, told)
        if written and written.wall:
            share = 2 * float(written.wall.replace(",", ".")) / figure
            return _Wall(share, "", " less twice the wall beside it")
        if columns.sdr and columns.sdr.cells[row] not in ("", "-"):
            cell = table.source(columns.sdr, row)
            ratio = sdr_in(cell.text) or sdr_in(f"SDR {cell.text}") or 1e-9
            return _Wall(2 / max(ratio, 1e-9), cell.address, f" and {columns.sdr}")
        if not table.is_refused("sdr"):
            for remark in table.classed(row):
                if not remark.facts.sdr:
                    continue
                told = f" and the SDR in {remark}"
                if remark.reach == Reach.CELL:
                    told = " and the SDR in its row"
                return _Wall(2 / remark.facts.sdr, remark.place, told, remark)
        for remark in table.remarks(row, lambda each: each.reach != Reach.CELL):
            if wall := remark.facts.wall:
                told = f" less twice the wall in {remark}"
                return _Wall(2 * wall / (figure * unit), remark.place, told, remark)
        return None

    def _grade(self, row: int) -> str:
        """Its material, and for polyethylene with any grade, as in PE100."""
        for remark in self.table.remarks(row, lambda each: each.facts.material == "PE"):
            if grade_in(remark.text) != "PE":
                return grade_in(remark.text)
        return self.table.material(row)

    def _wall_of_rating(self, row: int) -> _Wall | None:
        """A plastic's strength and its rating fix its SDR."""
        rated = self.classes[row]
        grade = self._grade(row)
        if not (rated and rated.rating and grade in _STRESSES):
            return None
        needed = 1 + 2 * _STRESSES[grade] * RATED_PRESSURES["MPa"] / rated.rating
        ratio = _SDRS[np.abs(np.log(_SDRS / needed)).argmin()]
        self.table.warn(
            f"{self.columns.bore.diameter} is the outside diameter of {grade} pipe, and no wall is "
            "given, so each is taken to have the usual SDR of its rating. Add the walls to be sure."
        )
        return _Wall(2 / float(ratio), "", f" and the usual SDR of its rating in {grade}")

    def _is_outside(self, row: int, wall: _Wall | None, notes: list[Remark]) -> bool:
        """Of a plain or a nominal diameter. It stands for the bore unless something says else."""
        table = self.table
        column = self.columns.bore.diameter
        if not table.guesses:
            return False
        if notes:
            table.rely_on(notes[0], row)
            return True
        for remark in table.remarks(row, lambda each: each.facts.is_inside):
            table.rely_on(remark, row)
            return False
        material = self.table.material(row)
        fits, is_telling = self._is_of_series[material]
        is_nominal = self.columns.bore.kind == "nominal"
        is_likely = is_telling or (fits and material in PLASTICS and (is_nominal or bool(wall)))
        ambiguity = f"{column} could be the outside diameter or the bore"
        is_graded = self._grade(row) not in (material, "")
        if is_likely and (wall or (is_graded and self._wall_of_rating(row))):
            if wall and not (is_nominal and material):
                table.warn(f"{ambiguity}; by its sizes, we take the outside. {_CURE}")
            return True
        beside = self.columns.bore.wall or self.columns.bore.sdr
        is_metric = self._sizes[row][1] != INCH
        is_trade_size = not is_metric and self._sizes[row][0] % 0.25 == 0
        if beside and not (is_nominal or is_trade_size):
            raise InputError(f"{table.name}: beside {beside}, {ambiguity}. {_CURE}")
        if beside or (wall and is_metric):
            what = beside or "a wall or an SDR"
            table.warn(f"beside {what}, {ambiguity}; we take the bore. {_CURE}")
        elif is_likely and material:
            table.warn(
                f"{material} pipe is sold by its outside diameter, but with no wall or SDR given, "
                f"{column} is taken for the bore. Add one, or give {option('diameter_column')}."
            )
        return False

    def _as_listed(self, column: Column, sizes: list[tuple[float, float, str]], row: int) -> Bore:
        figure, unit, unit_told = sizes[row]
        size = figure * (unit / self.units.diameter)
        return Bore(size, size, self.table.use(column, row), f"{column} in {unit_told}")

    @cached_property
    def _nominal_sizes(self) -> list[tuple[float, float, str]]:
        return self._read_sizes(self.columns.bore.nominal or self.columns.bore.diameter)

    def _no_wall(self, row: int, notes: list[Remark], is_stated: bool) -> InputError:
        what = f"{self.columns.bore.diameter} is an outside diameter"
        if not is_stated:
            what = f"by the note {notes[0]}, {what}"
        return self.table.error(
            row,
            f"{what}, and water flows in the bore. Add a column for the internal diameter, the "
            "wall thickness or the SDR; or, if it is the bore after all, name it with "
            f"{option('diameter_column')}.",
        )

    def _less_wall(self, outside: Bore, wall: _Wall, row: int) -> Bore:
        table = self.table
        share = wall.share
        told = outside.told + wall.told
        sources = [outside.cells, wall.cells]
        if wall.remark:
            table.rely_on(wall.remark, row)
            if not wall.remark.facts.sdr:
                wall.remark.use("figure", "size unit")
                table.warn(f"{wall.remark} is taken to give the wall of every size that it covers.")
        elif column := self.columns.bore.wall or self.columns.bore.sdr:
            table.use(column, row)
        if lining := self.columns.lining:
            thickness, unit = self._linings[row]
            share += 2 * (thickness * unit / self.units.diameter) / outside.size
            told += f" and twice {lining}"
            sources.append(table.use(lining, row))
        if not 0.004 <= share <= 0.6:
            cause = self.columns.bore.wall or self.columns.bore.sdr or "the wall"
            raise table.error(row, f"{cause} does not fit the diameter. Check it and its unit.")
        addresses = " ".join(dict.fromkeys(filter(None, sources)))
        return Bore(outside.size * (1 - share), outside.size, addresses, told)


def _unit_of_neighbour(table: PriceTable, size: Column) -> float | None:
    """That of another column of sizes, whose figures are much the same."""
    for each in table.free:
        if each is size or not is_size(each.heading) or not table.guesses:
            continue
        units = {found.unit for found in map(cells.figure, each.cells) if found}
        units |= {words.UNITS.get(word) for word in each.heading.words}
        units.discard(None)
        if len(units) == 1 and (np.abs(each.values - size.values) < 0.45 * size.values).all():
            return units.pop()
    return None


def _usual_unit(size: Column, units: Units) -> float:
    """The network's, unless DN or NPS says otherwise and the figures agree."""
    values = size.values
    if size.heading.has({"dn"}) and (values >= 50).all():
        return 0.001
    if size.heading.has({"nps"}) and (values < 50).all():
        return INCH
    return units.diameter


def check_unit(
    name: str, bores: list[float], is_assumed: bool, units: Units, diameters: np.ndarray
) -> None:
    """Refuses bores that no pipe has; and in an assumed unit, those far from these `diameters`."""
    smallest = min(bores) * units.diameter
    largest = max(bores) * units.diameter
    is_wrong = smallest < 0.003 or largest > 8
    if is_assumed:
        existing = diameters[diameters > 0.005]
        typical = 0.3
        if len(existing):
            typical = np.median(existing)
        if largest < min(0.065, typical / 3) or smallest > max(1.2, 3 * typical):
            is_wrong = True
    if is_wrong:
        raise InputError(
            f"{name}: diameters of {min(bores):g} to {max(bores):g} {units.diameter_name} look "
            "like the wrong unit. Name the unit in the header, as in 'Diameter (mm)' or "
            f"'Diameter (in)', or with {option('diameter_unit')}."
        )
