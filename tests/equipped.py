"""The valley with tanks, pumps, valves and standby power on offer."""

import numpy as np
from pumped import VALLEY

from wds_problems import Energy, NetworkDesign, NewPumps, NewTanks, NewValves, Standby, Tanks

OFFERS = [
    NewTanks(
        ["Centre", "Village"],
        [{"volume": 300, "cost": 50_000, "carbon": 9000}],
        heights=[33, 45],
        risers=[{"diameter": 150}],
    ),
    NewPumps(["Duty", "Booster"], [{"curve": [(20, 60)], "cost": 8000, "rated_power": 20}]),
    NewValves(["P4", "P5"], [28, 70], cost=3000, prices=[{"diameter": 400, "cost": 700}]),
    Tanks("Hill", [{"cost": 0}, {"cost": 20_000, "floor": 74, "min_level": 1, "max_level": 8}]),
    Standby(
        "*",
        [{"power": 50, "cost": 10_000}, {"power": 200, "cost": 25_000}],
        rated_power={"Duty": 60},
    ),
]
# Options by a variable's table and id. A valve's last is to do without.
WORKS = {
    ("new_tanks", "Centre_tank"): 2,
    ("new_pumps", "Duty_new"): 1,
    ("new_valves", "P4_valve"): 0,
    ("tanks", "Hill"): 1,
    ("standby", "Duty"): 1,
    ("standby", "Duty_new"): 1,
    ("standby", "Booster_new"): 1,  # which is not built
}
UNBUILT = "Village_tank", "Village_riser", "Booster_new", "P5_valve", "P5_joint"
BUILT = "Centre_tank", "Centre_riser", "Duty_new", "P4_valve", "P4_joint", "P4_inner", "P4_stub"


def equipped(*more, inp=VALLEY, **study):
    usual = {
        "energy": Energy(tariff="file", carbon=0.5),
        "min_pressure": {"*": 0, "has:demand": 20},
        "stress_test": False,
        "workers": 1,
    }
    return NetworkDesign.from_inp(inp, decisions=[*OFFERS, *more], **usual | study)


def with_works(problem, works=WORKS):
    """All else stays as it is today."""
    context = problem.definition.context
    x = []
    for variable in problem.variables:
        as_built = variable.decision.start_options(variable, context).as_built
        x.append(works.get((variable.decision.table, variable.ids[0]), as_built))
    return np.array(x)
