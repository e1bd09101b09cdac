"""A stand-in for the private city network of Baker, Keedwell and Randall-Smith."""

from typing import Any

from wds_problems.benchmarks.networks import definition
from wds_problems.definition.decisions.decision import Decision
from wds_problems.definition.decisions.pipes import Pipes
from wds_problems.definition.decisions.pumps import Pumps
from wds_problems.definition.decisions.tanks import Tanks
from wds_problems.definition.spec import Energy
from wds_problems.formats.inp import InpFile
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.epanet.toolkit import wntr_folder
from wds_problems.problems.network import NetworkDesign

TANK_DIAMETERS = {"T-1": 58, "T-2": 46, "T-3": 44, "T-4": 70}  # ft, as built


class City(NetworkDesign):
    """A STAND-IN for the paper's network, whose costs therefore cannot be compared with it.

    24 hours on wntr's ky4 at 1.8 times its demand, with the paper's count of 161 decisions: 155
    mains to duplicate, one pump's power, another's speed, and four tanks. It has the paper's kinds
    of limit, and ten years of pumping are part of the cost. `pipes_only` is their second set-up.
    """

    def __init__(self, pipes_only: bool = False, **settings: Any) -> None:
        data = definition("city")
        inp = InpFile.read(wntr_folder() / "library/networks/ky4.inp")
        growth = {
            line: [*tokens[:2], str(data["demand_multiplier"])]
            for line, tokens in inp.rows("OPTIONS")
            if tokens[:2] == ["Demand", "Multiplier"]
        }
        day = {
            line: ["Duration", "24:00"]
            for line, tokens in inp.rows("TIMES")
            if tokens[0] == "Duration"
        }
        decisions: list[Decision] = [Pipes(data["mains"], ("leave", "duplicate"), data["catalog"])]
        if not pipes_only:
            decisions += _equipment()
        own = data["limits"] | {"decisions": decisions, "energy": Energy(price=0.1, days=3650)}
        own["max_velocity"] = {"default": 8.5} | dict.fromkeys(data["mains"], 5)
        super().__init__(
            read_network(inp.edited({**growth, **day}, {})), **{"rules": 1} | own | settings
        )

    def starting_points(self) -> None:
        """None, as a benchmark's file may hold a published design."""

    def name(self) -> str:
        return "city"


def _equipment() -> list[Decision]:
    """Each first option is what is installed."""
    powers = [{"power": 150, "cost": 0}]
    powers += [{"power": hp, "cost": 1200 * hp} for hp in (200, 250, 300)]
    speeds = [{"speed": 1.0, "cost": 0.0}]
    speeds += [{"speed": speed, "cost": 40_000 * speed**3} for speed in (1.1, 1.2, 1.3)]
    tanks = [Tanks((name,), _enlargements(size)) for name, size in TANK_DIAMETERS.items()]
    return [Pumps(("~@Pump-1",), powers), Pumps(("~@Pump-2",), speeds), *tanks]


def _enlargements(diameter: float) -> list[dict[str, float]]:
    sizes = [round(diameter * factor) for factor in (1, 1.15, 1.3, 1.5)]
    return [{"diameter": size, "cost": 150 * (size**2 - diameter**2)} for size in sizes]
