"""D-Town, the Battle of the Water Networks II: pipes, tanks, pumps and controls together."""

import warnings
from fnmatch import fnmatchcase
from typing import Any

from wds_problems.benchmarks.networks import check_totals, definition, in_folder, users_copy
from wds_problems.definition.decisions.decision import BaseDecision
from wds_problems.definition.decisions.new.pumps import NewPumps
from wds_problems.definition.decisions.new.valves import NewValves
from wds_problems.definition.decisions.pipes import Pipes
from wds_problems.definition.decisions.pumps import Pumps
from wds_problems.definition.decisions.schedules.schedules import MOST_STARTS, Schedules
from wds_problems.definition.decisions.standby import Standby
from wds_problems.definition.decisions.tanks import Tanks
from wds_problems.definition.decisions.valves import Valves
from wds_problems.definition.spec import Energy, Load
from wds_problems.errors import InputWarning
from wds_problems.formats.files import PathLike
from wds_problems.formats.inp import InpFile
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.epanet.tank_lines import LEVEL, MAX_LEVEL
from wds_problems.hydraulics.model.links import LinkKind
from wds_problems.hydraulics.model.network import Network
from wds_problems.problems.network import NetworkDesign

NAME = "d_town"
NOT_EMPTY = 0.01  # m
SECOND_ACCURACY = 1e-4

Data = dict[str, Any]


class DTown(NetworkDesign):
    """Old pipes may get one beside them, and each station one more pump. All run by levels."""

    def __init__(self, *, inp: PathLike | None = None, **settings: Any) -> None:
        data = definition(NAME)
        path = inp or in_folder("WDS_FIELD", data["file"])
        path = users_copy(NAME, path, data["file"], data["source"], "WDS_FIELD")
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            file = InpFile.read(path)
            check_totals(read_network(file), NAME, data["fingerprint"], data["source"])
            network = read_network(_as_the_rules_have_it(file, data))
        power_cut = Load(
            "power cut",
            start="any",
            duration=data["outage_hours"],
            power_cut=True,
            opened=data["pumps"],
            reserve=True,
            min_tank_level=NOT_EMPTY,
        )
        published: Data = {
            "decisions": [*_works(network, data), *_operation(network, data)],
            "loads": [power_cut],
            "energy": Energy(
                days=data["days"], tariff=data["tariff"], carbon=data["carbon_per_kwh"]
            ),
            "min_pressure": {"*": 0, "has:demand": data["min_pressure"]},
            "min_tank_level": NOT_EMPTY,
            "tank_recovery": 1,
            "safeguards": False,
            "fine_step": False,
            "second_accuracy": SECOND_ACCURACY,
        }
        super().__init__(network, **published | settings)

    def name(self) -> str:
        return NAME


def _as_the_rules_have_it(file: InpFile, data: Data) -> InpFile:
    """The tanks half full, the pumps at their old efficiency, and the optional valve not built."""
    editor = InpEditor(file)
    for _, words in file.rows("TANKS"):
        editor.edit("TANKS", words[0])[LEVEL] = number_text(float(words[MAX_LEVEL]) / 2)
    for index, words in file.rows("ENERGY"):
        if words[1].upper().startswith("EFFI"):
            editor.replace_lines({index: [*words[:2], str(data["old_efficiency"])]})
    valve = data["valve"]
    editor.edit("PIPES", valve["pipe"])[1] = valve["upstream"]
    for index, words in file.rows("JUNCTIONS", "VALVES", "COORDINATES"):
        if words[0] in (valve["name"], valve["junction"]):
            editor.replace_lines({index: []})
    return editor.edited()


def _rows(columns: Data) -> list[Data]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _works(network: Network, data: Data) -> list[BaseDecision]:
    pipes = data["pipes"]
    sizes = {key: pipes[key] for key in ("diameter", "carbon")}
    sizes["roughness"] = [pipes["roughness"]] * len(pipes["diameter"])
    new = sizes | {"unit_cost": pipes["new"]}
    old_pipes = [
        name
        for name, kind in zip(network.link_ids, network.kind, strict=True)
        if kind == LinkKind.PIPE and fnmatchcase(name, data["old_pipes"])
    ]
    models = [
        model | {"efficiency": data["new_efficiency"], "carbon": 0} for model in data["models"]
    ]
    settings = range(1, data["greatest_setting"] + 1)
    valve = data["valve"]
    return [
        Pipes(data["optional_pipes"], ("none", "size"), new),
        Pipes(data["district_pipes"], catalog=new),
        Pipes(old_pipes, ("leave", "duplicate"), sizes | {"unit_cost": pipes["parallel"]}),
        Tanks("*", [row | {"carbon": 0} for row in _rows(data["tanks"])]),
        Pumps("*", [{"cost": 0}, *models]),
        NewPumps([each["pumps"][0] for each in data["stations"]], models, controls="own"),
        Valves(data["reducing_valves"], [{"setting": each} for each in settings]),
        NewValves(
            valve["pipe"],
            settings,
            prices=_rows({"diameter": pipes["diameter"], "cost": pipes["valve"]}),
            upstream=valve["upstream"],
            name=valve["name"],
            junction=valve["junction"],
        ),
    ]


def _operation(network: Network, data: Data) -> list[BaseDecision]:
    powers = {model["name"]: model["rated_power"] for model in data["models"]}
    today = {network.link_ids[link]: powers[pump.curve] for link, pump in network.pumps.items()}
    stations = [each["pumps"] for each in data["stations"]]
    decisions: list[BaseDecision] = [Standby("*", _rows(data["generators"]), stations, today)]
    for each in data["stations"]:
        pumps = [*each["pumps"], f"{each['pumps'][0]}_new"]
        decisions.append(Schedules(pumps, MOST_STARTS, tank=each["tank"]))
    valve = data["level_valve"]
    return [*decisions, Schedules(valve["name"], tank=valve["tank"], of="valve")]
