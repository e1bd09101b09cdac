"""The kinds of decision that a project file may hold. Its variables come in this order."""

from wds_problems.definition.decisions.decision import BaseDecision
from wds_problems.definition.decisions.new.pumps import NewPumps
from wds_problems.definition.decisions.new.tanks import NewTanks
from wds_problems.definition.decisions.new.valves import NewValves
from wds_problems.definition.decisions.pipes import Pipes
from wds_problems.definition.decisions.pumps import Pumps
from wds_problems.definition.decisions.schedules.schedules import Schedules
from wds_problems.definition.decisions.standby import Standby
from wds_problems.definition.decisions.tanks import Tanks
from wds_problems.definition.decisions.valves import Valves

DECISIONS: tuple[type[BaseDecision], ...] = (
    Pipes,
    Pumps,
    Valves,
    Tanks,
    NewPumps,
    NewValves,
    NewTanks,
    Standby,
    Schedules,
)
