"""Each load: its demands, its fires, its outages and its tanks."""

from collections import defaultdict

from wds_problems.definition.definition import Definition
from wds_problems.definition.loads.cases import cases_by_load
from wds_problems.definition.loads.hours import load_name, loads_in_words
from wds_problems.design.summary import Row
from wds_problems.hydraulics.model.model import Case
from wds_problems.hydraulics.model.network import Network
from wds_problems.reporting.page.cells import figure, without_blank_columns
from wds_problems.reporting.page.parts import ReportTable
from wds_problems.reporting.page.prose import unit_name
from wds_problems.words import counted, in_a_row, listed

MOST_NAMED = 12  # elements
MOST_FLOWS = 6  # different ones, beyond which only their range is given
MOST_PATTERN_STEPS = 2100  # a week of five minutes


def load_table(definition: Definition) -> ReportTable:
    model = definition.model
    network = model.network
    spans = loads_in_words(model)
    rows: list[Row] = []
    for indices in cases_by_load(model).values():
        cases = [model.cases[index] for index in indices]
        # An outage also replaces the demands that it cuts off, which the user did not ask for.
        usual = min(cases, key=lambda case: len(case.excused))
        name = load_name(usual)
        row: Row = {"load": name, "taken as": spans[name], "demands": _demands(definition, usual)}
        total = _total_demand(network, usual) / network.units.flow
        row[f"total demand ({unit_name(network.units.flow_name)})"] = total
        row["fire flow"] = _fires(network, cases)
        row["out of service"] = _outages(network, cases)
        row["tanks start at"] = _levels(network, usual)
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
    times = [case.start]
    if case.duration:
        step = network.times.pattern_step
        later = range(step - network.times.pattern_start % step, case.duration + 1, step)
        times += later[:MOST_PATTERN_STEPS]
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


def _outages(network: Network, cases: list[Case]) -> str:
    links = dict.fromkeys(link for case in cases for link in case.closed)
    if not links:
        return ""
    said = listed("link", [network.link_ids[link] for link in links], MOST_NAMED)
    if len(links) > len(cases[0].closed):
        return f"{said}, one at a time"
    return said


def _levels(network: Network, case: Case) -> str:
    units = network.units
    said = []
    for node, level in case.levels[:MOST_NAMED]:
        said.append(f"{level / units.length:,.2f} {units.length_name} in {network.node_ids[node]}")
    if len(case.levels) > MOST_NAMED:
        said.append(f"set levels in {len(case.levels) - MOST_NAMED:,} more")
    if not said:
        return ""
    if case.is_settled:
        return f"{in_a_row(said)}, from the settled cycle"
    return in_a_row(said)
