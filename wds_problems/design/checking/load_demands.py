"""A case's own demands and fires, as lines of a network file."""

from collections.abc import Collection
from itertools import count

from wds_problems.definition.loads.growth import JUNCTION_DEMAND
from wds_problems.design.design_file import time_text
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.hydraulics.model.model import Case
from wds_problems.hydraulics.model.network import Network
from wds_problems.words import listed

FACTORS_A_LINE = 12
DRAIN_DEPTH = 1000.0  # m below a hydrant, of the reservoir that its fire runs into
STUB = 1.0, 1.0  # m; the length and the bore of the pipes that lead there


def write_demands(
    editor: InpEditor, network: Network, case: Case, node_ids: list[str]
) -> list[str]:
    """Returns sentences on what it wrote. `node_ids` are those of the case's own model.

    The `network` has the case's multiplier already.
    """
    flow_unit = network.units.flow
    replaced = {node_ids[node]: flow / flow_unit for node, flow in case.replaced.items()}
    fires = {node_ids[node]: flow / flow_unit for node, flow in case.added.items() if flow}
    lines = _DemandLines(editor, network)
    notes = []
    if replaced:
        lines.replace(replaced)
    stated = [node_ids[node] for node in case.replaced if node not in case.excused]
    if stated:
        notes.append(f"The load sets the demand of {listed('junction', stated)}.")
    if not fires:
        return notes
    total = f"{sum(fires.values()):,.6g} {network.units.flow_name}"
    notes.append(f"Fire flow: {total} at {listed('junction', list(fires))}.")
    factors = _fire_factors(network, case)
    if factors:
        lines.add(fires, factors)
    else:
        for junction, flow in fires.items():
            lines.add_branch(junction, flow, case)
        notes.append(
            "The fire starts or ends within a pattern's step, so it is drawn through a branch of "
            "its own, which controls open and shut."
        )
    if network.demand_multiplier != 1:
        notes.append("The fire's pattern takes the Demand Multiplier off it again.")
    return notes


def _fire_factors(network: Network, case: Case) -> list[float]:
    """A pattern that is 1 while the fire burns. Empty if the file's pattern step allows none."""
    start, end = case.window
    if start == 0 and end > case.duration:
        return [1.0]
    step = network.times.pattern_step
    offset = network.times.pattern_start
    switches = [time for time in (start, end) if 0 < time <= case.duration]
    if any((time + offset) % step for time in switches):
        return []  # a shorter step would change the tanks' levels, and so the pressures
    factors = [0.0] * (1 + (offset + case.duration) // step)
    for period in range(offset // step, len(factors)):
        if start <= max(period * step - offset, 0) < end:
            factors[period] = 1.0
    return factors


class _DemandLines:
    """Flows are in the file's unit, and are written as they were stated, for a checker to find."""

    def __init__(self, editor: InpEditor, network: Network) -> None:
        self._editor = editor
        self._network = network
        self._listed = {words[0] for _, words in network.inp.rows("DEMANDS")}
        self._taken = {words[0] for _, words in network.inp.rows("PATTERNS")}
        self._taken.update(network.node_ids, network.link_ids)
        # An option may name a default pattern that is not there, and it must stay so.
        self._taken.update(words[-1] for _, words in network.inp.rows("OPTIONS"))

    def replace(self, flows: dict[str, float]) -> None:
        rows = self._network.inp.rows("DEMANDS")
        self._editor.replace_lines({index: [] for index, words in rows if words[0] in flows})
        pattern = self._new_pattern("load", [1.0])
        for junction, flow in flows.items():
            self._editor.add("DEMANDS", [junction, number_text(flow), pattern, ";load"])
        self._listed.update(flows)

    def add(self, flows: dict[str, float], factors: list[float]) -> None:
        pattern = self._new_pattern("fire", factors)
        for junction, flow in flows.items():
            own = self._editor.words("JUNCTIONS", junction)[JUNCTION_DEMAND : JUNCTION_DEMAND + 2]
            if own and junction not in self._listed:  # [DEMANDS] replaces the junction's own
                self._editor.add("DEMANDS", [junction, *own])
            self._editor.add("DEMANDS", [junction, number_text(flow), pattern, ";fire"])

    def add_branch(self, junction: str, flow: float, case: Case) -> None:
        """A control can act at any second, but only on a link."""
        network = self._network
        ground = network.elevation[network.node_index[junction]] / network.units.length
        hydrant = self._new_junction(junction, ground)
        switched = self._new_pipe(junction, hydrant[0])
        burning = "OPEN"
        if network.pressure_driven:  # so that it follows pressure; shut in, it draws nothing
            hydrant[JUNCTION_DEMAND:] = [number_text(flow), self._new_pattern("fire", [1.0])]
        else:
            switched = self._drain(junction, hydrant[0], ground, flow)
            burning = number_text(flow)
        start, end = case.window
        if start:
            self._editor.add("STATUS", [switched, "Closed"])
            self._add_control(switched, burning, start)
        if end <= case.duration:
            self._add_control(switched, "CLOSED", end)

    def _drain(self, junction: str, hydrant: str, ground: float, flow: float) -> str:
        """A flow control valve, which EPANET allows at neither a reservoir nor another valve."""
        units = self._network.units
        outlet = self._new_junction(junction, ground - DRAIN_DEPTH / units.length - 1)
        valve = self._new_id("fire")
        bore = number_text(STUB[1] / units.diameter)
        self._editor.add("VALVES", [valve, hydrant, outlet[0], bore, "FCV", number_text(flow), "0"])
        reservoir = self._new_id("fire")
        self._editor.add("RESERVOIRS", [reservoir, f"{ground - DRAIN_DEPTH / units.length:.0f}"])
        self._place_at(reservoir, junction)
        self._new_pipe(outlet[0], reservoir)
        return valve

    def _add_control(self, link: str, state: str, seconds: int) -> None:
        self._editor.add("CONTROLS", ["LINK", link, state, "AT", "TIME", time_text(seconds)])

    def _new_junction(self, beside: str, ground: float) -> list[str]:
        line = [self._new_id("fire"), number_text(ground), "0"]
        self._editor.add("JUNCTIONS", line)
        self._place_at(line[0], beside)
        return line

    def _place_at(self, node: str, junction: str) -> None:
        if self._editor.has("COORDINATES", junction):
            self._editor.add(
                "COORDINATES", [node, *self._editor.words("COORDINATES", junction)[1:]]
            )

    def _new_pipe(self, first: str, last: str) -> str:
        network = self._network
        name = self._new_id("fire")
        sizes = STUB[0] / network.units.length, STUB[1] / network.units.diameter
        roughness = network.roughness[network.is_pipe].mean()
        self._editor.add("PIPES", [name, first, last, *map(number_text, (*sizes, roughness))])
        return name

    def _new_pattern(self, stem: str, factors: list[float]) -> str:
        """It undoes the multiplier, which EPANET applies to every demand."""
        name = self._new_id(stem)
        texts = [number_text(each / self._network.demand_multiplier) for each in factors]
        for first in range(0, len(texts), FACTORS_A_LINE):
            self._editor.add("PATTERNS", [name, *texts[first : first + FACTORS_A_LINE]])
        return name

    def _new_id(self, stem: str) -> str:
        name = _unused(stem, self._taken)
        self._taken.add(name)
        return name


def _unused(stem: str, taken: Collection[str]) -> str:
    if stem not in taken:
        return stem
    return next(f"{stem}_{number}" for number in count(2) if f"{stem}_{number}" not in taken)
