"""Writing a design into the text of the user's network file."""

from collections import defaultdict
from typing import Any

import numpy as np

from wds_problems.formats.inp import InpFile, tokens_of
from wds_problems.study.study import Study

_STATUSES = ("OPEN", "CLOSED", "CV")


def apply_design(study: Study, x: np.ndarray, feasible: bool) -> InpFile:
    editor = _Editor(study, x)
    for variable, option in zip(study.variables, x, strict=True):
        for name in variable.ids:
            getattr(editor, variable.kind)(name, variable.options[option])
    inp = editor.inp.edited(dict(editor.changed), editor.added)
    if feasible:
        return inp
    warning = "; INFEASIBLE: this design does not meet all of its limits."
    return InpFile(inp.name, (warning, *inp.lines), inp.encoding, inp.newline)


def _text(number: float) -> str:
    return f"{number:.12g}"


class _Editor:
    def __init__(self, study: Study, x: np.ndarray) -> None:
        self.network, self.additions = study.network, study.additions
        self.inp, links = self.network.inp, study.model.network.link_ids
        diameters = study.model.diameters(x[:, None], np.arange(len(links)))[:, 0]
        self.diameters = dict(zip(links, diameters, strict=True))
        self.changed: dict[int, list[str]] = {}
        self.added: dict[str, list[list[str]]] = {"PIPES": [], "CURVES": []}
        self.spare = self.additions.rows(self.network)
        self.lines: dict[tuple[str, str], list[int]] = defaultdict(list)
        for section in ("PIPES", "PUMPS", "VALVES", "TANKS", "STATUS"):
            for index, tokens in self.inp.rows(section):
                self.lines[section, tokens[0]].append(index)

    def tokens(self, section: str, name: str) -> list[str]:
        return tokens_of(self.inp.lines[self.lines[section, name][0]])

    def edit(self, section: str, name: str) -> list[str]:
        return self.changed.setdefault(self.lines[section, name][0], self.tokens(section, name))

    def set_status(self, name: str, status: str) -> None:
        """[STATUS] would override the element's own line."""
        for index in self.lines["STATUS", name]:
            self.changed[index] = [name, status]

    def pipe(self, name: str, option: Any) -> None:
        if option.action == "leave":
            return
        if option.action == "duplicate":
            tokens = [
                self.additions.duplicates[name],
                *self.tokens("PIPES", name)[1:6],
                "0",
                "Open",
            ]
            self.added["PIPES"].append(tokens)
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

    def pump(self, name: str, option: Any) -> None:
        if option.curve is None and option.power is None and option.speed is None:
            return
        tokens, unit = self.edit("PUMPS", name), self.network.units.power
        pump = self.additions.pump(option, self.network.pumps[self.network.link_index[name]], unit)
        pairs = zip(tokens[3::2], tokens[4::2], strict=False)
        kept = {key.upper(): value for key, value in pairs if key.upper() in ("SPEED", "PATTERN")}
        drive = {"HEAD": pump.curve} if pump.curve else {"POWER": _text(pump.power / unit)}
        if option.speed is not None:
            kept["SPEED"] = _text(option.speed)
            if not option.speed and not self.lines["STATUS", name]:
                self.added.setdefault("STATUS", []).append([name, "Closed"])
            self.set_status(name, kept["SPEED"] if option.speed else "Closed")
        tokens[3:] = [token for pair in (drive | kept).items() for token in pair]
        points = [row for row in self.spare["CURVES"] if row[0] == pump.curve]
        if points and points[0] not in self.added["CURVES"]:
            self.added["CURVES"] += points

    def valve(self, name: str, option: Any) -> None:
        self.edit("VALVES", name)[5] = _text(option.setting)
        self.set_status(name, _text(option.setting))

    def tank(self, name: str, option: Any) -> None:
        self.edit("TANKS", name)[5] = _text(option.diameter)
