"""A price list as releases up to rules 3 read it, for the results and checkpoints that they stored.

Those hold each pipe's index in the list, so they need its hidden rows and its fittings too.
"""

from contextlib import suppress
from dataclasses import replace

from wds_problems.formats.price_lists.sheet import roles
from wds_problems.formats.price_lists.sheet.ledger import Ledger
from wds_problems.formats.price_lists.sheet.matrix import tables_of
from wds_problems.formats.price_lists.sheet.price_table import PriceTable
from wds_problems.formats.price_lists.sheet.remarks import Reach, Remark
from wds_problems.formats.price_lists.sources import CATALOG, as_block
from wds_problems.formats.tables import vocabulary as words
from wds_problems.formats.tables.headings import Heading, HeadingError
from wds_problems.formats.tables.layout import read_table
from wds_problems.formats.tables.table import Stated

LAST_RULES = 3


def earlier_table(source: object, ledger: Ledger, usual_unit: float) -> PriceTable:
    """One header over all rows. Of other text, only SDRs and plain statements of price count."""
    read = read_table(source, replace(CATALOG, is_header=_is_header))
    blank = PriceTable(read.name, read.stated, [], [], ledger=ledger, guesses=False)
    blank.prefers_point = read.prefers_point
    [table] = tables_of(as_block(read, ledger), blank, usual_unit)
    statements = [Remark(text, [], Reach.TITLE) for text in map(_statement, read.notes) if text]
    for line in table.lines:
        labels = [cell for cell in line.row.filled if "DR" in roles.variant_in(cell.text).upper()]
        line.remarks = [Remark(roles.variant_in(cell.text), [cell], Reach.CELL) for cell in labels]
        line.remarks += statements
    return table


def _is_header(headings: list[Heading], stated: Stated) -> bool:
    is_named = stated.keys() & {"diameter_column", "outside_diameter_column"}
    has_sizes = bool(is_named) or any(map(roles.is_size, headings))
    return has_sizes and ("cost_column" in stated or any(map(roles.is_price, headings)))


def _statement(note: str) -> str:
    """What those releases took from a note, in words that today's reading takes alike."""
    heading = Heading(note)
    parts = []
    with suppress(HeadingError):
        if heading.has(words.COST - {"priced"}, words.RATE, words.CURRENCY):
            basis = heading.basis(is_note=True)
            if basis.metres:
                parts.append(f"per {basis.metres!r} m")
            elif basis.is_piece:
                parts.append("per piece")
            factors = [word for word, size in words.FACTORS.items() if size == basis.factor]
            parts += [f"in {word}" for word in factors[-1:]]
    return "; ".join(parts)
