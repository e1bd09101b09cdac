"""New equipment, events and yearly costs for `plain_epanet`, from the words of a design."""

import math
import re
from collections import Counter

import numpy as np

DEPTHS = {False: 4, True: 13}  # of a new tank, by whether the units are US ones


def row_of(rows, name, *sections):
    return next(row for section in sections for row in rows[section] if row[0] == name)


class Bill:
    """Capital and embodied carbon, by kind of asset."""

    def __init__(self, project):
        self.project, self.capital, self.embodied = project, Counter(), Counter()

    def add(self, asset, price, carbon=0.0):
        self.capital[asset] += price
        self.embodied[asset] += carbon

    def _life(self, asset):
        life = self.project.get("life", 1)
        return life.get(asset, life["default"]) if isinstance(life, dict) else life

    @property
    def cost(self):
        """The equal payments, one at the end of each year, that are worth the capital today."""
        rate = self.project.get("discount_rate", 0)
        return sum(
            price / sum((1 + rate) ** -year for year in range(1, self._life(asset) + 1))
            for asset, price in self.capital.items()
        )

    @property
    def carbon(self):
        return sum(carbon / self._life(asset) for asset, carbon in self.embodied.items())


def reshape_tank(row, option):
    volume = math.pi / 4 * row[5] ** 2 * row[4] + option.get("added_volume", 0)
    for place, key in ((1, "floor"), (3, "min_level"), (4, "max_level"), (5, "diameter")):
        row[place] = option.get(key, row[place])
    if {"volume", "added_volume"} & set(option):
        row[5] = math.sqrt(4 * option.get("volume", volume) / math.pi / row[4])


def is_new(choice):
    return choice.aspect == "standby" or (not choice.aspect and "_" in choice.id)


def put_pump(study, rows, bill):
    [option] = study.project["new_pumps"][0]["options"]
    old = study.rows["PUMPS"][0]
    rows["PUMPS"].append(["U_new", *old[1:3], "HEAD", "added", *old[5:]])
    rows["CURVES"] += [["added", *point] for point in option["curve"]]
    rows["CONTROLS"] += [["LINK", "U_new", *r[2:]] for r in study.rows["CONTROLS"] if r[1] == "U"]
    if "efficiency" in option:
        rows["ENERGY"].append(["Pump", "U_new", "Efficiency", "level"])
        rows["CURVES"] += [["level", flow, option["efficiency"]] for flow in (1, 2)]
    bill.add("pump", option["cost"], option.get("carbon", 0))


def put_tank(study, rows, words, bill):
    [decision] = study.project["new_tanks"]
    [size], [riser], site = decision["options"], decision["risers"], decision["select"]
    height, depth = float(re.search(r"(\d+) \w+ above", words)[1]), DEPTHS[study.is_us]
    floor = row_of(rows, site, "JUNCTIONS")[1] + height
    diameter = math.sqrt(4 * size["volume"] / math.pi / depth)
    length = max(*decision["heights"], 33 if study.is_us else 10)
    rows["TANKS"].append([f"{site}_tank", floor, depth / 2, 0, depth, diameter, 0])
    sizes = length, riser["diameter"], riser["roughness"], 0
    rows["PIPES"].append([f"{site}_riser", site, f"{site}_tank", *sizes, "Open"])
    price = size["cost"] + size["cost_per_height"] * height + riser["cost"] * length
    bill.add("tank", price, size.get("carbon", 0))


def valve_host(study):
    """The junction at which the new valve stands, and whether the water enters the pipe there."""
    [decision] = study.project["new_valves"]
    if decision["upstream"] in study.ids("JUNCTIONS"):
        return decision["upstream"], True
    ends = row_of(study.rows, decision["select"], "PIPES")[1:3]
    return ends[1 - ends.index(decision["upstream"])], False


