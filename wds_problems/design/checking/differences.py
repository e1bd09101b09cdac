"""How a design's file runs otherwise than the user's, found by comparing the two."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.network import Network
from wds_problems.words import clock, listed

TIMES = {
    "hydraulic_step": "hydraulic step",
    "pattern_step": "pattern step",
    "pattern_start": "pattern start",
    "report_step": "report step",
    "rule_step": "rule step",
    "start_clock": "start clock time",
}
OURS = "design.inp"
THEIRS = "the original file"


def file_differences(written: InpFile) -> list[str]:
    """In its times, demands, controls and rules, and in what it leaves out."""
    as_read = replace(written, lines=written.as_read)
    with warnings.catch_warnings(action="ignore"):  # they came when it was read for the problem
        old = read_network(InpFile.from_text("\n".join(as_read.lines), as_read.name))
    new = read_network(written)
    return [
        *_of_times(old, new),
        *_of_demands(old, new),
        *_of_emitters(old, new),
        *_of_controls(old, new),
        *_of_rules(old.inp, new.inp),
        *_of_speed_patterns(old, new),
        *_commented_out(as_read, written),
    ]


def _of_times(old: Network, new: Network) -> Iterator[str]:
    if new.duration != old.duration:
        yield f"{OURS} {_length(new.duration)}, where {THEIRS} {_length(old.duration)}."
    for field, name in TIMES.items():
        ours = getattr(new.times, field)
        theirs = getattr(old.times, field)
        if ours != theirs:
            yield f"The {name} is {clock(ours)} in {OURS}, and {clock(theirs)} in {THEIRS}."


def _length(seconds: int) -> str:
    if not seconds:
        return "is a steady state"
    return f"runs for {seconds / 3600:g} h"


def _of_demands(old: Network, new: Network) -> Iterator[str]:
    growth = new.demand_multiplier / old.demand_multiplier
    if growth != 1:
        yield (
            f"{OURS} has {growth:g} times the demand: its Demand Multiplier is "
            f"{new.demand_multiplier:g}, where {THEIRS} has {old.demand_multiplier:g}."
        )
    changed = []
    for name, bases in zip(old.node_ids, old.demands, strict=False):
        if name in new.node_index and new.demands[new.node_index[name]] != bases:
            changed.append(name)
    if not changed:
        return
    if growth != 1 and set(changed) <= {old.node_ids[node] for node in old.inflow_junctions}:
        yield (
            f"The inflow at {listed('junction', changed)} is divided by {growth:g} in {OURS}, so "
            "that it does not grow with the demand."
        )
    else:
        yield f"{OURS} has another base demand at {listed('junction', changed)}."


def _of_emitters(old: Network, new: Network) -> Iterator[str]:
    changed = []
    for name, coefficient in zip(old.node_ids, old.emitter, strict=False):
        if name in new.node_index and new.emitter[new.node_index[name]] != coefficient:
            changed.append(name)
    if changed:
        yield f"{OURS} has the stated leakage as emitters, at {listed('junction', changed)}."


def _of_controls(old: Network, new: Network) -> Iterator[str]:
    theirs = Counter(tuple(words) for _, words in old.inp.rows("CONTROLS"))
    ours = Counter(tuple(words) for _, words in new.inp.rows("CONTROLS"))
    if gone := list((theirs - ours).elements()):
        yield f"{OURS} leaves out {_controls_in_words(gone, f' of {THEIRS}')}."
    if added := list((ours - theirs).elements()):
        yield f"{OURS} adds {_controls_in_words(added, '')}."


def _controls_in_words(controls: list[tuple[str, ...]], whose: str) -> str:
    first = " ".join(controls[0])
    if len(controls) == 1:
        return f"a control{whose}: {first}"
    links = list(dict.fromkeys(words[1] for words in controls))
    return f"{len(controls):,} controls{whose}, on {listed('link', links)}, such as {first}"


def _of_rules(old: InpFile, new: InpFile) -> Iterator[str]:
    theirs = _rules(old)
    ours = _rules(new)
    if gone := [name for name in theirs if name not in ours]:
        yield f"{OURS} leaves out {listed('rule', gone)} of {THEIRS}."
    if changed := [name for name in theirs if ours.get(name, theirs[name]) != theirs[name]]:
        yield f"{OURS} has other actions in {listed('rule', changed)} than {THEIRS}."
    if added := [name for name in ours if name not in theirs]:
        yield f"{OURS} adds {listed('rule', added)}."


def _rules(inp: InpFile) -> dict[str, list[list[str]]]:
    rules: dict[str, list[list[str]]] = {}
    lines: list[list[str]] = []
    for _, words in inp.rows("RULES"):
        if words[0].upper().startswith("RULE"):
            lines = rules.setdefault(words[-1], [])
        lines.append(words)
    return rules


def _of_speed_patterns(old: Network, new: Network) -> Iterator[str]:
    pumps = [old.link_ids[link] for link in old.speed_patterns]
    gone = [name for name in pumps if new.link_index[name] not in new.speed_patterns]
    if gone:
        yield f"{OURS} leaves out the speed pattern of {listed('pump', gone)}."


def _commented_out(as_read: InpFile, written: InpFile) -> Iterator[str]:
    """Other than controls and rules, which have their own sentences."""
    new_comments = Counter(written.lines) - Counter(as_read.lines)
    by_place: dict[str, list[int]] = {}
    section = ""
    for index, line in enumerate(as_read.lines):
        section = as_read.headers.get(index, section)
        if new_comments[f";{line}"] and section not in ("CONTROLS", "RULES"):
            by_place.setdefault(section, []).append(index + 1)
    for section, numbers in by_place.items():
        place = "before its first section"
        if section:
            place = f"in [{section}]"
        lines = listed("line", list(map(str, numbers)))
        yield f"{OURS} comments out {lines} of {THEIRS}, {place}."
