from wds_problems.definition.spec import (
    Decision,
    Energy,
    Limits,
    Load,
    Pipes,
    PumpOption,
    Pumps,
    TankOption,
    Tanks,
    ValveOption,
    Valves,
)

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
