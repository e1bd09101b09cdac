"""The published benchmarks of pump scheduling: a day at the file's own step and tariff."""

import warnings
from pathlib import Path
from typing import Any

from wds_problems.benchmarks.networks import check_totals, definition, in_folder, users_copy
from wds_problems.definition.decisions.schedules.schedules import Schedules
from wds_problems.definition.spec import Energy
from wds_problems.errors import InputWarning
from wds_problems.formats.files import PathLike
from wds_problems.formats.inp import InpFile
from wds_problems.formats.inp_editor import InpEditor
from wds_problems.formats.inp_operation import release_links
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.problems.network import NetworkDesign

PUMPING = ("van_zyl", "richmond", "anytown_pumps")


class PumpingBenchmark(NetworkDesign):
    """Every tank must recover, none may run empty, and EPANET must have no cause to warn."""

    def __init__(
        self, name: str, *, inp: PathLike | None = None, starts: int | None = None, **settings: Any
    ) -> None:
        data = definition(name)
        self._name = name
        path = inp or _find(name, data["file"])
        path = users_copy(name, path, data["file"], data["source"], "WDS_FIELD")
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            editor = InpEditor(InpFile.read(path))
            release_links(editor, data.get("without_controls", ()))
            network = read_network(editor.edited())
        check_totals(network, name, data["fingerprint"], data["source"])
        if starts is None:
            starts = data["starts"]
        published = {
            "decisions": [Schedules("*", starts, step=data.get("step"))],
            "energy": Energy(tariff="file", days=data.get("days", 1)),
            "duration": 24,
            "min_pressure": 0,
            "tank_recovery": 1,
            "safeguards": {"negative_pressure": False},  # EPANET warns only where there is demand
            "fine_step": False,
        }
        super().__init__(network, **published | data.get("limits", {}) | settings)

    def starting_points(self) -> None:
        """None, as a benchmark's file may hold a published schedule."""

    def name(self) -> str:
        return self._name


def _find(name: str, file: str) -> Path | None:
    return in_folder("WDS_FIELD", file, f"{name}.inp", f"../pumping/{file}")
