"""Opening a load's file in plain EPANET, to see that it gives the heads that were reported."""

from dataclasses import replace

import numpy as np

from wds_problems.definition.limits.limit_set import Block
from wds_problems.design.design_file import set_value
from wds_problems.design.round_trip import HEAD_TOLERANCE
from wds_problems.formats.inp import InpFile
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.model.model import Case, as_built

FILE_ACCURACIES = 1e-5, 1e-4  # EPANET reads none that is tighter from a file


def agreeing(inp: InpFile, reported: Block) -> tuple[InpFile, str]:
    """The file at an accuracy that gives the heads of this one case.

    If none does, it is the nearest, with a sentence on how it differs.
    """
    if not reported.first_is_sound(0):
        return inp, ""  # its heads mean nothing
    tried = []
    for candidate in _at_each_accuracy(inp, reported):
        gap, difference = _compared(candidate, reported)
        if not difference:
            return candidate, ""
        tried.append((gap, candidate, difference))
    _, nearest, difference = min(tried, key=lambda each: each[0])
    return nearest, difference


def _at_each_accuracy(inp: InpFile, reported: Block) -> list[InpFile]:
    """A steady state is solved more tightly than most files ask, where EPANET then settles."""
    model = reported.model
    wanted = model.convergence(model.cases[0])
    own = model.network.convergence.accuracy
    accuracies = [each for each in FILE_ACCURACIES if wanted.accuracy < each < own]
    if wanted.accuracy > own:  # with nothing drawn, the flows are hardly more than rounding
        accuracies = [wanted.accuracy]
    if model.cases[0].accuracy:
        accuracies = [wanted.accuracy]
    files = []
    for accuracy in accuracies:
        editor = InpEditor(inp)
        set_value(editor, "OPTIONS", ["Accuracy"], number_text(accuracy))
        set_value(editor, "OPTIONS", ["Trials"], str(wanted.trials))
        files.append(editor.edited())
    if model.cases[0].accuracy:
        return files
    return [*files, inp]


def _compared(inp: InpFile, reported: Block) -> tuple[float, str]:
    """The greatest gap in metres, and if that counts, the same in words."""
    written = read_network(inp)
    case = Case("", written.duration, 1.0, {}, {}, is_plain=True)
    model = replace(as_built(written, [case]), accuracy=written.convergence.accuracy)
    theirs = EpanetEngine(model).solve(np.zeros((1, WIDTH), np.int16), 1)[0]
    if theirs.failure[0, 0]:
        return np.inf, "it does not balance."
    ours = reported.solution
    network = reported.model.network
    # The head of a junction that is ever shut in is set by EPANET's rounding.
    is_defined = ours.service.shut_in[0, :, 0] == 0
    is_defined[list(reported.model.cases[0].excused)] = False
    names = [network.node_ids[node] for node in np.flatnonzero(is_defined)]
    names = [name for name in names if name in written.node_index]
    here = [network.node_index[name] for name in names]
    there = [written.node_index[name] for name in names]
    lowest = ours.head_low[0, here, 0]
    gaps = np.maximum(
        np.abs(lowest - theirs.head_low[0, there, 0]),
        np.abs(ours.head_high[0, here, 0] - theirs.head_high[0, there, 0]),
    )
    # Far below ground, where only hopeless designs are, rounding grows with the heads.
    if gaps.max() <= HEAD_TOLERANCE + 1e-4 * max(-lowest.min(), 0):
        return gaps.max(), ""
    size = f"{gaps.max() / network.units.length:.3g} {network.units.length_name}"
    return gaps.max(), f"the head at node {names[gaps.argmax()]} differs by {size}."
