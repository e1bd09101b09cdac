"""Schedules and tariffs for `plain_epanet`. It has only the words that the operator is given."""

import re

import numpy as np


def first_hour(study):
    return int(study.times.get("Start ClockTime", "0:00").partition(":")[0])


def put_schedule(study, rows, link, words):
    """The title names the links whose rules no longer count."""
    rows["TITLE"].append(["Scheduled", link])
    rows["CONTROLS"] = [row for row in rows["CONTROLS"] if row[1] != link]
    for row in rows["PUMPS"]:
        if row[0] == link:
            del row[5:]
    running = "".join(re.findall(r"at speed ([\d.]+)", words)) or "OPEN"
    if levels := re.search(r"(?:start|open) below ([\d.]+), \w+ above ([\d.]+)", words):
        running = rows["VALVES"][0][5] if link == "V" else running
        rows["STATUS"].append([link, running])
        rows["CONTROLS"].append(["LINK", link, running, "IF NODE T BELOW", levels[1]])
        rows["CONTROLS"].append(["LINK", link, "CLOSED", "IF NODE T ABOVE", levels[2]])
        return
    changes = {0: words.removeprefix("setting ")}
    if periods := re.findall(r"from (\d+):00 (?:setting )?([\w.]+)", words):
        changes = {int(hour): setting for hour, setting in periods}
    elif spell := re.match(r"on (\d+):00-(\d+):00", words):
        changes = {int(spell[1]): running, int(spell[2]): "CLOSED"}
    elif "all day" in words:
        changes = {0: running if words.startswith("on") else "CLOSED"}
    latest = min(changes, key=lambda hour: (first_hour(study) - hour) % 24)
    rows["CONTROLS"].append(["LINK", link, changes[latest], "AT TIME", 0])
    for hour, state in changes.items() if len(changes) > 1 else ():
        rows["CONTROLS"].append(["LINK", link, state, "AT CLOCKTIME", f"{hour}:00"])


def put_follower(study, rows):
    """A bypass or a linked pipe gets a twin of each of the pump's controls."""
    schedule = study.project["schedules"][0]
    for key, running, stopped in (("bypass", "CLOSED", "OPEN"), ("linked", "OPEN", "CLOSED")):
        if pipe := schedule.get(key):
            rows["STATUS"].append([pipe, running])
            for _, _, state, *when in [row for row in rows["CONTROLS"] if row[1] == "U"]:
                own = stopped if state == "CLOSED" else running
                rows["CONTROLS"].append(["LINK", pipe, own, *when])


def daily_bill(study, steps, power):
    energy = study.project["energy"]
    first, second = energy["tariff"]
    drawn = np.repeat(power[:-1], np.diff([step.time for step in steps]))  # by the second
    hours = (first_hour(study) + np.arange(len(drawn)) // 3600) % 24
    is_first = (first["from"] <= hours) & (hours < second["from"])
    prices = np.where(is_first, first["price"], second["price"])
    if not len(drawn):  # EPANET has stopped at the first step
        return np.nan
    return 24 * np.mean(drawn * prices) + energy["demand_charge"] * drawn.max()


def runs_and_rests(steps, is_on):
    """In hours, as if the period repeated. A pump that never switches has neither."""
    is_on = is_on[:-1]
    changes = np.flatnonzero(is_on != np.roll(is_on, 1))
    hours = np.array([steps[each].time for each in changes]) / 3600
    lengths = (np.roll(hours, -1) - hours) % (steps[-1].time / 3600)
    return lengths[is_on[changes]], lengths[~is_on[changes]]
