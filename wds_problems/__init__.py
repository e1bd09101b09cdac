"""Water network and pipeline design, as problems for any pymoo algorithm."""

from wds_problems.benchmarks import best_known_cost, get_problem
from wds_problems.definition.decisions.new.pumps import NewPumps
from wds_problems.definition.decisions.new.tanks import NewTanks
from wds_problems.definition.decisions.new.valves import NewValves
from wds_problems.definition.decisions.pipes import Pipes
from wds_problems.definition.decisions.pumps import Pumps
from wds_problems.definition.decisions.schedules.schedules import Schedules
from wds_problems.definition.decisions.standby import Standby
from wds_problems.definition.decisions.tanks import Tanks
from wds_problems.definition.decisions.valves import Valves
from wds_problems.definition.leakage import Leakage
from wds_problems.definition.spec import Energy, Load
from wds_problems.errors import InputError, InputWarning
from wds_problems.problems.network import NetworkDesign
from wds_problems.problems.pipelines.conveyance import ConveyanceLine
from wds_problems.problems.pipelines.forced_main import ForcedMain
from wds_problems.reporting.results import write_report

__all__ = [
    "ConveyanceLine",
    "Energy",
    "ForcedMain",
    "InputError",
    "InputWarning",
    "Leakage",
    "Load",
    "NetworkDesign",
    "NewPumps",
    "NewTanks",
    "NewValves",
    "Pipes",
    "Pumps",
    "Schedules",
    "Standby",
    "Tanks",
    "Valves",
    "best_known_cost",
    "get_problem",
    "write_report",
]
