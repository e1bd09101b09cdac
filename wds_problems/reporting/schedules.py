"""A design's pumping for the result folder: schedule.csv, the report's tables, and its figure."""

from typing import TYPE_CHECKING

import numpy as np

from wds_problems.design.design import Design
from wds_problems.design.operation.operation import PumpOperation, saving_from_storage
from wds_problems.design.operation.spells import Spell
from wds_problems.design.summary import Row
from wds_problems.hydraulics.model.programmes import TimedSpells
from wds_problems.reporting.currency import Currency
from wds_problems.reporting.fields import DesignFields
from wds_problems.words import DAY, HOUR

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_DRAWN = 40  # pumps
MOST_TANKS = 10
LONGEST_DRAWN = 7 * DAY
NEW, TODAY, DEAR = "#1565c0", "#8a94a3", "#f3b45c"


def is_of_interest(design: Design) -> bool:
    """Whether the hours of its pumping matter: it has schedules, or a tariff."""
    definition = design.definition
    return (
        bool(definition.has_schedules or definition.model.tariff) and design.operation is not None
    )


def _on_clock(seconds: int, start_clock: int) -> str:
    minutes = round((seconds + start_clock) / 60) % (24 * 60)
    return f"{minutes // 60:02}:{minutes % 60:02}"


def schedule_rows(design: Design) -> list[Row]:
    """For the operator: what to set for each link, and then when that makes each pump run."""
    rows: list[Row] = []
    for choice in design.choices:
        if choice.aspect == "schedule":
            rows.append({"kind": choice.kind, "id": choice.id, "row": "set", "what": choice.action})
    operation = design.operation
    if operation is None:
        return rows
    network = operation.network
    timed = [each for each in design.definition.model.programmes if isinstance(each, TimedSpells)]
    by_clock = {link for each in timed for link in each.links}
    for spell in _round_the_clock(operation):
        link = network.link_index[spell.pump]
        if link not in network.scheduled:
            continue
        what = "expected, by level"
        if link in by_clock:
            what = "by the clock"
        rows.append({"kind": "pump", "id": spell.pump, "row": "run", "what": what})
        rows[-1] |= _spell_columns(spell, network.times.start_clock)
    return sorted(rows, key=lambda row: network.scheduled.index(network.link_index[str(row["id"])]))


def _round_the_clock(operation: PumpOperation) -> list[Spell]:
    """Of a single day, a run to its end goes on into one from its start."""
    spells = list(operation.spells)
    if operation.steps.time[-1] != DAY:
        return spells
    for last in [each for each in spells if each.end == DAY and each.start]:
        first = next(each for each in spells if each.pump == last.pump)
        if first.start == 0 and first.speed == last.speed:
            spells[spells.index(last)] = last._replace(
                end=DAY + first.end, energy=last.energy + first.energy, cost=last.cost + first.cost
            )
            spells.remove(first)
    return spells


def _spell_columns(spell: Spell, start_clock: int) -> Row:
    return {
        "day": (spell.start + 30) // DAY + 1,
        "on": _on_clock(spell.start, start_clock),
        "off": _on_clock(spell.end, start_clock),
        "hours": round((spell.end - spell.start) / HOUR, 2),
        "speed": spell.speed,
        "kWh": round(spell.energy, 1),
        "cost": round(spell.cost, 2),
    }


def bill_rows(design: Design) -> list[Row]:
    """For a day, by pump and period; beside today's, unless it is today's."""
    operation = design.operation
    if operation is None or not design.definition.energy:
        return []
    today = design.before.operation
    if today is None or today is operation:
        return _bill_columns(operation, "")
    before = {(row["pump"], row["period"]): row for row in _bill_columns(today, " today")}
    rows = []
    for row in _bill_columns(operation, ""):
        of_new_pump = {"pump": "", "period": "", "kWh today": None, "cost today": None}
        rows.append(before.get((row["pump"], row["period"]), of_new_pump) | row)
    return rows


def _bill_columns(operation: PumpOperation, suffix: str) -> list[Row]:
    lines: list[tuple[str, str, float | None, float]] = [*operation.lines]
    if operation.definition.tariff.demand_charge:
        lines.append(("demand charge", "", None, operation.demand_charge))
    lines.append(("total", "", sum(each.energy for each in operation.lines), operation.daily_bill))
    return [
        {
            "pump": pump,
            "period": period,
            f"kWh{suffix}": kwh and round(kwh, 1),
            f"cost{suffix}": cost,
        }
        for pump, period, kwh, cost in lines
    ]


def replaced_rows(design: Design) -> list[Row]:
    if design.operation is None:
        return []
    return [each._asdict() for each in design.operation.replaced]


def stored_form(design: Design) -> dict[str, object] | None:
    """For result.json."""
    operation = design.operation
    if operation is None:
        return None
    content: dict[str, object] = {
        "daily_bill": operation.daily_bill,
        "demand_charge": operation.demand_charge,
        "peak_power": operation.peak_power,
        "starts": operation.starts,
        "bill": [each._asdict() for each in operation.lines],
    }
    today = design.before.operation
    if design.definition.has_schedules:
        content["replaced"] = replaced_rows(design)
        content["fine_step"] = design.definition.fine_step
        content["saving_from_storage"] = today and saving_from_storage(operation, today)
    return content


