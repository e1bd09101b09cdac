"""A design's pumping in sentences, and the cautions that go with a schedule."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.selection import ids_of
from wds_problems.design.equipment import Equipment
from wds_problems.design.operation.operation import PumpOperation, saving_from_storage
from wds_problems.design.wording import InMoney
from wds_problems.unit_factors import CUBIC_FOOT
from wds_problems.words import Caution, in_a_row, listed, listed_with_verb, money

LOW_RESERVE = 0.1  # of a tank's range
SHORT_SPELL = 600  # seconds
BILL_TOLERANCE = 0.01  # of the bill, between the file's step and the fine one
LEAST_VOLUME = 0.5  # m3


def bill_against_today(
    operation: PumpOperation, today: PumpOperation, in_money: InMoney = money
) -> list[str]:
    if not operation.definition.energy:
        return []
    saving = today.daily_bill - operation.daily_bill
    text = f"The bill is {in_money(operation.daily_bill)} a day, "
    text += f"against {in_money(today.daily_bill)} today"
    if today.daily_bill > 0:
        change = "less"
        if saving < 0:
            change = "more"
        text += f": {in_money(abs(saving))} {change}, or {abs(saving) / today.daily_bill:.1%}"
    lines = [f"{text}."]
    if operation.equipment.tanks:
        lines.append(_storage(operation, today, saving, in_money))
    lines.append(
        f"Pump starts a day: {sum(operation.starts.values())}, against "
        f"{sum(today.starts.values())} today. Peak power: {operation.peak_power:,.1f} kW, "
        f"against {today.peak_power:,.1f}."
    )
    return lines


def _storage(
    operation: PumpOperation, today: PumpOperation, saving: float, in_money: InMoney
) -> str:
    fewer = today.stored - operation.stored
    worth = saving_from_storage(operation, today)
    volume = f"{abs(fewer):,.0f} m3"
    if operation.network.units.is_us:
        volume = f"{abs(fewer) / CUBIC_FOOT:,.0f} ft3"
    if abs(fewer) < LEAST_VOLUME:
        return "The tanks end with as much water as today, so none of the saving comes from them."
    if fewer < 0:
        text = f"The tanks end with {volume} more than today, "
        text += f"worth about {in_money(abs(worth))} a day"
        if saving > 0:
            text += ", so none of the saving comes from tanks ending lower"
        return f"{text}."
    if saving <= 0:
        return f"The tanks end with {volume} less than today, worth about {in_money(worth)} a day."
    return (
        f"About {in_money(min(worth, saving))} of that saving comes only from the tanks ending "
        f"lower than today, by {volume}."
    )


def what_was_replaced(operation: PumpOperation) -> list[str]:
    by_link: dict[str, Counter[str]] = {}
    for each in operation.replaced:
        by_link.setdefault(each.link, Counter())[each.what] += 1
    if not by_link:
        return ["The file had no control, rule or pattern on these links to replace."]
    said = []
    for link, counts in by_link.items():
        said.append(f"{in_a_row([_counted(*each) for each in counts.items()])} of {link}")
    return [f"Replaced in the file: {'; '.join(said)}."]


def _counted(noun: str, count: int) -> str:
    if count == 1:
        return f"the {noun}"
    return f"{count} {noun}s"


def schedule_cautions(operation: PumpOperation) -> Iterator[Caution]:
    """What a search takes unless it is told not to."""
    network = operation.network
    stated = {each.name for each in operation.definition.limits.sets}
    low = []
    for node, tank in operation.equipment.tanks.items():
        lowest = operation.steps.head[:, node].min() - network.elevation[node]
        reserve = tank.min_level + LOW_RESERVE * (tank.max_level - tank.min_level)
        if lowest < min(reserve, tank.level - 1e-3):
            low.append(network.node_ids[node])
    if low and "min_tank_level" not in stated:
        yield Caution(
            "low_tank",
            f"{listed_with_verb('Tank', low, 'falls', 'fall')} below {LOW_RESERVE:.0%} of the "
            "working range, which leaves little for a fire or a burst.",
            "To keep a reserve, give min_tank_level (--min-tank-level 30%).",
        )
    if operation.definition.network.tanks and not _must_any_recover(operation.definition):
        yield Caution(
            "no_recovery",
            "Nothing makes the tanks recover, so the schedule may save by draining them.",
            "Give tank_recovery = 1 (--tank-recovery 1).",
        )
    short = [network.link_ids[link] for link in operation.with_spells_under(SHORT_SPELL)]
    if short and not {"min_run", "min_rest"} <= stated:
        yield Caution(
            "short_spell",
            f"{listed_with_verb('Pump', short, 'runs or rests', 'run or rest')} for less than "
            f"{SHORT_SPELL // 60} minutes.",
            "To prevent that, give min_run and min_rest (--min-run 30min --min-rest 30min).",
        )


def _must_any_recover(definition: Definition) -> bool:
    """Of today's tanks, as a new one always must."""
    new = list(definition.model.network.risers)
    sets = [each for each in definition.limits.sets if each.name in ("tank_recovery", "last_level")]
    return any(not np.isin(each.elements, new).all() for each in sets)


def flattered_bill(operation: PumpOperation, fine_bill: float) -> Iterator[Caution]:
    if fine_bill - operation.daily_bill > BILL_TOLERANCE * abs(operation.daily_bill):
        yield Caution(
            "flattered_bill",
            f"The file's step flatters the bill: at the fine step it is {money(fine_bill)} a day, "
            f"and not {money(operation.daily_bill)}. Count on the former.",
            "Shorten Hydraulic Timestep and Rule Timestep in the file, and search again.",
        )


def allowed_today(definition: Definition, equipment: Equipment) -> Iterator[Caution]:
    by_limit: dict[tuple[str, str], dict[str, None]] = {}
    for eased in definition.allowed_today:
        limits = eased.only(equipment.has(eased))
        if not len(limits.elements):
            continue
        ids = np.array(ids_of(definition.model.network, limits.kind.element))[limits.elements]
        by_limit.setdefault((limits.name, limits.kind.element), {}).update(
            dict.fromkeys(ids.tolist())
        )
    for (name, element), missing in by_limit.items():
        yield Caution(
            "allowed_today",
            f"Today the network misses {name} at {listed(element, list(missing))}, so there the "
            "limit is eased to what it reaches today.",
            "To hold it in full, leave out allow_today (--allow-today).",
        )
