"""The published network design benchmarks."""

import os
import tomllib
import warnings
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from wds_problems.definition.decisions.pipes import Pipes
from wds_problems.definition.spec import Load
from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.files import PathLike, read_text
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.model.network import Network
from wds_problems.problems.network import NetworkDesign

BUILT_IN = ("two_loop", "two_reservoir", "new_york", "new_york_doubled", "hanoi", "goyang")
FROM_FILE = ("bakryan", "blacksburg", "fossolo", "pescara", "modena", "balerma", "exeter")
FRONT_COST_UNITS = {"goyang": 1e9}  # the other fronts are in millions
SOURCE = (
    "Wang, Guidolin, Savić and Kapelan (2014), doi:10.1061/(ASCE)WR.1943-5452.0000460, "
    "in the GitHub repository MOEAFramework/RealWorldBenchmarks"
)


class Benchmark(NetworkDesign):
    """A named network problem. Lists in its data follow the order of the junctions."""

    def __init__(
        self,
        name: str,
        *,
        inp: PathLike | None = None,
        front: PathLike | None = None,
        **settings: Any,
    ) -> None:
        data = definition(name)
        self._name = name
        self._front = front
        if name in FROM_FILE:
            network = _published_network(name, data, inp)
        else:
            network = _built(name, data)
        if inp is not None and name in BUILT_IN:
            raise InputError(
                f"{name} is built in. For a file of yours, use NetworkDesign.from_inp."
            )
        junctions = network.node_ids[: network.n_junctions]

        def by_junction(values: Any) -> Any:
            if isinstance(values, list):
                return dict(zip(junctions, values, strict=True))
            return values

        keys = ("min_pressure", "min_head", "max_pressure", "max_velocity", "fixed_cost")
        published = {key: by_junction(data[key]) for key in keys if key in data}
        if "exempt" in data:
            published["exempt"] = data["exempt"]
        elif not isinstance(published.get("min_pressure", {}), dict):
            published["min_pressure"] = {"*": data["min_pressure"]}
        published["decisions"] = _decisions(data["pipes"], network, name == "exeter")
        published["loads"] = [
            Load(**{key: by_junction(value) for key, value in load.items()})
            for load in data.get("loads", [])
        ]
        published["rules"] = 1  # with no safeguards
        super().__init__(network, **published | settings)

    def starting_points(self) -> None:
        """None, as a benchmark's file may hold a published design."""

    def name(self) -> str:
        return self._name

    def pareto_front(self, *args: Any, **kwargs: Any) -> np.ndarray | None:
        """The best-known front of cost and negated resilience, if the user has its file."""
        path = self._front or self._find_front()
        if path is None or sorted(map(str, self.objectives)) != ["cost", "resilience"]:
            return None
        lines = [line for line in read_text(path, 10)[0].splitlines() if line.strip("# \t")]
        try:
            front = np.loadtxt(lines, ndmin=2) * [FRONT_COST_UNITS.get(self._name, 1e6), 1]
        except ValueError:
            raise InputError(f"{path} must hold two numbers a line: cost, -resilience.") from None
        if self.objectives[0] != "cost":
            front = front[:, ::-1]
        return front[np.argsort(front[:, 0], kind="stable")]

    def _find_front(self) -> Path | None:
        file = f"{self._name}.txt"
        if path := in_folder("WDS_FRONTS", file):
            return path
        for input_file in self.input_files:
            for folder in (".", "../fronts"):
                path = input_file.parent / folder / file
                if path.is_file():
                    return path
        return in_folder("WDS_NETWORKS", file, f"../fronts/{file}")


def definition(name: str) -> dict[str, Any]:
    if name == "new_york_doubled":
        return _doubled(definition("new_york"))
    return tomllib.loads(files(__package__).joinpath(f"data/{name}.toml").read_text("utf-8"))


def _doubled(data: dict[str, Any]) -> dict[str, Any]:
    """A mirror image of the network, on the same reservoir."""
    network = data["network"]
    [(reservoir, _, middle, _)] = network["reservoirs"]

    def twin(name: str) -> str:
        if name == reservoir:
            return name
        return f"{name}b"

    for row in list(network["junctions"]):
        name, elevation, demand, x, y = row
        row[3] = x - 4.5
        network["junctions"].append([twin(name), elevation, demand, 2 * middle - row[3], y])
    network["pipes"] += [[f"{p}b", twin(a), twin(b), *rest] for p, a, b, *rest in network["pipes"]]
    return data | {"min_head": 2 * data["min_head"], "best_known_cost": 2 * data["best_known_cost"]}


def _decisions(groups: list[dict[str, Any]], network: Network, in_file_order: bool) -> list[Pipes]:
    if not in_file_order:
        return [Pipes(**group) for group in groups]
    rest = {name: {**group, "select": name} for group in groups for name in group["select"]}
    return [Pipes(**rest[name]) for name in network.link_ids if name in rest]


def _built(name: str, data: dict[str, Any]) -> Network:
    figures = data["network"]
    nodes = figures["junctions"] + figures["reservoirs"]
    sections = {
        "TITLE": [[name]],
        "JUNCTIONS": [row[:-2] for row in figures["junctions"]],
        "RESERVOIRS": [row[:-2] for row in figures["reservoirs"]],
        "PIPES": [[*row, 0, "Open"] for row in figures["pipes"]],
        "PUMPS": [[*row[:3], "POWER", row[3]] for row in figures.get("pumps", [])],
        "OPTIONS": [["Units", figures["flow_units"]], ["Headloss", "H-W"]],
        "COORDINATES": [[row[0], *row[-2:]] for row in nodes],
        "END": [],
    }
    text = "\n".join(
        f"[{section}]\n" + "".join(" " + "\t".join(map(str, row)) + "\n" for row in rows)
        for section, rows in sections.items()
    )
    return read_network(InpFile.from_text(text, name))


def in_folder(variable: str, *names: str) -> Path | None:
    folder = os.environ.get(variable)
    if not folder:
        return None
    paths = [Path(folder, name) for name in names]
    return next((path for path in paths if path.is_file()), None)


def users_copy(name: str, path: PathLike | None, file: str, source: str, variable: str) -> PathLike:
    """The `path`, if the file is there. `variable` names the folder in which it was sought."""
    if path is None or not Path(path).is_file():
        raise InputError(
            f"{name} needs its network file, {path or file}, which we may not ship. Get it from "
            f"{source}. Then pass inp=PATH (--inp), or put it as {file} in the folder that "
            f"{variable} names."
        )
    return path


def _published_network(name: str, data: dict[str, Any], inp: PathLike | None) -> Network:
    path = inp or in_folder("WDS_NETWORKS", f"{name}.inp")
    path = users_copy(name, path, f"{name}.inp", SOURCE, "WDS_NETWORKS")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the published files' harmless faults
        network = read_network(InpFile.read(path))
    check_totals(network, name, data["fingerprint"], SOURCE)
    return network


def check_totals(network: Network, name: str, totals: dict[str, float], source: str) -> None:
    """Refuses a file that is not the benchmark's."""
    found = {
        "junctions": network.n_junctions,
        "links": len(network.link_ids),
        "length": network.length.sum(),
        "elevation": network.elevation.sum(),
        "demand": np.abs(network.start_demand).sum() * network.demand_multiplier,
    }
    for key, expected in totals.items():
        if not np.isclose(found[key], expected, rtol=1e-4):
            raise InputError(
                f"{network.inp.name} is not the {name} benchmark: its total {key} is "
                f"{found[key]:g}, not {expected:g}. Get the file from {source}."
            )
