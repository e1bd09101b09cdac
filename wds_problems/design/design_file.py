"""Writing a design into the text of the user's network file."""

from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.formats.inp import InpFile
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.hydraulics.epanet.case_lines import hour_lines
from wds_problems.words import clock

NEW_SECTIONS = ("PIPES", "CURVES", "STATUS", "CONTROLS", "ENERGY", "TIMES")
INFEASIBLE = "; INFEASIBLE: this design does not meet all of its limits."


def apply_design(definition: Definition, x: np.ndarray, feasible: bool) -> InpFile:
    editor = with_choices(definition, x)
    _write_times(definition, editor)
    inp = editor.edited()
    if feasible:
        return inp
    return replace(inp, lines=(INFEASIBLE, *inp.lines))


def with_choices(definition: Definition, x: np.ndarray) -> InpEditor:
    """Each decision writes its own part."""
    editor = InpEditor(definition.openable_inp, NEW_SECTIONS)
    for variable, number in zip(definition.variables, x, strict=True):
        for name in variable.ids:
            variable.decision.write(variable.options[number], name, editor, definition.context)
    return editor


def _write_times(definition: Definition, editor: InpEditor) -> None:
    """The file then runs what was simulated."""
    network = definition.network
    base = definition.model.cases[0]
    if base.duration != network.duration:
        _set_time(editor, ["Duration"], base.duration)
    if base.start:
        _set_time(editor, ["Pattern", "Start"], network.times.pattern_start + base.start)
        old_lines, controls = hour_lines(network, base, definition.model.network.link_ids)
        editor.replace_lines(old_lines)
        editor.add("CONTROLS", *controls)


def _set_time(editor: InpEditor, keywords: list[str], seconds: int) -> None:
    line = [*keywords, clock(seconds)]
    old_lines = []
    for index, words in editor.inp.rows("TIMES"):
        if _stems(words[: len(keywords)]) == _stems(keywords):
            old_lines.append(index)
    if old_lines:
        editor.replace_lines(dict.fromkeys(old_lines, line))
    else:
        editor.add("TIMES", line)


def _stems(words: list[str]) -> list[str]:
    """EPANET knows a keyword by its first four letters."""
    return [word[:4].upper() for word in words]
