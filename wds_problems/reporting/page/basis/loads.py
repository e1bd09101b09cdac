"""Each load: its demands, its fires, its outages and its tanks."""

from collections import defaultdict

from wds_problems.definition.definition import Definition
from wds_problems.definition.loads.cases import cases_by_load
from wds_problems.definition.loads.hours import load_name, loads_in_words
from wds_problems.design.equipment import Equipment
from wds_problems.design.events import by_event
from wds_problems.design.summary import Row
from wds_problems.design.twins import model_without_twins
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.reporting.page.cells import figure, without_blank_columns
from wds_problems.reporting.page.parts import ReportTable
from wds_problems.reporting.page.prose import unit_name
from wds_problems.words import counted, in_a_row, listed, listed_with_verb

MOST_NAMED = 12  # elements
MOST_FLOWS = 6  # different ones, beyond which only their range is given
MOST_PATTERN_STEPS = 2100  # a week of five minutes


def load_table(definition: Definition, equipment: Equipment) -> ReportTable:
    model = model_without_twins(definition.model)
    network = model.network
    spans = loads_in_words(model)
    rows: list[Row] = []
    for indices in cases_by_load(model).values():
        cases = [model.cases[index] for index in indices]
        # An outage also replaces the demands that it cuts off, which the user did not ask for.
        usual = min(cases, key=lambda case: len(case.excused))
        name = load_name(usual)
        row: Row = {"load": name, "taken as": spans[name], "demands": _demands(definition, usual)}
        whole = usual._replace(begins=cases[0].begins, duration=cases[-1].duration)  # all starts
        total = _total_demand(network, whole) / network.units.flow
        row[f"total demand ({unit_name(network.units.flow_name)})"] = total
        places = [model.cases[starts[0]] for starts in by_event(model, indices)]
        row["fire flow"] = _fires(network, places)
        row["out of service"] = _outages(equipment, places)
        row["meanwhile"] = _conditions(model, equipment, usual)
        row["tanks start at"] = _levels(equipment, usual)
        rows.append(row)
    note = "The total demand is the customers', without fires"
    if not model.is_steady:
        note += "; over a period it is the greatest"
    return ReportTable(without_blank_columns(rows), "loads", "Loads", f"{note}.")


def _demands(definition: Definition, case: Case) -> str:
    if case.draws_nothing:
        return "none, to find the pressures that pipes must bear"
    said = "as in the model"
    if case.multiplier != 1:
        said = f"{figure(case.multiplier)} × the model's"
    if definition.growth != 1:
        said += f", with growth of {figure(100 * (definition.growth - 1))}%"
    replaced = {node: flow for node, flow in case.replaced.items() if node not in case.excused}
    if replaced:
        said += f"; but {_flows_at(definition.model.network, replaced)}"
    return said


def _total_demand(network: Network, case: Case) -> float:
    if case.draws_nothing:
        return 0.0
    times = [case.start + case.begins]
    if case.duration:
        step = network.times.pattern_step
        later = range(step - network.times.pattern_start % step, case.duration + 1, step)
        times += [time for time in later if time > case.begins][:MOST_PATTERN_STEPS]
    totals = []
    for time in times:
        demands = network.demand_at(time, inflow_factor=0)
        demands *= network.demand_multiplier * case.multiplier
        demands[list(case.replaced)] = list(case.replaced.values())
        totals.append(float(demands.clip(min=0).sum()))
    return max(totals)


def _fires(network: Network, cases: list[Case]) -> str:
    flows = {node: flow for case in cases for node, flow in case.added.items()}
    if not flows:
        return ""
    said = _flows_at(network, flows)
    if len(cases) > 1:
        return f"{said}, one at a time"
    if len(flows) > 1:
        return f"{said}, all at once"
    return said


def _flows_at(network: Network, flows: dict[int, float]) -> str:
    unit = unit_name(network.units.flow_name)
    by_flow = defaultdict(list)
    for node, flow in flows.items():
        by_flow[round(flow / network.units.flow, 6)].append(network.node_ids[node])
    if len(by_flow) > MOST_FLOWS:
        span = f"{figure(min(by_flow))} to {figure(max(by_flow))} {unit}"
        return f"{span} at {counted(len(flows), 'junction')}"
    said = []
    for flow, ids in by_flow.items():
        place = listed("junction", ids, MOST_NAMED)
        if len(ids) > MOST_NAMED:
            place = counted(len(ids), "junction")
        if len(ids) > 1:
            place = f"each of {place}"
        said.append(f"{figure(flow)} {unit} at {place}")
    return "; ".join(said)


def _conditions(model: Model, equipment: Equipment, case: Case) -> str:
    said = []
    if names := equipment.link_ids(case.unpowered):
        pumps = listed("pump", names, MOST_NAMED)
        if len(case.unpowered) == len(model.network.pumps):
            pumps = "all pumps"
        said.append(f"power is cut to {pumps}")
        if model.standby:
            said[0] += ", unless on standby power"
    if names := equipment.link_ids(case.opened):
        said.append(f"{listed_with_verb('link', names, 'is', 'are')} held open")
        if set(case.opened) & set(case.unpowered):
            said[-1] += " where there is power"
    if case.uses_reserve:
        said.append("tanks may fall to their floors")
    return "; ".join(said)


def _outages(equipment: Equipment, cases: list[Case]) -> str:
    links = list(dict.fromkeys(link for case in cases for link in case.closed))
    names = equipment.link_ids(links)
    if not names:
        return ""
    said = listed("link", names, MOST_NAMED)
    if len(links) > len(cases[0].closed):
        return f"{said}, one at a time"
    return said


def _levels(equipment: Equipment, case: Case) -> str:
    network = equipment.network
    units = network.units
    levels = list(equipment.first_levels(case).items())
    said = []
    for node, level in levels[:MOST_NAMED]:
        said.append(f"{level / units.length:,.2f} {units.length_name} in {network.node_ids[node]}")
    if len(levels) > MOST_NAMED:
        said.append(f"set levels in {len(levels) - MOST_NAMED:,} more")
    if case.level_caps:
        return "the normal run's levels, or the settled cycle's where those are lower"
    if case.origin:
        return "the normal run's levels"
    if not said:
        return ""
    if case.is_settled:
        return f"{in_a_row(said)}, from the settled cycle"
    return in_a_row(said)
