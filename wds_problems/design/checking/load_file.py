"""A design's network file, set up to run one of its loads."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.limit_set import Block
from wds_problems.definition.loads.cases import cases_by_load
from wds_problems.definition.loads.growth import scale_demands
from wds_problems.definition.loads.hours import hour_in_words, load_name, loads_in_words
from wds_problems.design.checking.agreement import agreeing
from wds_problems.design.checking.event_file import EventState, from_its_start, move_times_on
from wds_problems.design.checking.load_demands import write_demands
from wds_problems.design.checking.verdicts import CaseVerdicts
from wds_problems.design.design_file import (
    INFEASIBLE,
    NEW_SECTIONS,
    set_times,
    with_free_switches,
    with_works,
)
from wds_problems.design.equipment import Equipment
from wds_problems.errors import InputError, did_you_mean
from wds_problems.formats.inp import InpFile
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.hydraulics.epanet.case_lines import closing_lines, hour_lines, opening_lines
from wds_problems.hydraulics.epanet.programme_lines import programme_lines
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.epanet.tank_lines import reshape
from wds_problems.hydraulics.model.equipment import as_held, reserve_level
from wds_problems.hydraulics.model.model import Case, Model, TankShape
from wds_problems.hydraulics.model.network import Network
from wds_problems.words import listed

TANK_LEVEL = 2  # its place in a line of [TANKS]
MOST_NAMED = 20  # loads, in a refusal


class WrittenLoad(NamedTuple):
    """The file of a `case`. `difference` is empty if plain EPANET gives the reported heads."""

    case: str
    inp: InpFile
    difference: str


def load_file(verdicts: CaseVerdicts, feasible: bool, name: str) -> InpFile:
    """As `written_load`, but any difference is a warning."""
    case, inp, difference = written_load(verdicts, feasible, name)
    if difference:
        message = f"In EPANET, the file of load {case!r} is not as reported: {difference}"
        warnings.warn(message, stacklevel=3)
    return inp


def written_load(verdicts: CaseVerdicts, feasible: bool, name: str) -> WrittenLoad:
    """`name` is as for `case_named`. Comments at the top say what the file runs."""
    definition = verdicts.definition
    model = definition.model
    reported = verdicts.alone(case_named(verdicts, name))
    [case] = reported.model.cases
    x = verdicts.options[:, 0].astype(int)
    network = read_network(with_works(definition, x).edited())
    notes = _heading(definition, case, x)
    state = None
    if case.origin:
        state = EventState(reported.model, verdicts.options)
        notes.append(_start_in_words(model.network, case, state))
        editor = InpEditor(network.inp, NEW_SECTIONS)
        move_times_on(editor, network, case.begins)
        network = read_network(editor.edited())
    network = read_network(_with_operation(network, reported.model, x, state))
    if case.multiplier != 1:
        network = read_network(scale_demands(network, case.multiplier, not case.is_plain))
    editor = InpEditor(network.inp, NEW_SECTIONS)
    notes += write_demands(editor, network, from_its_start(case), model.network.node_ids)
    notes += _shut_emitters(editor, reported)
    inp, difference = agreeing(editor.edited(), reported)
    if difference:
        notes.append(f"NOT AS REPORTED: in EPANET, {difference}")
    # A load's name is the user's text, and a line break in it would end the comment.
    comments = [f"; {' '.join(note.split())}" for note in notes]
    if not feasible:
        comments.insert(0, INFEASIBLE)
    legible = [each.encode(inp.encoding, "replace").decode(inp.encoding) for each in comments]
    return WrittenLoad(case.name, replace(inp, lines=(*legible, *inp.lines)), difference)


def case_named(verdicts: CaseVerdicts, name: str) -> int:
    """From a case's name, or from a load's, which gives its tightest case."""
    model = verdicts.definition.model
    loads = {load_name(model.cases[own[0]]): own for own in cases_by_load(model).values()}
    if name in loads and len(loads[name]) == 1:
        return loads[name][0]
    if name in loads:
        return verdicts.tightest_first(loads[name])[0]
    names = [case.name for case in model.cases]
    if name in names:
        return names.index(name)
    said = f"There is no load {name!r}.{did_you_mean(str(name), [*loads, *names])}"
    said += f" Give one of the {listed('load', list(map(repr, loads)), MOST_NAMED)}"
    if len(loads) == 1:
        said = f"There is no load {name!r}. The only one is 'base'"
    pooled = [case.name for case in model.cases if case.is_pooled]
    if pooled:
        said += f"; or a single case, such as {pooled[0]!r}"
    raise InputError(f"{said}.")


def _heading(definition: Definition, case: Case, x: np.ndarray) -> list[str]:
    [span] = loads_in_words(replace(definition.model, cases=[case])).values()
    notes = [f"The design in the load '{case.name}': {span}."]
    factor = definition.growth * case.multiplier
    if factor != 1:
        notes.append(f"Demands are {factor:g} times those of the file that it was made from.")
    equipment = Equipment(definition.model, x)
    held = as_held(definition.model, case, x)
    unpowered = [link for link in case.unpowered if link in held.closed]
    if names := equipment.link_ids(case.closed):
        notes.append(f"Out of service: {listed('link', names)}.")
    if names := equipment.link_ids(unpowered):
        notes.append(f"Without power: {listed('pump', names)}.")
    if names := equipment.link_ids(held.opened):
        notes.append(f"Held open: {listed('link', names)}.")
    if case.uses_reserve:
        notes.append("Tanks may fall below their least levels, to their floors.")
    if case.accuracy:
        notes.append(f"It is solved to an accuracy of {case.accuracy:g}.")
    if names := equipment.node_ids(case.excused):
        notes.append(f"That cuts off {listed('junction', names)}, where nothing is drawn.")
    if case.level_caps:
        notes.append("No tank starts higher than the design's settled cycle has it at that hour.")
    elif case.is_settled:
        notes.append("Tanks start at levels of the design's settled cycle.")
    return notes


def _start_in_words(network: Network, case: Case, state: EventState) -> str:
    start = hour_in_words(network, case.begins)
    if not state.is_reached:
        return f"The normal run fails before {start}, so levels and statuses are the file's first."
    return f"Its time 0 is {start} of the normal run, with the levels and statuses of that moment."


def _with_operation(
    network: Network, model: Model, x: np.ndarray, state: EventState | None
) -> InpFile:
    """With the times, levels, controls and held links of the model's only case, as in the engine.

    The `network` is the design's, so it numbers its elements otherwise than the model.
    """
    equipment = Equipment(model, x)
    case = with_free_switches(from_its_start(as_held(model, model.cases[0], x)), equipment)
    editor = InpEditor(network.inp, NEW_SECTIONS)
    set_times(editor, network, case)
    levels = equipment.first_levels(case)
    statuses = {}
    if state:
        levels = state.levels
        statuses = dict(state.statuses)
    for node in equipment.tanks:
        name = model.network.node_ids[node]
        if case.uses_reserve:
            _free_reserve(editor, network, name)
        if node in levels:
            line = editor.edit("TANKS", name)
            line[TANK_LEVEL] = _level_text(levels[node] / network.units.length, line)
    changed, controls = hour_lines(network, case, model.network.link_ids)
    closed = [name for name in equipment.link_ids(case.closed) if name in network.link_index]
    opened = [name for name in equipment.link_ids(case.opened) if name in network.link_index]
    closing_lines(network, tuple(network.link_index[name] for name in closed), changed)
    opening_lines(network, tuple(network.link_index[name] for name in opened), changed)
    statuses |= dict.fromkeys(closed, "Closed") | dict.fromkeys(opened, "Open")
    editor.replace_lines(changed)
    for name, status in statuses.items():
        editor.set_status(name, status, always=True)
    editor.add("CONTROLS", *controls)
    if model.programmes:
        for section, lines in programme_lines(model, x, model.cases[0]).items():
            editor.add(section, *lines)
    return editor.edited()


def _free_reserve(editor: InpEditor, network: Network, name: str) -> None:
    node = network.node_index[name]
    shape = TankShape(0.0, reserve_level(network, node), network.tanks[node].max_level)
    reshape(editor.edit("TANKS", name), network, node, shape)


def _level_text(level: float, tank_line: list[str]) -> str:
    """Just within the tank's range, as in the engines."""
    lowest, highest = map(float, tank_line[TANK_LEVEL + 1 : TANK_LEVEL + 3])
    return number_text(min(max(level, lowest + 1e-9), highest - 1e-9))


def _shut_emitters(editor: InpEditor, reported: Block) -> list[str]:
    """EPANET lets an emitter draw water in under negative pressure, and the engines do not."""
    network = reported.model.network
    if reported.model.cases[0].is_plain:
        return []
    solution = reported.solution
    emitters = np.flatnonzero(network.emitter)
    ground = network.elevation[emitters] - network.convergence.head_tolerance
    is_always_dry = solution.head_high[0, emitters, 0] < ground
    is_ever_dry = solution.head_low[0, emitters, 0] < ground
    notes = []
    if is_always_dry.any():
        names = [network.node_ids[node] for node in emitters[is_always_dry]]
        rows = editor.inp.rows("EMITTERS")
        editor.replace_lines({index: [] for index, words in rows if words[0] in names})
        notes.append(
            f"No emitter is left at {listed('junction', names)}, where it would draw water in."
        )
    if (is_ever_dry & ~is_always_dry).any():
        names = [network.node_ids[node] for node in emitters[is_ever_dry & ~is_always_dry]]
        notes.append(
            f"At times the pressure is negative at {listed('junction', names)}. EPANET then lets "
            "the emitter draw water in, and finds higher pressures than were reported."
        )
    return notes
