"""Small whole studies: a network, and any mix of decisions, loads, limits, objectives and options.

Every new decision, load, limit or objective gets its place here, and its check in `plain_epanet`.
A network is a dict of rows by section, in metres and L/s until it is written.
"""

import copy
import json
import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import random_equipment

STEP = 2  # hours of a pattern period. Every time of a study is a multiple.
PRICES = {50: 20, 80: 30, 100: 38, 150: 60, 200: 85, 300: 150}
EXTREMES = (
    "ample pressure", "no hope", "no pipes", "one option", "limit with no elements",
    "everyone cut off", "no demand",
)  # fmt: skip
FIRST_SCHEDULED = 1_000_000  # from this seed on, a study has a pump, and a schedule
RATED = 500_000  # from so far into each million on, the price list has pressure classes
PRACTICAL = 250_000  # and into each half million, there are rules of practice or a budget
EQUIPPED = 125_000  # and into each quarter, there is what `random_equipment` adds
OTHER_ALGORITHMS = ("MMAS", "ACS", "MIACOR", "GA", "DE", "PSO")


@dataclass
class Study:
    """`project` has a project file's keys, and `flags` are for the command."""

    seed: int
    extreme: str = ""
    is_us: bool = False
    rows: dict = field(default_factory=lambda: defaultdict(list))
    rules: list = field(default_factory=list)  # of (premise, link, then, otherwise)
    options: dict = field(default_factory=dict)
    times: dict = field(default_factory=dict)
    project: dict = field(default_factory=lambda: {"format_version": 1, "network": "net.inp"})
    flags: list = field(default_factory=list)
    is_thorough: bool = True  # whether the run may try every design

    def ids(self, *sections):
        return [row[0] for section in sections for row in self.rows[section]]

    def by_property(self):
        """The project with conditions that pick its pipes and hydrants. The judge keeps the ids."""
        project, pipes = copy.deepcopy(self.project), self.rows["PIPES"]
        bore_unit, length_unit = ("in", "ft") if self.is_us else ("mm", "m")
        picks = {r[0]: f"length={r[3]} {length_unit} and diameter<={r[4]}" for r in pipes}
        if len({row[3] for row in pipes}) == len(pipes):
            for decision in project.get("pipes", ()):
                decision["select"] = [picks[name] for name in decision["select"]]

        def on_its_main(name):
            bores = [row[4] for row in pipes if name in row[1:3] and row[7] != "Closed"]
            return f"{name} & main>={max(bores)} {bore_unit}" if bores else name

        for load in project.get("loads", ()):
            if "fire_flow" in load:
                load["fire_flow"] = {on_its_main(k): q for k, q in load["fire_flow"].items()}
        return project

    def write(self, folder):
        (folder / "net.inp").write_text(inp_text(self.rows, self.rules, self.options, self.times))
        project = self.by_property() if self.seed % 3 == 2 else self.project
        lines = [f"{key} = {toml(value)}" for key, value in project.items()]
        (folder / "project.toml").write_text("\n".join(lines) + "\n")
        return folder / "project.toml"


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {toml(each)}' for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


def inp_text(rows, rules, options, times):
    order = ["JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES"]
    lines = []
    for section in dict.fromkeys([*order, *rows]):
        lines += [f"[{section}]", *(" ".join(map(str, row)) for row in rows[section])]
    lines.append("[RULES]")
    for number, (premise, link, then, otherwise) in enumerate(rules):
        lines += [f"RULE {number}", f"IF {premise}", f"THEN LINK {link} {then}"]
        if otherwise:
            lines.append(f"ELSE LINK {link} {otherwise}")
    for section, values in (("OPTIONS", options), ("TIMES", times)):
        lines += [f"[{section}]", *(f"{key} {value}" for key, value in values.items())]
    return "\n".join([*lines, "[END]", ""])


def random_study(seed):
    return _Generator(seed).study