def put_valve(study, rows, bill):
    """A very short pipe always parts it from its junction, where another valve may stand."""
    [decision] = study.project["new_valves"]
    pipe = row_of(rows, decision["select"], "PIPES")
    host, is_upstream = valve_host(study)
    ground = row_of(rows, host, "JUNCTIONS")[1]
    rows["JUNCTIONS"] += [["Near", ground, 0, ""], ["Far", ground, 0, ""]]
    pipe[pipe.index(host)] = "Far"
    rows["PIPES"].append(["Stub", host, "Near", 0.01, *pipe[4:6], 0, "Open"])
    ends = ["Near", "Far"] if is_upstream else ["Far", "Near"]
    rows["VALVES"].append(["Reducer", *ends, pipe[4], "PRV", *decision["settings"], 0])
    fitting = [each["cost"] for each in decision.get("prices", ()) if each["diameter"] >= pipe[4]]
    is_laid = pipe[7] != "Closed"
    bill.add("valve", decision["cost"] + min(fitting, default=0) * is_laid)


def put_new(study, rows, choices, bill):
    """Pumps and tanks. The title names the pumps that have standby power."""
    powers = []
    for choice in choices:
        if not is_new(choice) or choice.action in ("none", "no standby power"):
            continue
        if choice.aspect == "standby":
            rows["TITLE"].append(["Standby", choice.id])
            power = study.project["standby"][0]["rated_power"].get(choice.id)
            powers.append(power or study.project["new_pumps"][0]["options"][0]["rated_power"])
        elif choice.kind == "pump":
            put_pump(study, rows, bill)
        elif choice.kind == "tank":
            put_tank(study, rows, choice.action, bill)
    if powers:
        generators = study.project["standby"][0]["options"]
        bill.add("generator", min(g["cost"] for g in generators if g["power"] >= sum(powers)))


def has_valve(choices):
    return any(is_new(each) and each.kind == "valve" and each.action != "none" for each in choices)


def rules_of(study, rows):
    """With a twin of each of the old pump's for the new."""
    rules = list(study.rules)
    if len(rows["PUMPS"]) > 1:
        rules += [(premise, "U_new", *acts) for premise, link, *acts in rules if link == "U"]
    return rules


def ways_on_offer(study):
    """From node to node, by what could be built. A new tank is as good as any other source."""
    ways = [["R", decision["select"]] for decision in study.project.get("new_tanks", ())]
    if "new_pumps" in study.project:
        ways.append(study.rows["PUMPS"][0][1:3])
    return ways


def unpowered(rows, case):
    standing_by = {row[1] for row in rows["TITLE"] if row[0] == "Standby"}
    return [row[0] for row in rows["PUMPS"] if case.get("power_cut") and row[0] not in standing_by]


def leaks(study):
    """As rows of emitters."""
    junctions, found = set(study.ids("JUNCTIONS")), Counter()
    for _, *ends, length, _, _, _, status in study.rows["PIPES"]:
        ends = [end for end in ends if end in junctions]
        for end in ends if status != "Closed" else ():
            found[end] += study.project["leakage"]["coefficient"] * length / len(ends)
    return [list(each) for each in found.items()]


def at_each_start(case, hours):
    """`hours` are those of the normal run."""
    if "start" not in case:
        return [case]
    starts = range(0, hours, case["every"]) if "every" in case else np.ravel(case["start"])
    return [case | {"start": int(start)} for start in starts]


def take_up(run, normal, codes):
    """Makes a run's file begin where the normal one is at the event's start."""
    head, setting, state = codes
    hour, rows = run.case["start"], run.rows
    times = [step.time for step in normal.steps]
    step = normal.steps[np.searchsorted(times, 3600 * hour, "right") - 1]
    for row in rows["TANKS"]:
        level = np.interp(3600 * hour, times, normal.node(row[0], head)) - row[1]
        row[2] = float(np.clip(level, row[3] + 1e-9, row[4] - 1e-9))
    switched = {row[1] for row in rows["CONTROLS"]} | {rule[1] for rule in run.rules}
    for name in sorted(switched):
        value, is_closed = step.link[name][setting], step.link[name][state] == 2
        if name[0] != "P" and value > 0:
            rows["STATUS"].append([name, value])
        else:
            rows["STATUS"].append([name, "Closed" if is_closed or name[0] == "U" else "Open"])
    for row in rows["CONTROLS"]:
        if row[3] == "AT TIME":
            row[4] -= hour
    rows["CONTROLS"] = [row for row in rows["CONTROLS"] if row[3] != "AT TIME" or row[4] > 0]
    clock = int(run.times.get("Start ClockTime", "0:00").partition(":")[0]) + hour
    run.times |= {"Pattern Start": hour, "Start ClockTime": f"{clock % 24}:00"}
