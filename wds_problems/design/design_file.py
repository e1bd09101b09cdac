"""Writing a design into the text of the user's network file."""

from dataclasses import replace

import numpy as np

from wds_problems.definition.decisions.decision import by_decision
from wds_problems.definition.definition import Definition
from wds_problems.design.equipment import Equipment
from wds_problems.formats.inp import InpFile
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.formats.inp_operation import release_links
from wds_problems.hydraulics.epanet.case_lines import hour_lines
from wds_problems.hydraulics.epanet.programme_lines import programme_lines
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.model import Case
from wds_problems.hydraulics.model.network import Network
from wds_problems.words import HOUR, clock

NEW_SECTIONS = ("PIPES", "CURVES", "STATUS", "CONTROLS", "RULES", "ENERGY", "TIMES")
INFEASIBLE = "; INFEASIBLE: this design does not meet all of its limits."


def apply_design(definition: Definition, x: np.ndarray, feasible: bool) -> InpFile:
    editor = with_choices(definition, x)
    inp = _with_times(definition, x, editor)
    if feasible:
        return inp
    return replace(inp, lines=(INFEASIBLE, *inp.lines))


def with_choices(definition: Definition, x: np.ndarray) -> InpEditor:
    """Schedules are written as EPANET was given them."""
    editor = with_works(definition, x)
    model = definition.model
    if model.programmes:
        for section, lines in programme_lines(model, x, model.cases[0]).items():
            editor.add(section, *lines)
    return editor


def with_works(definition: Definition, x: np.ndarray) -> InpEditor:
    """Each decision writes its own part. Nothing runs a scheduled link yet."""
    editor = InpEditor(definition.openable_inp, NEW_SECTIONS)
    for decision, variables in by_decision(definition.variables):
        decision.write_all(variables, x, editor, definition.context)
    model = definition.model
    if model.programmes:
        release_links(editor, {model.network.link_ids[link] for link in model.network.scheduled})
    return editor


def _with_times(definition: Definition, x: np.ndarray, editor: InpEditor) -> InpFile:
    """The file then runs what was simulated."""
    network = definition.network
    model = definition.model
    base = model.cases[0]
    if base.start and model.network.new_pumps:  # which have copies of timed controls
        network = read_network(editor.edited())
        editor = InpEditor(network.inp, NEW_SECTIONS)
    set_times(editor, network, base)
    if base.start:
        base = with_free_switches(base, Equipment(model, x))
        old_lines, controls = hour_lines(network, base, model.network.link_ids)
        editor.replace_lines(old_lines)
        editor.add("CONTROLS", *controls)
    return editor.edited()


def with_free_switches(case: Case, equipment: Equipment) -> Case:
    """Without those of links that the case holds, or that the design's file lacks."""
    is_free = equipment.has_link.copy()
    is_free[[*case.closed, *case.opened]] = False
    switches = tuple(each for each in case.switches if is_free[each.link])
    return case._replace(switches=switches)


def set_times(editor: InpEditor, network: Network, case: Case) -> None:
    """The case's duration and first hour, where they are not the file's."""
    if case.duration != network.duration:
        set_value(editor, "TIMES", ["Duration"], clock(case.duration))
    if case.start:
        start = network.times.pattern_start + case.start
        set_value(editor, "TIMES", ["Pattern", "Start"], clock(start))


def set_value(editor: InpEditor, section: str, keywords: list[str], value: str) -> None:
    """Of a line in [TIMES] or [OPTIONS]."""
    line = [*keywords, value]
    old_lines = []
    for index, words in editor.inp.rows(section):
        if _stems(words[: len(keywords)]) == _stems(keywords):
            old_lines.append(index)
    if old_lines:
        editor.replace_lines(dict.fromkeys(old_lines, line))
    else:
        editor.add(section, line)


def time_text(seconds: int) -> str:
    """For a control or a rule."""
    if seconds % (HOUR // 4):
        return f"{(seconds + 0.5) / HOUR:.8f}"  # EPANET rounds the seconds down
    return clock(seconds)


def _stems(words: list[str]) -> list[str]:
    """EPANET knows a keyword by its first four letters."""
    return [word[:4].upper() for word in words]
