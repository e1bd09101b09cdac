"""Making a network file start where an event does: its times, its levels and its statuses."""

import math

import numpy as np

from wds_problems.design.design_file import set_value, time_text
from wds_problems.design.equipment import Equipment
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.model.event_starts import NOT_CARRIED
from wds_problems.hydraulics.model.links import NO_SETTING, Status
from wds_problems.hydraulics.model.model import ALWAYS, Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.normal_runs import NormalRuns
from wds_problems.hydraulics.model.operations import Measure, Relation, Trigger
from wds_problems.words import DAY, clock

HOLDS_LATER = Relation.AT_LEAST, Relation.ABOVE, Relation.UNEQUAL  # than the time that it names


class EventState:
    """Of the first design, when the only case of the `model` begins.

    `levels` are by tank, in metres. `statuses` are by a link's id, as [STATUS] has them. Both are
    empty if the normal run does not get that far.
    """

    def __init__(self, model: Model, options: np.ndarray) -> None:
        starts = NormalRuns(model, EpanetEngine).starts(options, 1, model.all_cases)
        equipment = Equipment(model, options[:, 0])
        network = equipment.network
        self.is_reached = bool(starts.is_reached[0, 0, 0])
        self.levels: dict[int, float] = {}
        self.statuses: dict[str, str] = {}
        if not self.is_reached:
            return
        for node in equipment.tanks:
            head = starts.head[0, node - network.n_junctions, 0]
            self.levels[node] = float(head - network.elevation[node])
        states = zip(network.devices, starts.status[0, :, 0], starts.setting[0, :, 0], strict=True)
        for link, status, setting in states:
            if status != NOT_CARRIED and equipment.has_link[link]:
                self.statuses[network.link_ids[link]] = _status_word(status, setting)


def _status_word(status: int, setting: float) -> str:
    if status == Status.CLOSED:
        return "Closed"
    if setting == NO_SETTING:
        return "Open"
    return number_text(setting)


def from_its_start(case: Case) -> Case:
    """The event as a period of its own."""
    if not case.origin:
        return case
    window = case.window
    if window != ALWAYS:
        window = window[0] - case.begins, window[1] - case.begins
    length = case.duration - case.begins
    return case._replace(begins=0, duration=length, window=window, switches=())


def move_times_on(editor: InpEditor, network: Network, seconds: int) -> None:
    """So that the file's time 0 is this many seconds into its run."""
    if not seconds:
        return
    times = network.times
    pattern_start = times.pattern_start + seconds
    set_value(editor, "TIMES", ["Pattern", "Start"], clock(pattern_start))
    set_value(editor, "TIMES", ["Start", "ClockTime"], clock((times.start_clock + seconds) % DAY))
    # With a pattern start, EPANET ends a step where a pattern's ends only if it reports there.
    step = math.gcd(times.report_step, times.pattern_step, pattern_start)
    if step != times.report_step:
        set_value(editor, "TIMES", ["Report", "Timestep"], clock(step))
    _move_controls(editor, network, seconds)
    _move_rules(editor, network, seconds)


def _move_controls(editor: InpEditor, network: Network, seconds: int) -> None:
    for control, (index, words) in zip(network.controls, network.inp.rows("CONTROLS"), strict=True):
        if control.trigger != Trigger.TIME:
            continue
        left = int(control.threshold) - seconds
        line = []
        if left >= 0:
            line = [*words[:5], time_text(left)]
        editor.replace_lines({index: line})


def _move_rules(editor: InpEditor, network: Network, seconds: int) -> None:
    timed = [each for each in network.premises if each.measure == Measure.TIME]
    lines = [row for row in network.inp.rows("RULES") if _is_on_time(row[1])]
    for premise, (index, words) in zip(timed, lines, strict=True):
        left = round(premise.value) - seconds
        if left >= 0:
            test = [words[3], time_text(left)]
        elif premise.relation in HOLDS_LATER:
            test = [">=", "0"]
        else:
            test = ["<", "0"]
        editor.replace_lines({index: [*words[:3], *test]})


def _is_on_time(words: list[str]) -> bool:
    return len(words) > 4 and [word[:4].upper() for word in words[1:3]] == ["SYST", "TIME"]
