"""Writing a design into the text of the user's network file."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.design.summary import clock
from wds_problems.formats.inp import InpFile, tokens_of
from wds_problems.hydraulics.epanet.case_lines import hour_lines
from wds_problems.hydraulics.epanet.pump_lines import efficiency_lines, pump_line

_STATUSES = ("OPEN", "CLOSED", "CV")


def apply_design(definition: Definition, x: np.ndarray, feasible: bool) -> InpFile:
    editor = _Editor(definition, x)
    for variable, option in zip(definition.variables, x, strict=True):
        for name in variable.ids:
            getattr(editor, variable.kind)(name, variable.options[option])
    editor.times()
    inp = editor.inp.edited(editor.changed, editor.added)
    if feasible:
        return inp
    return replace(
        inp, lines=("; INFEASIBLE: this design does not meet all of its limits.", *inp.lines)
    )


def _text(number: float) -> str:
    return f"{number:.12g}"


class _Editor:
    def __init__(self, definition: Definition, x: np.ndarray) -> None:
        self.network, self.additions, self.model = (
            definition.network,
            definition.additions,
            definition.model,
        )
        self.x = x
        self.inp, links = definition.openable_inp, definition.model.network.link_ids
        diameters = definition.model.diameters(x[:, None], np.arange(len(links)))[:, 0]
        self.diameters = dict(zip(links, diameters, strict=True))
        self.changed: dict[int, list[str]] = {}
        self.added: dict[str, list[list[str]]] = {
            "PIPES": [],
            "CURVES": [],
            "STATUS": [],
            "CONTROLS": [],
            "ENERGY": [],
            "TIMES": [],
        }
        self.spare = self.additions.rows(self.network)
        self.lines: dict[tuple[str, str], list[int]] = defaultdict(list)
        for section in ("PIPES", "PUMPS", "VALVES", "TANKS", "STATUS"):
            for index, tokens in self.inp.rows(section):
                if section != "STATUS" or len(tokens) == 2:
                    self.lines[section, tokens[0]].append(index)

    def tokens(self, section: str, name: str) -> list[str]:
        return tokens_of(self.inp.lines[self.lines[section, name][0]])

    def edit(self, section: str, name: str) -> list[str]:
        return self.changed.setdefault(self.lines[section, name][0], self.tokens(section, name))

    def set_status(self, name: str, status: str, always: bool = False) -> None:
        """[STATUS] overrides the element's own line, and its last word counts, ranges included."""
        for index in self.lines["STATUS", name]:
            self.changed[index] = [name, status]
        if self.inp.has_status_ranges or (always and not self.lines["STATUS", name]):
            self.added["STATUS"].append([name, status])

    def pipe(self, name: str, option: Any) -> None:
        if option.action == "leave":
            return
        if option.action == "duplicate":
            tokens = self.additions.duplicate_line(self.tokens("PIPES", name), "Open")
            self.added["PIPES"].append(tokens)
            self.set_status(tokens[0], "Open")
        else:
            tokens = self.edit("PIPES", name)
            is_open = self.diameters[name] > 0
            if is_open != self.network.can_flow[self.network.link_index[name]]:
                minor = [token for token in tokens[6:7] if token.upper() not in _STATUSES]
                tokens[6:] = [*(minor or ["0"]), "Open" if is_open else "Closed"]
                self.set_status(name, tokens[-1])
        if option.diameter:
            tokens[4] = _text(option.diameter)
        if option.roughness:
            tokens[5] = _text(option.roughness)

    def add_curve(self, name: str | None) -> None:
        """If it is one that the file lacks."""
        points = [row for row in self.spare["CURVES"] if row[0] == name]
        if points and points[0] not in self.added["CURVES"]:
            self.added["CURVES"] += points

    def pump(self, name: str, option: Any) -> None:
        link = self.network.link_index[name]
        pump = self.additions.pump(option, self.network.pumps[link], self.network.units.power)
        if option.curve is not None or option.power is not None:
            tokens = self.edit("PUMPS", name)
            tokens[:] = pump_line(self.network, tokens, pump)
            self.add_curve(pump.curve)
        in_model = self.model.network.link_index[name]
        curve = self.model.efficiency_curve(in_model, self.x[self.model.link_variable[in_model]])
        old_lines, new_rows = efficiency_lines(self.network, {link: curve})
        self.changed |= old_lines
        self.added["ENERGY"] += new_rows
        self.add_curve(curve)
        if not self.model.sets_speed(in_model):
            return
        tokens, speed = self.edit("PUMPS", name), _text(pump.speed)
        if not tokens[3][0].isalpha():  # a line of numbers has no place for a speed
            return self.set_status(name, speed, always=True)
        pairs = zip(tokens[3::2], tokens[4::2], strict=False)
        kept = [word for pair in pairs if not pair[0].upper().startswith("SPEE") for word in pair]
        tokens[3:] = [*kept, "SPEED", speed]
        self.set_status(name, speed if pump.speed else "Closed", always=not pump.speed)

    def valve(self, name: str, option: Any) -> None:
        self.edit("VALVES", name)[5] = _text(option.setting)
        self.set_status(name, _text(option.setting))

    def tank(self, name: str, option: Any) -> None:
        self.edit("TANKS", name)[5] = _text(option.diameter)

    def times(self) -> None:
        """The file then runs what was simulated."""
        base, times = self.model.cases[0], self.network.times
        if base.duration != self.network.duration:
            self._set_time(["Duration"], base.duration)
        if base.start:
            self._set_time(["Pattern", "Start"], times.pattern_start + base.start)
            old_lines, self.added["CONTROLS"] = hour_lines(
                self.network, base, self.model.network.link_ids
            )
            self.changed |= old_lines

    def _set_time(self, words: list[str], seconds: int) -> None:
        stems, line = [word[:4].upper() for word in words], [*words, clock(seconds)]
        rows = self.inp.rows("TIMES")
        found = [i for i, tokens in rows if [t[:4].upper() for t in tokens[: len(words)]] == stems]
        self.changed |= dict.fromkeys(found, line)
        self.added["TIMES"] += [] if found else [line]
