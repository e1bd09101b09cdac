"""A design of a pipeline with a price list: its pipes, and how well each bears its pressure."""

from typing import Any

import numpy as np

from wds_problems.definition.limits.kinds import RATING
from wds_problems.design.summary import Margin, Row
from wds_problems.problems.pipelines.line import Pipeline, PipelineDesign
from wds_problems.problems.pipelines.listed_pipes import METRIC, ListedPipes
from wds_problems.words import Caution


class CatalogLineDesign(PipelineDesign):
    """Also has `names`, `classes` and `rating_margins` by reach. An unchecked margin is None."""

    def __init__(
        self,
        problem: Pipeline,
        x: np.ndarray,
        pipes: ListedPipes,
        laid: np.ndarray,
        static_pressures: np.ndarray,
    ) -> None:
        super().__init__(problem, x)
        self.names = [pipes.names[pipe] for pipe in laid]
        self.classes = [pipes.classes[pipe] for pipe in laid]
        self.static_pressures = static_pressures
        self._pipes = pipes
        self.rating_margins: list[float | None] = [None] * len(laid)
        for reach, rating in enumerate(pipes.ratings[laid].tolist()):
            if np.isinf(rating):
                continue
            pressure, node, load = self._greatest_pressure(reach)
            value = pipes.surge.added_to(pressure)
            margin = 0.0 - float(np.round(value - rating, 9))  # as G has it
            where = f"reach {reach + 1} (node {node + 1})"
            self.margins.append(Margin(RATING, where, load, value, rating, margin, "m"))
            self.rating_margins[reach] = margin
        self.margins.sort(key=lambda each: each.margin)
        self.feasible = not self.violations

    def _greatest_pressure(self, reach: int) -> tuple[float, int, str]:
        """With the node and the load that have it."""
        start, end = reach, reach + 1
        return max(
            (float(self.pressures[start] + self.pump_heads[start]), start, "flowing"),
            (float(self.pressures[end]), end, "flowing"),
            (float(self.static_pressures[start]), start, "static"),
            (float(self.static_pressures[end]), end, "static"),
        )

    def _notes(self) -> list[str]:
        if not self._pipes.are_rated:
            return []
        surge = self._pipes.surge.in_words(METRIC)
        return [f"Rated pipes must bear the flowing and the static pressure, with {surge}."]

    @property
    def cautions(self) -> list[Caution]:
        if self.problem.settings.station_cost or not self.pump_heads.any():
            return []
        message = "The stations are priced by a law of 2011 in dollars, and the pipes by your list."
        cure = "Give station_cost in the list's currency, in a project file or in Python."
        return [Caution("station_cost", message, cure)]

    def table(self) -> list[dict[str, Any]]:
        """One row a node, with the reach that leaves it."""
        rows = super().table()
        of_reaches: dict[str, list[object]] = {
            "name": [*self.names, None],
            "class": [*self.classes, None],
            "rating margin (m)": [*self.rating_margins, None],
        }
        for node, row in enumerate(rows):
            row["static pressure (m)"] = float(self.static_pressures[node])
            for column, values in of_reaches.items():
                row[column] = values[node]
        return rows

    def shown_rows(self) -> list[Row]:
        """Without the columns that the price list leaves empty."""
        rows = self.table()
        filled = [
            column for column in rows[0] if any(row[column] not in ("", None) for row in rows)
        ]
        return [{column: row[column] for column in filled} for row in rows]