class _Generator:
    def __init__(self, seed):
        self.random, self.study = np.random.default_rng(seed), Study(seed)
        study = self.study
        study.extreme = self.one_of(EXTREMES) if self.chance(0.3) else ""
        self.is_scheduled = seed >= FIRST_SCHEDULED
        self.is_equipped = seed % PRACTICAL >= EQUIPPED
        study.is_us = self.chance(0.2)
        units = (3.28084, 15.85, 1 / 25.4, 1.42) if study.is_us else (1, 1, 1, 1)
        self.metre, self.litre, self.mm, self.bar = units
        self.rows, self.project, self.switched = study.rows, study.project, set()
        self.formula = self.one_of(["H-W", "H-W", "H-W", "D-W", "C-M"])
        self.wall = {"H-W": 120, "D-W": 0.2, "C-M": 0.012}[self.formula]
        self.network()
        self.operations()
        self.decisions()
        self.project["limits"] = self.limits(self.hours)
        self.loads()
        if self.is_equipped:
            random_equipment.add_events(self)
        self.aims()
        self.future()
        if self.is_scheduled:
            self.operating_aims()
        if seed % FIRST_SCHEDULED >= RATED:
            self.pressure_classes()
        if seed % RATED >= PRACTICAL:
            self.practice_and_budget()
        if self.is_equipped:
            random_equipment.add_aims(self)

    def chance(self, share):
        return bool(self.random.random() < share)

    def one_of(self, items):
        return items[self.random.integers(len(items))]

    def some_of(self, items, most):
        count = self.random.integers(1, min(most, len(items)) + 1)
        return [items[i] for i in sorted(self.random.choice(len(items), count, replace=False))]

    def between(self, low, high, unit=1):
        return round(float(self.random.uniform(low, high)) * unit, 2)

    def hour(self, last=22):
        return STEP * int(self.random.integers(last // STEP + 1))

    def add(self, section, *row):
        self.rows[section].append(list(row))

    def curve(self, name, points, y_unit):
        for x, y in points:
            self.add("CURVES", name, round(x * self.litre, 2), round(y * y_unit, 2))

    def pipe(self, first, second, status="Open", longest=900):
        name, bore = f"P{len(self.rows['PIPES'])}", self.one_of([100, 150, 200, 300])
        length, minor = self.between(20, longest, self.metre), self.one_of([0, 0, 0, 8])
        self.add("PIPES", name, first, second, length, bore * self.mm, self.wall, minor, status)

    def junction(self, name, demand, highest=12):
        ground = self.between(0, highest, self.metre)
        self.add("JUNCTIONS", name, ground, round(demand * self.litre, 2), self.pattern)

    # The network

    def network(self):
        extreme = self.study.extreme
        self.pattern = "day" if self.chance(0.7) else ""
        if self.pattern:
            self.add("PATTERNS", "day", *(self.between(0.3, 1.8) for _ in range(24 // STEP)))
        count = 1 if extreme == "no pipes" else int(self.random.integers(1, 6))
        self.towns = [f"J{i}" for i in range(count)]
        for index, name in enumerate(self.towns):
            asks = extreme != "no demand" and (index == count - 1 or self.chance(0.75))
            self.junction(name, self.between(0.5, 8) if asks else 0, 12 if asks else 55)
            if index:
                self.pipe(self.one_of(self.towns[:index]), name)
        self.head = {"ample pressure": 140, "no hope": 14}.get(extreme, self.between(40, 70))
        self.source()
        if extreme not in ("no pipes", "everyone cut off"):
            self.extras()
        self.settings()

    def source(self):
        is_pumped = self.study.extreme == "no pipes" or self.is_scheduled
        is_pumped = is_pumped or self.chance(0.7 if self.is_equipped else 0.35)
        self.add("RESERVOIRS", "R", round((5 if is_pumped else self.head) * self.metre, 2), "")
        if not is_pumped:
            self.pipe("R", "J0")
            if self.chance(0.1):
                self.rows["RESERVOIRS"][0][2] = "tide"
                self.add("PATTERNS", "tide", 1, 0.95, 1.04)
            return
        suction = "R"
        if self.study.extreme != "no pipes" and self.chance(0.4):
            self.junction(suction := "In", 0, highest=8)
            self.pipe("R", "In", longest=60)
        lift, flow = self.head, self.between(15, 45)
        shapes = [
            [(flow, lift)],
            [(0, 1.3 * lift), (flow, lift), (1.8 * flow, 0.3 * lift)],
            [(0, 1.2 * lift), (0.3 * flow, 1.15 * lift), (flow, lift), (1.2 * flow, 0.8 * lift)],
        ]
        self.curve("c", self.one_of(shapes), self.metre)
        drive = ["POWER", self.between(4, 12)] if self.chance(0.15) else ["HEAD", "c"]
        self.add("PUMPS", "U", suction, "J0", *drive)
        if self.chance(0.3):
            self.curve("e", [(5, 45), (25, 80), (60, 40)], 1)
            self.add("ENERGY", "Pump", "U", "Efficiency", "e")

    def extras(self):
        towns = self.towns
        for _ in range(self.random.integers(3) if len(towns) > 1 else 0):
            ends = self.random.choice(towns, 2, replace=False).tolist()
            self.pipe(*ends, self.one_of(["Open"] * 5 + ["Closed", "CV"]))
        if self.chance(0.9 if self.is_scheduled or self.is_equipped else 0.4):
            floor, level = self.head - self.between(3, 12), self.between(1, 4, self.metre)
            shape = [level, 0, round(5 * self.metre, 2), self.between(6, 20, self.metre), 0]
            if self.is_equipped and not self.is_scheduled:
                shape[1] = self.between(0, 0.9, self.metre)
            if self.chance(0.15):
                for height, volume in [(0, 0), (2, 150), (6, 900)]:
                    self.add("CURVES", "v", height * self.metre, volume * self.metre**3)
                shape.append("v")
            self.add("TANKS", "T", round(floor * self.metre, 2), *shape)
            self.pipe(*self.random.permutation(["T", self.one_of(towns)]).tolist())
            if self.chance(0.1):
                self.pipe("R", "T")
        if self.chance(0.15):
            self.add("RESERVOIRS", "S", self.between(0.6, 1, self.head * self.metre), "")
            self.pipe("S", self.one_of(towns), self.one_of(["Open", "CV"]))
        if self.chance(0.3):
            self.valve()
        if self.chance(0.1):
            self.add("JUNCTIONS", "Well", 0, -self.between(0.5, 3, self.litre), "")
            self.pipe("Well", self.one_of(towns))
        if self.chance(0.15):
            self.add("EMITTERS", self.one_of(towns), self.between(0.1, 0.6, self.litre))

    def valve(self):
        self.valve_kind = self.one_of(["PRV", "PRV", "PSV", "FCV", "TCV", "PBV"])
        self.junction("Up", 0)
        self.junction("Down", self.between(0.5, 3))
        self.pipe(self.one_of(self.towns), "Up")
        self.add("VALVES", "V", "Up", "Down", 150 * self.mm, self.valve_kind, self.setting(), 0)
        if self.chance(0.4):
            self.pipe("Down", self.one_of(self.towns))

    def setting(self):
        ranges = {"FCV": (2, 8, self.litre), "TCV": (5, 300, 1), "PBV": (0.5, 8, self.bar)}
        return self.between(*ranges.get(self.valve_kind, (20, 40, self.bar)))

    def settings(self):
        options, times = self.study.options, self.study.times
        options |= {"Units": "GPM" if self.study.is_us else "LPS", "Headloss": self.formula}
        options["Accuracy"] = self.one_of([1e-3, 1e-5])
        if self.chance(0.12):
            options |= {"Demand Model": "PDA", "Required Pressure": self.between(8, 25, self.bar)}
        self.hours = self.one_of([6, 24, 24, 24] if self.is_scheduled else [0, 0, 6, 24])
        if self.is_equipped and not self.hours:
            self.hours = self.one_of([0, 6, 24])
        times |= {"Duration": self.hours, "Pattern Timestep": STEP}
        if self.chance(0.2):
            times["Start ClockTime"] = f"{self.hour()}:00"
        if self.chance(0.2) and not self.is_scheduled:
            self.hours = self.project["duration"] = self.one_of([0, 0, 4])
        if not self.hours and self.chance(0.4):
            self.project["at"] = self.one_of(["peak", f"{self.hour()}:00"])

    def operations(self):
        links = [row[0] for row in self.rows["PIPES"][1:] if row[7] == "Open"]
        links = self.some_of(links, 1) if links and self.chance(0.25) else []
        links += self.study.ids("PUMPS") if self.chance(0.6) else []
        for link in links:
            self.switched.add(link)
            ways = ["timer", "clock rule"]
            ways += ["level controls", "level rule"] * 2 if self.rows["TANKS"] else []
            ways += ["pattern", "pattern and timer"] if link == "U" else []
            self.switch(link, self.one_of(ways))

    def switch(self, link, way):
        low, high = self.between(0.8, 2, self.metre), self.between(3, 4.7, self.metre)
        if "timer" in way:
            first = self.hour(16)
            self.add("CONTROLS", "LINK", link, self.one_of(["CLOSED", "OPEN"]), "AT TIME", first)
            self.add("CONTROLS", "LINK", link, "OPEN", "AT CLOCKTIME", f"{self.hour() + 1}:00")
        if "pattern" in way:
            self.rows["PUMPS"][0] += ["PATTERN", "speed"]
            self.add("PATTERNS", "speed", *(self.between(0.85, 1.1) for _ in range(3)))
        if way == "level controls":
            self.add("CONTROLS", "LINK", link, "OPEN", "IF NODE T BELOW", low)
            self.add("CONTROLS", "LINK", link, "CLOSED", "IF NODE T ABOVE", high)
        if way == "clock rule":
            premise = f"SYSTEM CLOCKTIME >= {self.hour(20) + 2}:00"
            self.study.rules.append((premise, link, "STATUS IS CLOSED", "STATUS IS OPEN"))
        if way == "level rule":
            self.study.rules.append((f"TANK T LEVEL ABOVE {high}", link, "STATUS IS CLOSED", ""))
            self.study.rules.append((f"TANK T LEVEL BELOW {low}", link, "STATUS IS OPEN", ""))

    # The question

    def decisions(self):
        is_single = self.study.extreme == "one option"
        self.n_designs = 1
        sizes = self.some_of(list(PRICES), 1 if is_single else 5)
        self.project["catalog"] = {
            f"diameter ({'in' if self.study.is_us else 'mm'})": [
                round(size * self.mm, 3) for size in sizes
            ],
            "cost": [PRICES[size] for size in sizes],
        }
        chances = {"PUMPS": 0.6, "VALVES": 0.5, "TANKS": 0.4}
        if self.is_scheduled:
            self.project["schedules"] = list(self.schedules())
            chances = {"PUMPS": 0.2, "TANKS": 0.2}
        for section, chance in chances.items():
            for row in self.rows[section]:
                has_curve = section == "TANKS" and len(row) > 7
                if not has_curve and (self.chance(chance) or not self.rows["PIPES"]):
                    count = 1 if is_single else int(self.random.integers(1, 4))
                    # Their costs differ, and so tell them apart.
                    options = [self.equipment(section) | {"cost": 900 * i} for i in range(count)]
                    self.project[section.lower()] = [{"select": row[0], "options": options}]
                    self.n_designs *= count
        if self.is_equipped:
            random_equipment.offer_equipment(self)
        if self.rows["PIPES"] and (
            self.n_designs == 1 or self.chance(0.3 if self.is_scheduled else 0.85)
        ):
            self.project["pipes"] = list(self.pipe_decisions(len(sizes), is_single))

    def schedules(self):
        """On grids so coarse that every design can be tried."""
        self.switched.add("U")
        schedule = {"select": "U"}
        if self.rows["TANKS"] and self.chance(0.3):
            schedule |= {"tank": "T", "level_step": round(1.2 * self.metre, 2), "periods": []}
            self.n_designs *= 9
        else:
            hours = self.one_of([8, 12])
            schedule |= {"starts": 1, "step": hours}
            self.n_designs *= 2 * (24 // hours + 1) ** 2
        if self.chance(0.25):
            schedule |= {"speeds": [0.9, 1.05], "periods": []}
            self.n_designs *= 2
        yield schedule
        if self.rows["VALVES"] and self.chance(0.6):
            settings = [self.setting(), "open"]
            yield {"select": "V", "settings": settings, "periods": ["4:00", "16:00"]}
            self.n_designs *= 4

    def equipment(self, section):
        if section == "VALVES":
            return {"setting": self.setting()}
        if section == "TANKS":
            return {"diameter": self.between(4, 25, self.metre)}
        point = [self.between(8, 50, self.litre), self.between(0.7, 1.3, self.head * self.metre)]
        kinds = [{}, {"curve": [point]}, {"power": self.between(4, 15)}]
        if "U" not in self.switched:
            kinds += [{"speed": self.between(0.8, 1.2)}, {"speed": 0}]
        efficiency = {"efficiency": self.between(55, 85)} if self.chance(0.25) else {}
        return self.one_of(kinds) | efficiency

    def pipe_decisions(self, n_sizes, is_single):
        free = [self.rows["PIPES"][i] for i in self.random.permutation(len(self.rows["PIPES"]))]
        while free:
            together = self.chance(0.2)
            count = int(self.random.integers(1, 4))
            chosen, free = free[:count], free[count:]
            actions = ["size", "leave", "clean"]
            if not any(row[7] == "CV" or row[0] in self.switched for row in chosen):
                actions += ["none", "duplicate"]
            actions = ["size"] if is_single or self.chance(0.4) else self.some_of(actions, 3)
            n_options = sum(n_sizes if each in ("size", "duplicate") else 1 for each in actions)
            if self.n_designs * n_options ** len(chosen) > 300:
                together = True
            self.n_designs *= n_options ** (1 if together else len(chosen))
            decision = {"select": [row[0] for row in chosen], "actions": actions}
            if "clean" in actions:
                smooth = self.wall * (1.15 if self.formula == "H-W" else 0.8)
                decision |= {"clean_cost": 9, "clean_roughness": smooth}
            yield decision | {"together": together}
            if self.n_designs > 40 or self.chance(0.3):
                return

    def limits(self, hours):
        town, limits = self.one_of(self.towns), {}
        pressure = self.between(8, 28, self.bar)
        if self.chance(0.9):
            by_selector = {"default": pressure, town: self.between(0, 20, self.bar)}
            limits["min_pressure"] = self.one_of([pressure] * 4 + [{town: pressure}, by_selector])
        kinds = {
            "max_pressure": self.between(55, 150, self.bar),
            "min_head": self.between(15, 35, self.metre),
            "exempt": [town],
        }
        if pipes := self.study.ids("PIPES"):
            kinds |= {
                "max_velocity": self.between(1, 3, self.metre),
                "min_velocity": {self.one_of(pipes): self.between(0.02, 0.3, self.metre)},
                "max_headloss": self.between(10, 60),
                "min_flow": {self.one_of(pipes): self.between(0.1, 3, self.litre)},
                "max_flow": self.between(20, 80, self.litre),
            }
        if self.rows["TANKS"] and hours:
            kinds |= {
                "min_tank_level": self.one_of(["10%", self.between(0.2, 1, self.metre)]),
                "max_tank_level": "98%",
                "tank_recovery": self.between(0.3, 1),
            }
        limits |= {name: value for name, value in kinds.items() if self.chance(0.14)}
        if self.study.extreme == "limit with no elements":
            empty = [{"exempt": "*"}, {"tank_recovery": 1}, {"max_velocity": {}}]
            limits |= self.one_of(empty)
        return limits

    def loads(self):
        loads = [self.load(f"load {i}") for i in range(self.one_of([0, 0, 1, 1, 2, 3]))]
        if self.study.extreme == "everyone cut off":
            feed = self.study.ids("PUMPS") or [self.study.ids("PIPES")[-1]]
            loads.append({"name": "burst", "closed": feed, "each": self.chance(0.5)})
        self.project["loads"] = loads

    def load(self, name):
        load, hours = {"name": name}, self.one_of([0, 0, 0, 4, 24])
        links = self.study.ids("PIPES", "PUMPS", "VALVES")
        kind = self.one_of(["growth", "fire", "fire", "outage", "outage", "fire and outage"])
        if kind == "growth" or self.chance(0.2):
            load["multiplier"] = self.between(0.3, 2)
        if self.chance(0.2):
            load["demands"] = {self.one_of(self.towns): self.one_of([0, 4 * self.litre])}
        if "fire" in kind:
            hydrants = self.some_of(self.towns, 4)
            load["fire_flow"] = {each: self.between(2, 15, self.litre) for each in hydrants}
        if "outage" in kind:
            load["closed"] = self.some_of(links, 1 if "fire" in kind else 14)
        if kind in ("fire", "outage"):
            load["each"] = self.chance(0.6)
        if hours:
            load["duration"] = hours
        if hours and "fire" in kind and self.chance(0.6):
            load |= {"at": self.hour(hours - STEP), "fire_duration": STEP}
        elif not hours and self.chance(0.5):
            load["at"] = self.one_of(["peak", self.hour()])
        if self.rows["TANKS"] and self.chance(0.4):
            load["tank_levels"] = self.one_of(["20%", "95%", "100%", "0%"])
        return load | (self.limits(hours) if self.chance(0.5) else {})

    def future(self):
        self.random = np.random.default_rng([self.study.seed, 1])
        if self.chance(0.5 if self.rows["TANKS"] else 0.15):
            self.project["lasting"] = self.chance(0.9)
        if self.chance(0.15):
            self.project["growth"] = self.between(0.7, 1.5)
        if self.chance(0.15):
            self.project["demand_margin"] = self.one_of(["5%", "20%", 0.1])
        if self.chance(0.1):
            self.project["stress_test"] = False

    def operating_aims(self):
        project = self.project
        project["fine_step"] = self.one_of([False, "5 min"])
        if self.chance(0.8):
            hours = sorted(self.random.choice(24, 2, replace=False).tolist())
            tariff = [{"from": hour, "price": self.between(0.02, 0.3)} for hour in hours]
            charge = self.one_of([0, 0.5])
            project["energy"] = {"tariff": tariff, "days": 1000, "demand_charge": charge}
        limits = {"max_starts": self.one_of([0, 1, 2]), "min_run": "9 h", "min_rest": "9 h"}
        if self.hours == 24:
            project["limits"] |= {name: each for name, each in limits.items() if self.chance(0.15)}
        if "--algorithm" not in self.study.flags and self.chance(0.2):
            project["objectives"] = ["cost", self.one_of(["starts", "peak_power"])]
        if self.study.seed % 5 == 2 and self.rows["PIPES"]:
            self.follower()

    def pressure_classes(self):
        """Some pipes become a stronger class of the next larger one."""
        project = self.project
        bores, costs = project["catalog"].values()
        classes = [self.one_of(["PN4", "PN6", "PN6", "PN10", "PN16", "Class B"]) for _ in bores]
        for index in reversed(range(len(bores) - 1)):
            if self.chance(0.4):
                bores[index] = round(0.93 * bores[index + 1], 3)
                costs[index] = round(1.4 * costs[index + 1], 2)
                classes[index : index + 2] = self.one_of([("PN10", "PN4"), ("PN16", "Class B")])
        project["catalog"]["class"] = classes
        if "Class B" in classes and self.chance(0.8):
            project["ratings"] = {"Class B": self.between(0.6, 1.2, self.head * self.bar)}
        if self.chance(0.1):
            project["ratings"] = False
        elif set(classes) != {"Class B"} and self.chance(0.3):
            project["surge"] = self.one_of(["15%", self.between(1, 15, self.bar)])

    def practice_and_budget(self):
        project = self.project
        rules = {
            "site_cost": self.between(100, 20_000),
            "min_work_length": self.between(100, 900, self.metre),
            "one_size_mains": True,
            "size_change_cost": self.between(100, 5000),
            "taper": True,
        }
        project |= {name: value for name, value in rules.items() if self.chance(0.4)}
        stated = project.get("objectives", ["cost"])
        if self.chance(0.45):
            decided = {name for each in project.get("pipes", ()) for name in each["select"]}
            length = sum(row[3] for row in self.rows["PIPES"] if row[0] in decided)
            dearest = length * max(project["catalog"]["cost"]) + 2000
            project["budget"] = self.between(0.3, 1.2, dearest + 50_000 * ("energy" in project))
        if self.chance(0.25) and ("--algorithm" not in self.study.flags or len(stated) > 1):
            project["objectives"] = [*stated[:2], "shortfall"]

    def follower(self):
        """One more pipe, which switches with the pump."""
        self.pipe(*self.one_of(self.rows["PIPES"])[1:3])
        self.project["schedules"][0][self.one_of(["bypass", "linked"])] = self.rows["PIPES"][-1][0]

    def aims(self):
        project, flags = self.project, self.study.flags
        if self.rows["PUMPS"] and self.chance(0.4):
            project["energy"] = {"price": 0.1, "days": 1000}
        if self.chance(0.1):
            project["fixed_cost"] = 5000
        if self.chance(0.15):
            project["keep_service"] = True
        if self.chance(0.15):
            names = ["negative_pressure", "pump_curves", "flow_control", "delivery"]
            project["safeguards"] = self.one_of([False, {self.one_of(names): False}])
        others = ["resilience", "todini", "pressure_margin", "energy"]
        if self.chance(0.2):
            objectives = ["cost", *self.some_of(others, 2)]
            project["objectives"] = self.one_of([objectives] * 3 + [objectives[::-1], others[2:3]])
        if self.chance(0.15):
            project["engine"] = "epanet"
        flags += ["--seed", str(self.study.seed)]
        self.study.is_thorough = self.n_designs < 30 or self.chance(0.5)
        if self.study.is_thorough:
            flags += ["--evals", str(self.n_designs + self.one_of([0, 1, 1000]))]
            return
        # With too few evaluations for every design, the hydraulic search has its turn.
        flags += ["--evals", str(math.ceil(self.n_designs * self.between(0.5, 0.95)))]
        if self.chance(0.2):
            is_single = len(project.get("objectives", ["cost"])) == 1
            flags += ["--algorithm", self.one_of(OTHER_ALGORITHMS) if is_single else "NSGA2"]