def draw_schedule(design: Design, figure: "Figure", currency: Currency) -> None:
    """Each pump's spells over its tariff, and the tanks' levels below; both beside today's."""
    operation = design.operation
    assert operation is not None
    today = design.before.operation
    if today is operation:
        today = None
    heights = [0.9 + 0.42 * min(len(operation.pumps), MOST_DRAWN)]
    if operation.equipment.tanks:
        heights.append(2.6)
    figure.set_size_inches(9.5, sum(heights) + 0.6)
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    _draw_spells(operation, today, axes[0], currency)
    if operation.equipment.tanks:
        _draw_levels(operation, today, axes[1], DesignFields(design))
    end = min(operation.steps.time[-1], LONGEST_DRAWN)
    start_clock = operation.network.times.start_clock
    spacing = 2 * HOUR * -(-end // DAY)
    ticks = np.arange(-start_clock % HOUR, end + 1, spacing)
    axes[-1].set_xticks(ticks / HOUR, [_on_clock(each, start_clock) for each in ticks.tolist()])
    axes[-1].set(xlim=(0, end / HOUR), xlabel="time of day")


def _as_text(name: str) -> str:
    return name.replace("$", r"\$")


def _draw_spells(
    operation: PumpOperation, today: PumpOperation | None, ax: "Axes", currency: Currency
) -> None:
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.patches import Patch

    pumps = operation.pumps[:MOST_DRAWN]
    prices = operation.meter.price[:, [operation.columns[pump] for pump in pumps]].T
    if np.ptp(prices):
        shades = LinearSegmentedColormap.from_list("prices", ["white", DEAR])
        rows = np.arange(len(pumps) + 1) - 0.5
        mesh = ax.pcolormesh(
            operation.meter.times / HOUR, rows, prices, cmap=shades, rasterized=True
        )
        label = _as_text(currency.heading("price of a kWh"))
        ax.figure.colorbar(mesh, cax=ax.inset_axes((1.015, 0, 0.015, 1)), label=label)
    keys = [Patch(color=NEW, label="running")]
    for row, pump in enumerate(pumps):
        ax.broken_barh(_bars(operation, pump), (row - 0.33, 0.42), color=NEW, linewidth=0.4)
        if today:
            ax.broken_barh(_bars(today, pump), (row + 0.16, 0.16), color=TODAY, linewidth=0)
        for spell in operation.spells:
            if spell.pump == pump and spell.speed != 1 and spell.end - spell.start >= HOUR:
                middle = (spell.start + spell.end) / 2 / HOUR
                style = {"color": "white", "fontsize": 8, "clip_on": True}
                ax.text(middle, row - 0.11, f"{spell.speed:g}", style, ha="center", va="center")
    if today:
        keys.append(Patch(color=TODAY, label="today"))
    ax.set_yticks(range(len(pumps)), [_as_text(each) for each in pumps])
    ax.set(ylim=(len(pumps) - 0.5, -0.5), ylabel="pump")
    ax.legend(handles=keys, ncols=2, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)


def _bars(operation: PumpOperation, pump: str) -> list[tuple[float, float]]:
    own = [each for each in operation.spells if each.pump == pump]
    return [(each.start / HOUR, (each.end - each.start) / HOUR) for each in own]


def _percent_full(operation: PumpOperation, node: int) -> np.ndarray:
    """Of the tank's range in that design."""
    tank = operation.network.tanks[node]
    depth = operation.steps.head[:, node] - operation.network.elevation[node] - tank.min_level
    return 100 * depth / max(tank.max_level - tank.min_level, 1e-6)


def _draw_levels(
    operation: PumpOperation, today: PumpOperation | None, ax: "Axes", fields: DesignFields
) -> None:
    network = operation.network
    lines = []
    names = []
    limits = [fields.bounds(0, name) for name in ("min_tank_level", "max_tank_level")]
    for colour, (node, tank) in enumerate(list(operation.equipment.tanks.items())[:MOST_TANKS]):
        per_metre = 100 / max(tank.max_level - tank.min_level, 1e-6)
        lines += ax.plot(operation.steps.time / HOUR, _percent_full(operation, node), f"C{colour}")
        names.append(_as_text(network.node_ids[node]))
        for bounds in limits:
            if network.node_ids[node] in bounds:
                level = bounds[network.node_ids[node]] * network.units.length
                ax.axhline((level - tank.min_level) * per_metre, color=f"C{colour}", linestyle=":")
        if today and today.equipment.has_node[node]:
            before = _percent_full(today, node)
            ax.plot(today.steps.time / HOUR, before, f"C{colour}--", linewidth=0.9, alpha=0.7)
    title = "tank"
    if today:
        title += "\n(today dashed)"
    if any(limits):
        title += "\n(limits dotted)"
    ax.legend(lines, names, title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    ax.set(ylim=(-2, 102), ylabel="level, % of the working range")
    ax.grid(alpha=0.25)
