"""The layout and the wording of a price list: from cells to tables with one price a row."""
