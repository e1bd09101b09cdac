"""Water age, by EPANET's own routing of quality."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.codes import Count, Node, Option, Time
from wds_problems.hydraulics.epanet.toolkit import EpanetProject
from wds_problems.words import DAY, HOUR

AGE = 2  # as a kind of quality
TANK = 2  # as a kind of node
# All water starts at no age. Once the oldest is under this share of the run, that is lost.
FORGOTTEN = 0.2
NEARLY_FORGOTTEN = 1 / 3
STILL_RISING = 1.15  # times the worst age at half of the run
LEAST_TOLERANCE = 0.01  # hours, which is EPANET's default
TOLERANCE_SHARE = 0.002  # of the worst age so far


class WaterAge(NamedTuple):
    """In hours, of the water that is drawn in the last days of a run of `days`.

    `worst` is at the `junction`, and `mean` is by volume. If it `is_rising`, both are too low.
    """

    worst: float
    junction: str
    mean: float
    days: int
    is_rising: bool


def water_age(inp: InpFile, window: int, most_days: int, most_steps: int) -> WaterAge | None:
    """Over the last `window` days. None if nothing is drawn, or EPANET does not get that far."""
    with closing(EpanetProject(inp)) as project:
        try:
            return _AgeRun(project, most_days).measure(window, most_steps)
        except RuntimeError:  # some step has no solution
            return None
        finally:
            project.call("closeQ")


class _AgeRun:
    def __init__(self, project: EpanetProject, most_days: int) -> None:
        self.project = project
        self.most_days = most_days
        nodes = project.indices(Count.NODES)
        self.junctions = nodes[: -project.integer("count", Count.SOURCES)]
        project.call("settimeparam", Time.DURATION, ctypes.c_long(most_days * DAY))
        project.call("setqualtype", AGE, "", "", "")
        for node in nodes:  # what the file gives is a concentration
            project.call("setnodevalue", node, Node.INITIAL_QUALITY, 0.0)
        for name, *flag in (("openH",), ("initH", 0), ("openQ",), ("initQ", 0)):
            project.call(name, *flag)
        project.call("setoption", Option.QUALITY_TOLERANCE, LEAST_TOLERANCE)
        self.time = 0
        self.n_steps = 0
        self.steps = self._times()

    def _times(self) -> Iterator[int]:
        """Solves each step, and gives its time."""
        time = ctypes.c_long()
        span = ctypes.c_long(1)
        while span.value:
            self.project.call("runH", ctypes.byref(time))
            self.project.call("runQ", ctypes.byref(time))
            self.n_steps += 1
            self.time = time.value
            yield time.value
            self.project.call("nextH", ctypes.byref(span))
            if span.value:
                self.project.call("nextQ", ctypes.byref(ctypes.c_long()))

    def _until(self, day: int) -> Iterator[int]:
        """Takes the steps up to the end of this day, and gives the seconds that led to each."""
        while self.time < day * DAY:
            before = self.time
            if next(self.steps, None) is None:
                raise RuntimeError("EPANET has halted.")
            if self.time // DAY > before // DAY:
                self._loosen_tolerance()
            yield self.time - before

    def _loosen_tolerance(self) -> None:
        """EPANET keeps parcels of water apart that differ by more. Slow pipes gather thousands."""
        worst = self._read(Node.QUALITY)[self._read(Node.DEMAND) > 0].max(initial=0)
        tolerance = max(LEAST_TOLERANCE, TOLERANCE_SHARE * float(worst))
        self.project.call("setoption", Option.QUALITY_TOLERANCE, tolerance)

    def _skip_to(self, day: int) -> None:
        for _ in self._until(day):
            pass

    def _read(self, what: Node) -> np.ndarray:
        return np.array(self.project.numbers("nodevalue", self.junctions, what))

    def measure(self, window: int, most_steps: int) -> WaterAge | None:
        self._skip_to(1)
        last_day = int(np.clip(most_steps // self.n_steps, 2, self.most_days))
        window = min(window, last_day // 2)
        if self._has_tanks():
            return self._at_the_end(window, last_day)
        return self._when_settled(window, last_day)

    def _has_tanks(self) -> bool:
        sources = self.project.indices(Count.NODES)[len(self.junctions) :]
        return any(self.project.integer("nodetype", node) == TANK for node in sources)

    def _at_the_end(self, window: int, last_day: int) -> WaterAge | None:
        """A tank may keep its oldest water back for weeks, so young water proves nothing."""
        halfway = None
        if last_day >= 4 * window:
            halfway = self._over_window(window, last_day // 2)
        age = self._over_window(window, last_day)
        if age and halfway and age.worst > STILL_RISING * halfway.worst:
            return age._replace(is_rising=True)
        return age

    def _when_settled(self, window: int, last_day: int) -> WaterAge | None:
        """It measures early, and then again when the age that it has found should have settled."""
        day = 2 * window
        if last_day < 3 * window:
            day = last_day
        while True:
            age = self._over_window(window, day)
            if age is None or age.worst * HOUR < FORGOTTEN * day * DAY or day + window > last_day:
                return age
            day = max(math.ceil(2 * age.worst * HOUR / FORGOTTEN / DAY), day + window)
            if day + window > last_day:
                day = last_day

    def _over_window(self, window: int, day: int) -> WaterAge | None:
        """The days up to the end of this one."""
        self._skip_to(day - window)
        worst = np.zeros(len(self.junctions))
        volume = 0.0
        age_volume = 0.0
        drawn = np.maximum(self._read(Node.DEMAND), 0)
        ages = self._read(Node.QUALITY)
        for span in self._until(day):
            # A step's demand is drawn until the next, while the age goes from one's to the other's.
            later_ages = self._read(Node.QUALITY)
            worst = np.maximum(worst, np.where(drawn > 0, later_ages, 0.0))
            volume += drawn.sum() * span
            age_volume += drawn @ (ages + later_ages) / 2 * span
            drawn = np.maximum(self._read(Node.DEMAND), 0)
            ages = later_ages
        if not volume:
            return None
        junction = self.project.text("nodeid", int(worst.argmax()) + 1)
        is_rising = bool(worst.max() * HOUR > NEARLY_FORGOTTEN * day * DAY)
        return WaterAge(float(worst.max()), junction, float(age_volume / volume), day, is_rising)
