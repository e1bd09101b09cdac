"""Water age, by EPANET's own routing of quality."""

import ctypes
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.codes import Count, Node, Time
from wds_problems.hydraulics.epanet.toolkit import EpanetProject
from wds_problems.words import DAY, HOUR

AGE = 2  # as a kind of quality
# All water starts at no age. Once the oldest is under this share of the run, that is lost.
FORGOTTEN = 0.2
NEARLY_FORGOTTEN = 1 / 3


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
        except RuntimeError:  # the equations have no solution at some step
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

    def _times(self) -> Iterator[int]:
        """Solves each step, and gives its time."""
        time = ctypes.c_long()
        span = ctypes.c_long(1)
        while span.value:
            self.project.call("runH", ctypes.byref(time))
            self.project.call("runQ", ctypes.byref(time))
            yield time.value
            self.project.call("nextH", ctypes.byref(span))
            if span.value:
                self.project.call("nextQ", ctypes.byref(ctypes.c_long()))

    def _read(self, what: Node) -> np.ndarray:
        return np.array(self.project.numbers("nodevalue", self.junctions, what))

    def _drawn_and_ages(self) -> tuple[np.ndarray, np.ndarray]:
        """An age counts only where water is drawn."""
        drawn = np.maximum(self._read(Node.DEMAND), 0)
        return drawn, np.where(drawn > 0, self._read(Node.QUALITY), 0.0)

    def measure(self, window: int, most_steps: int) -> WaterAge | None:
        steps = self._times()
        day = 0
        for count, time in enumerate(steps):
            if time < (day + 1) * DAY:
                continue
            day = time // DAY
            is_spent = count * (day + window) / day > most_steps or day + window >= self.most_days
            if is_spent or self._drawn_and_ages()[1].max() * HOUR < FORGOTTEN * time:
                return self._over_window(steps, time, day + min(window, day))
        return None

    def _over_window(self, steps: Iterator[int], start: int, last_day: int) -> WaterAge | None:
        worst = np.zeros(len(self.junctions))
        volume = 0.0
        age_volume = 0.0
        for time in steps:
            drawn, ages = self._drawn_and_ages()
            worst = np.maximum(worst, ages)
            volume += drawn.sum() * (time - start)
            age_volume += drawn @ ages * (time - start)
            start = time
            if time >= last_day * DAY:
                break
        if start < last_day * DAY or not volume:
            return None
        junction = self.project.text("nodeid", int(worst.argmax()) + 1)
        is_rising = bool(worst.max() * HOUR > NEARLY_FORGOTTEN * start)
        return WaterAge(
            float(worst.max()), junction, float(age_volume / volume), last_day, is_rising
        )
