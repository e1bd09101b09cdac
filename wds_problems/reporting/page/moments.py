"""The moments at which long sections are drawn: all heads of one instant, and the water's ways."""

import numpy as np

from wds_problems.design.design import Design
from wds_problems.design.events import steps_alone
from wds_problems.design.flow_paths import feeding_links
from wds_problems.hydraulics.engine import epanet_steps
from wds_problems.hydraulics.model.equipment import as_held
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.reporting.fields import DesignFields, Fields, rounded
from wds_problems.reporting.page.periods import MOST_LINK_STEPS
from wds_problems.words import moment

MOST_MOMENTS = 48  # of one period
MOST_VALUES = 300_000  # in the moments of all periods
ENOUGH_LINK_STEPS = 3_000_000  # after so many, no further period is solved again

Moment = dict[str, object]


class Moments:
    """Of the cases that a page holds, of which `n_periods` are not steady.

    A moment's `feeds` has only the nodes whose feeding link differs from that in `usual_feeds`.
    A steady state's moment has no pressures, as its view has them.
    """

    def __init__(self, now: DesignFields, before: DesignFields, n_periods: int) -> None:
        self.usual_feeds: list[int] = []
        self._now = now
        self._before = before
        self._link_steps = 0
        room = MOST_VALUES // (2 * len(now.nodes) * max(n_periods, 1))
        self._most = min(max(room, 1), MOST_MOMENTS)

    def of_case(self, index: int, fields: Fields) -> list[Moment]:
        """Empty if it has no result, or would take too long."""
        design = self._now.design
        model = design.definition.model
        case = model.cases[index]
        if not design.sound_cases[index]:
            return []
        if not case.duration:
            block = self._now.block_of(index)
            row = block.row(index)
            heads = block.solution.head[row, :, 0]
            return [{"feeds": self._feeds(index, block.solution.flow[row, :, 0], heads)}]
        link_steps = steps_alone(model, case) * len(model.network.link_ids)
        if link_steps > MOST_LINK_STEPS or self._link_steps > ENOUGH_LINK_STEPS:
            return []
        self._link_steps += link_steps
        return self._of_period(index, fields)

    def _of_period(self, index: int, fields: Fields) -> list[Moment]:
        design = self._now.design
        steps = _steps(design, index)
        if not len(steps.time):
            return []
        today = None
        if design.before is not design and design.before.sound_cases[index]:
            today = _steps(design.before, index)
        moments = []
        for step in self._tightest_steps(steps, fields):
            time = int(steps.time[step])
            found: Moment = {
                "when": moment(time, design.definition.network.times.start_clock),
                "feeds": self._feeds(index, steps.flow[step], steps.head[step]),
                "pressure": _pressures(self._now, steps.head[step]),
                "oldPressure": [],
            }
            if today and len(today.time):
                in_force = np.searchsorted(today.time, time, "right") - 1
                found["oldPressure"] = _pressures(self._before, today.head[in_force])
            moments.append(found)
        return moments

    def _tightest_steps(self, steps: Steps, fields: Fields) -> list[int]:
        """Those at which junctions have their least pressure, the tightest junction's first."""
        n_junctions = self._now.mapped.n_junctions
        lowest_at = steps.head[:, self._now.nodes[:n_junctions]].argmin(axis=0)
        order = np.lexsort((fields.pressure[:n_junctions], fields.margin[:n_junctions]))
        return list(dict.fromkeys(lowest_at[order].tolist()))[: self._most]

    def _feeds(self, index: int, flows: np.ndarray, heads: np.ndarray) -> dict[int, int]:
        now = self._now
        model = now.definition.model
        flows = flows.copy()
        is_open = ~model.network.is_pipe | (now.design.hydraulics.diameter[0] > 0)
        is_open[list(as_held(model, model.cases[index], now.design.x).closed)] = False
        flows[now.originals] += flows[now.twins]
        is_open[now.originals] |= is_open[now.twins]
        network = now.mapped
        feeds = feeding_links(network, flows[now.links], heads[now.nodes], is_open[now.links])
        self.usual_feeds = self.usual_feeds or feeds.tolist()
        differing = np.flatnonzero(feeds != self.usual_feeds)
        return dict(zip(differing.tolist(), feeds[differing].tolist(), strict=True))


def _steps(design: Design, case: int) -> Steps:
    return epanet_steps(design.definition.model, case, design.hydraulics.options)


def _pressures(fields: DesignFields, heads: np.ndarray) -> list[float | None]:
    network = fields.network
    heights = np.where(fields.design.equipment.has_node, heads - network.elevation, np.nan)
    return rounded(heights[fields.nodes] / network.units.pressure, 2)
