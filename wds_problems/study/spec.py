from wds_problems.definition.decisions.decision import Decision
from wds_problems.definition.decisions.pipes import Pipes
from wds_problems.definition.decisions.pumps import PumpOption, Pumps
from wds_problems.definition.decisions.tanks import TankOption, Tanks
from wds_problems.definition.decisions.valves import ValveOption, Valves
from wds_problems.definition.spec import Energy, Limits, Load

__all__ = [
    "Decision",
    "Energy",
    "Limits",
    "Load",
    "Pipes",
    "PumpOption",
    "Pumps",
    "TankOption",
    "Tanks",
    "ValveOption",
    "Valves",
]
