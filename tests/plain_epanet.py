"""Judges a design of a random study in plain EPANET, with no code of the product's.

Each load becomes a file of its own, edited to the same meaning. A steady state at an hour is
reached by running up to it, with tanks too wide for their levels to move.
"""

import copy
import ctypes
import math
from collections import defaultdict
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import plain_equipment
import plain_practice
from plain_equipment import Bill, row_of
from plain_schedules import daily_bill, put_follower, put_schedule, runs_and_rests
from random_studies import STEP, inp_text

LINKS = ("PIPES", "PUMPS", "VALVES")
EMERGENCIES = {"fire_flow", "closed", "power_cut"}
HEAD, PRESSURE, DEMAND, VOLUME, DEFICIT = 10, 11, 9, 24, 27
FLOW, VELOCITY, IS_OPEN, SETTING, POWER, STATE = 8, 9, 11, 12, 13, 16


@cache
def library():
    from wntr.epanet.toolkit import ENepanet

    return ENepanet().ENlib


class Step(NamedTuple):
    """`node[id][what]` and `link[id][what]` are in the file's units."""

    time: int
    warning: int
    node: dict
    link: dict


def simulate(path, hours):
    """Every step, up to one that EPANET cannot solve; that one has a `warning` of 100 or more."""
    epanet, project = library(), ctypes.c_void_p()
    epanet.EN_createproject(ctypes.byref(project))
    code = epanet.EN_open(project, bytes(path), bytes(path.with_suffix(".rpt")), b"")
    assert code < 100, f"EPANET refuses {path} with error {code}"

    def read(kind, count_code, whats):
        count, name, value = ctypes.c_int(), ctypes.create_string_buffer(64), ctypes.c_double()
        epanet.EN_getcount(project, count_code, ctypes.byref(count))
        found = defaultdict(dict)
        for index in range(1, count.value + 1):
            getattr(epanet, f"EN_get{kind}id")(project, index, name)
            for what in whats:
                getattr(epanet, f"EN_get{kind}value")(project, index, what, ctypes.byref(value))
                found[name.value.decode()][what] = value.value
        return found

    steps, time, span = [], ctypes.c_long(), ctypes.c_long(1)
    epanet.EN_openH(project)
    epanet.EN_initH(project, 10)
    while span.value:
        warning = epanet.EN_runH(project, ctypes.byref(time))
        nodes = read("node", 0, (HEAD, PRESSURE, DEMAND, VOLUME, DEFICIT))
        links = read("link", 2, (FLOW, VELOCITY, IS_OPEN, SETTING, POWER, STATE))
        steps.append(Step(time.value, warning, nodes, links))
        if warning >= 100 or time.value >= hours * 3600:
            break
        epanet.EN_nextH(project, ctypes.byref(span))
    epanet.EN_closeH(project)
    epanet.EN_deleteproject(project)
    if steps[-1].time < round(hours * 3600):  # it has halted
        steps[-1] = steps[-1]._replace(warning=100)
    return steps


def built_rows(study, choices):
    """The network with these choices, but for a new valve; and their bill."""
    rows, bill = copy.deepcopy(study.rows), Bill(study.project)
    prices = dict(zip(*list(study.project["catalog"].values())[:2], strict=True))
    for choice in choices:
        if choice.aspect or plain_equipment.is_new(choice):
            continue
        if choice.kind != "pipe":
            options = study.project[f"{choice.kind}s"][0]["options"]
            option = next(
                each for each in options if each["cost"] == (choice.capital or choice.cost)
            )
            _fit(rows, choice.kind, option)
            bill.add(choice.kind, option["cost"], option.get("carbon", 0))
        if choice.kind != "pipe":
            continue
        row = row_of(rows, choice.id, "PIPES")
        decision = next(each for each in study.project["pipes"] if choice.id in each["select"])
        if choice.action == "duplicate":
            rows["PIPES"].append([f"{row[0]}_dup", *row[1:4], choice.diameter, *row[5:7], "Open"])
        elif choice.action == "none":
            row[7] = "Closed"
        elif choice.action == "size" and row[7] == "Closed" and "none" in decision["actions"]:
            row[7] = "Open"
        if choice.action == "size":
            row[4] = choice.diameter
        if choice.action == "clean":
            row[5] = decision["clean_roughness"]
            bill.add("pipe", decision["clean_cost"] * row[3])
        if choice.action in ("size", "duplicate"):
            price = prices[choice.diameter] * row[3]
            bill.add("pipe", price, price / 2)
    plain_equipment.put_new(study, rows, choices, bill)
    for choice in choices:
        if choice.aspect == "schedule" and choice.kind != "pipe":
            put_schedule(study, rows, choice.id, choice.action)
            if choice.id == "U":
                put_follower(study, rows)
    return rows, bill


def allowed_pressures(study, choices):
    """By the id of each rated pipe that is laid, in the file's unit."""
    project = study.project
    if "class" not in project["catalog"] or project.get("ratings") is False:
        return {}
    bores, _, classes, *_ = project["catalog"].values()
    bar = 14.496 if study.is_us else 10.197  # as EPANET counts psi
    ratings = {f"PN{each}": each * bar for each in (4, 6, 10, 16)} | project.get("ratings", {})
    surge, allowed = project.get("surge", 0), {}
    for choice in choices:
        if choice.kind == "pipe" and choice.action in ("size", "duplicate"):
            rating = ratings.get(classes[bores.index(choice.diameter)], math.inf)
            name = choice.id + "_dup" * (choice.action == "duplicate")
            allowed[name] = rating / 1.15 if surge == "15%" else rating - surge
    return allowed


def _fit(rows, kind, option):
    if kind == "valve":
        rows["VALVES"][0][5] = option["setting"]
    elif kind == "tank":
        plain_equipment.reshape_tank(rows["TANKS"][0], option)
    if "curve" in option:
        rows["PUMPS"][0][3:5] = "HEAD", "new"
        rows["CURVES"] += [["new", *point] for point in option["curve"]]
    if "power" in option:
        rows["PUMPS"][0][3:5] = "POWER", option["power"]
    if "speed" in option:
        rows["STATUS"].append(["U", option["speed"] or "Closed"])
    if {"curve", "power", "efficiency"} & set(option):
        rows["ENERGY"] = []
    if "efficiency" in option:
        rows["ENERGY"].append(["Pump", "U", "Efficiency", "flat"])
        rows["CURVES"] += [["flat", flow, option["efficiency"]] for flow in (1, 2)]


def cases_of(study, more=None):
    """Each as the keys of a load. With `more`, at so many times the demand, and with no margin."""
    growth, margin = study.project.get("growth", 1), study.project.get("demand_margin")
    margin = float(margin[:-1]) / 100 if isinstance(margin, str) else margin
    factors = [1, 1 + margin] if margin and not more else [more or 1]
    variants = [{"factor": factor} for factor in factors]
    if "second_accuracy" in study.project:
        variants.append(variants[0] | {"accuracy": study.project["second_accuracy"]})
    hours = next(stated_cases(study))["duration"]
    for variant in variants:
        factor = variant["factor"]
        for case in stated_cases(study):
            if "accuracy" in variant and not case.get("duration"):
                continue
            demands = {k: q * growth * factor for k, q in case.get("demands", {}).items()}
            multiplier = case.get("multiplier", 1) * growth * factor
            case = case | variant | {"multiplier": multiplier, "demands": demands}
            yield from plain_equipment.at_each_start(case, hours)


def stated_cases(study):
    project = study.project
    base = {"name": "base", "duration": project.get("duration", study.times["Duration"])}
    yield base | ({"at": project["at"]} if "at" in project else {})
    for load in project["loads"]:
        if not load.get("each"):
            yield load
        elif "closed" in load:
            yield from (load | {"closed": [link]} for link in load["closed"])
        else:
            yield from (load | {"fire_flow": {k: q}} for k, q in load["fire_flow"].items())


def hour_of(study, case):
    at = case.get("at", case.get("start", 0))
    if at != "peak":
        return int(str(at).partition(":")[0])
    has_demand = any(row[2] > 0 for row in study.rows["JUNCTIONS"])
    days = [row[1:] for row in study.rows["PATTERNS"] if row[0] == "day"]
    return STEP * int(np.argmax(days[0])) if days and has_demand else 0


def spread(start, ways):
    reached = set(start)
    while more := {second for first, second in ways if first in reached} - reached:
        reached |= more
    return reached


def lost_by_outage(study, closed, opened=()):
    """The junctions that it cuts off, even with every pipe that is or could be."""
    actions = {p: d["actions"] for d in study.project.get("pipes", []) for p in d["select"]}
    speeds = [o.get("speed") for d in study.project.get("pumps", []) for o in d["options"]]
    wells = {row[0] for row in study.rows["JUNCTIONS"] if row[2] < 0}

    def reached(shut):
        ways = plain_equipment.ways_on_offer(study)
        for section in LINKS:
            for row in study.rows[section]:
                own = actions.get(row[0], ["leave"])
                can_open = row[-1] != "Closed" or {"none", "size"} <= set(own)
                is_one_way = section == "PUMPS" or row[-1] == "CV" or row[4] in ("PRV", "PSV")
                if row[0] in opened:
                    can_open, is_one_way = True, section == "PUMPS"
                if row[0] not in shut and (can_open or (section == "PUMPS" and speeds)):
                    ways += [row[1:3]] if is_one_way else [row[1:3], row[2:0:-1]]
                if "duplicate" in own:
                    ways += [row[1:3], row[2:0:-1]]
        sources = study.ids("RESERVOIRS", "TANKS")
        draining = spread(sources, [way[::-1] for way in ways])
        return spread([*sources, *(wells & draining)], ways)

    return reached([]) - reached(closed)


def level_of(tank, given):
    if isinstance(given, str):
        return tank[3] + (tank[4] - tank[3]) * float(given[:-1]) / 100
    return given


class Run:
    """One case of one design. `steps` are those that count."""

    def __init__(self, study, rows, case, folder):
        self.study, self.case, self.rows = study, case, copy.deepcopy(rows)
        self.hours, self.closed = case.get("duration", 0), case.get("closed", [])
        opened = case.get("opened", [])
        self.lost = lost_by_outage(study, self.closed, opened) if self.closed else set()
        if "new_valves" in study.project and plain_equipment.valve_host(study)[0] in self.lost:
            self.lost |= {"Near", "Far"}
        self.closed = self.closed + plain_equipment.unpowered(self.rows, case)
        self.opened = [name for name in opened if name not in self.closed]
        self.scheduled = [row[1] for row in rows.get("TITLE", ()) if row[0] == "Scheduled"]
        unruled = self.closed + self.opened + self.scheduled
        self.rules = [
            rule for rule in plain_equipment.rules_of(study, rows) if rule[1] not in unruled
        ]
        self.options, self.times = dict(study.options), dict(study.times)
        self.options["Accuracy"] = case.get("accuracy", self.options["Accuracy"])
        if "leakage" in study.project:
            self.rows["EMITTERS"] = plain_equipment.leaks(study)
            self.options["Emitter Exponent"] = 1.15
        self.path = folder / "case.inp"
        self._set_demands()
        self.normal = None
        if "start" in case:
            self.normal = Run(study, rows, self._normal_case(), folder)
            plain_equipment.take_up(self, self.normal, (HEAD, SETTING, STATE))
        self._hold_links()
        self.tanks = {row[0]: row for row in self.rows["TANKS"]}
        for row in self.rows["TANKS"] if "tank_levels" in case else ():
            row[2] = min(max(level_of(row, case["tank_levels"]), row[3] + 1e-9), row[4] - 1e-9)
        for row in self.rows["TANKS"] if "settled" in case else ():
            level = min(max(case["settled"][row[0]], row[3] + 1e-9), row[4] - 1e-9)
            row[2] = min(level, row[2]) if "start" in case else level
        self.stated_tanks = copy.deepcopy(self.tanks)
        for row in self.rows["TANKS"] if case.get("reserve") else ():
            row[3] = 0
        if case.get("is_fine"):
            self.times |= {"Hydraulic Timestep": "0:05", "Rule Timestep": "0:06"}
        self._supplied = {}
        self.steps = self._period() if self.hours else self._steady_state()

    def _normal_case(self):
        growth = self.study.project.get("growth", 1) * self.case["factor"]
        accuracy = {"multiplier": growth, "accuracy": self.options["Accuracy"]}
        return next(stated_cases(self.study)) | accuracy

    def _set_demands(self):
        rows, case, self.customers, self.asking = self.rows, self.case, set(), set()
        first = hour_of(self.study, case) // STEP
        burning = [int(period == first) for period in range(14)] if "fire_duration" in case else [1]
        rows["PATTERNS"] += [["even", 1], ["fire", *burning]]
        are_leaks = "leakage" in self.study.project.get("objectives", ())
        outlets = [] if are_leaks else self.study.ids("EMITTERS")
        for name, _, base, pattern in rows["JUNCTIONS"]:
            base *= case.get("multiplier", 1) if base > 0 or case["name"] == "no draw" else 1
            if name in case.get("demands", {}):
                base, pattern = case["demands"][name], "even"
            fire = case.get("fire_flow", {}).get(name, 0)
            base = 0 if name in self.lost else base
            rows["DEMANDS"] += [[name, base, pattern or "even"], [name, fire, "fire"]]
            self.asking |= {name} if base or fire else set()
            if base > 0 or fire or name in outlets:
                self.customers.add(name)
        self.has_customers = bool(self.customers) or any(
            case.get("demands", {}).get(row[0], row[2]) > 0 for row in rows["JUNCTIONS"]
        )

    def _hold_links(self):
        rows = self.rows
        held = dict.fromkeys(self.opened, "Open") | dict.fromkeys(self.closed, "Closed")
        rows["CONTROLS"] = [row for row in rows["CONTROLS"] if row[1] not in held]
        for name, status in held.items():
            row = row_of(rows, name, *LINKS)
            if name[0] == "U":
                del row[5:]
            if name[0] == "P":
                row[7] = status
            rows["STATUS"].append([name, status])

    def _run(self, hours):
        self.times["Duration"] = hours
        self.path.write_text(inp_text(self.rows, self.rules, self.options, self.times))
        steps = simulate(self.path, hours)
        self.is_unsettled = any(step.warning in (1, 2) or step.warning >= 100 for step in steps)
        if self.normal:
            self.is_unsettled |= self.normal.is_unsettled or self.draws_in(self.normal.steps)
        return steps

    def _period(self):
        return self._run(self.hours)

    def _steady_state(self):
        hours = hour_of(self.study, self.case)
        if not hours and {"tank_levels", "settled"} & set(self.case):  # time for the rules to act
            hours = self.times["Hydraulic Timestep"] = self.times["Rule Timestep"] = 0.1
        self.options |= {"Accuracy": 1e-5, "Unbalanced": "Continue"}
        for row in self.rows["TANKS"]:
            row[5:] = 1e6, 0
        steps = self._run(hours)[-1:]
        if self.draws_in(steps):
            self.rows["EMITTERS"] = []
            steps = self._run(hours)[-1:]
            self.is_unsettled |= "leakage" in self.study.project  # only some leaks should stop
        return steps

    def draws_in(self, steps):
        emitters = [row[0] for row in self.rows["EMITTERS"]]
        return any(step.node[name][PRESSURE] < -1e-3 for step in steps for name in emitters)

    def node(self, name, what):
        return np.array([step.node[name][what] for step in self.steps])

    def link(self, name, what):
        return np.array([step.link[name][what] for step in self.steps])

    def mean(self, name, what):
        return self.over_time(self.link(name, what))

    def over_time(self, values):
        spans = np.diff([step.time for step in self.steps])
        return values[:-1] @ spans / spans.sum() if spans.sum() else values[0]

    def supplied(self, step):
        if step.time not in self._supplied:
            self._supplied[step.time] = self._reached(step)
        return self._supplied[step.time]

    def _reached(self, step):
        ways = [
            row[1:3]
            for section in LINKS
            for row in self.rows[section]
            if step.link[row[0]][IS_OPEN] and (section != "PUMPS" or step.link[row[0]][SETTING])
        ]
        sources = [*self.study.ids("RESERVOIRS"), *self.tanks]
        return spread(sources, ways + [way[::-1] for way in ways])

    def power(self):
        return sum((self.link(row[0], POWER) for row in self.rows["PUMPS"]), np.zeros(1))

    def leakage(self):
        exponent = self.options.get("Emitter Exponent", 0.5)
        lost = np.zeros(len(self.steps))
        for name, coefficient in self.rows["EMITTERS"]:
            is_supplied = [name in self.supplied(step) for step in self.steps]
            lost += coefficient * np.maximum(self.node(name, PRESSURE), 0) ** exponent * is_supplied
        return self.over_time(lost)


class Verdict:
    """`failures` are clear. `doubts` are too near to call, or beyond what plain EPANET can tell."""

    def __init__(self, study, choices, folder, excused=(), days=(), more=None):
        """`excused` holds the (safeguard, id) that the product says give way.

        If it must last, `days` are those to run at the file's step and at the fine one.
        """
        self.study, self.folder, self.excused = study, folder, set(excused)
        self.failures, self.doubts = [], []
        self.metre, self.litre, self.bar = (3.28, 15.85, 1.42) if study.is_us else (1, 1, 1)
        self.streets, self.bill = built_rows(study, choices)
        rows = copy.deepcopy(self.streets)
        if plain_equipment.has_valve(choices):
            plain_equipment.put_valve(study, rows, self.bill)
        self.rows, self.runs, later, fine = rows, [], None, []
        self.allowed = allowed_pressures(study, choices)
        for case in cases_of(study, more):
            is_normal = case["name"] == "base" and "accuracy" not in case
            if days and is_normal:
                later = self.run_on(case, days[0], is_fine=False)
                self.run_on(case, days[1], is_fine=True)
            starts_settled = {*EMERGENCIES, "start"} & set(case) and "tank_levels" not in case
            if later and later.tanks and starts_settled:
                case["settled"] = {k: self._settled_level(later, case, k) for k in later.tanks}
            self.runs.append(Run(study, rows, case, folder))
            self._check(self.runs[-1], keeps_service=study.project.get("keep_service") and not more)
            if is_normal and study.project.get("fine_step") and choices and not more:
                fine.append(Run(study, rows, case | {"is_fine": True}, folder))
                self._check(fine[-1], keeps_service=study.project.get("keep_service"))
        if self.allowed:
            self._check_no_draw()
        if choices and not more:
            self._check_practice(choices)
        self.energy = 24 * sum(self.runs[0].mean(row[0], POWER) for row in rows["PUMPS"])
        self.bill.add("default", study.project.get("fixed_cost", 0))
        self.cost, self.carbon = self.bill.cost, self.bill.carbon
        if energy := study.project.get("energy"):
            self.carbon += self.energy * energy["days"] * energy.get("carbon", 0)
            billed = [self.runs[0]]
            if fine and any("tank" in each for each in study.project["schedules"]):
                billed.append(fine[0])  # not its twin at the demand margin
            self.cost += max(self._bill(run, energy) for run in billed) * energy["days"]
        if choices and not more and "budget" in study.project:
            self.need("budget", "cost", study.project["budget"] - self.cost, 2e-3 * self.cost + 20)

    def _check_practice(self, choices):
        project, rows, self.run = self.study.project, self.streets, self.runs[0]
        pipes = {each.id: each for each in choices if each.kind == "pipe" and not each.aspect}
        closed = {row[0] for row in rows["PIPES"] if row[7] == "Closed"}
        laid = {k for k, each in pipes.items() if each.action == "size"} - closed
        laid |= {f"{k}_dup" for k, each in pipes.items() if each.action == "duplicate"}
        cleaned = {k for k, each in pipes.items() if each.action == "clean"} - closed
        unavoidable = set()
        for decision in project.get("pipes", ()):
            if not {"leave", "none"} & set(decision["actions"]):
                unavoidable |= {k + end for k in decision["select"] for end in ("", "_dup")}
            for main in plain_practice.mains(self.study.rows, decision["select"]):
                done = {(pipes[k].action, pipes[k].diameter) for k in main if k in laid}
                assert len(done) < 2 or not project.get("one_size_mains"), main
        for ids, length in plain_practice.sites(rows, laid | cleaned):
            self.bill.add("pipe", project.get("site_cost", 0))
            if not ids & unavoidable:
                self.need("short work", ids.pop(), length - project.get("min_work_length", 0), 1e-3)
        n_changes = plain_practice.size_changes(rows, laid)
        self.bill.add("pipe", project.get("size_change_cost", 0) * n_changes)
        if project.get("taper") and laid | set(pipes):
            self._check_taper(laid)

    def _check_taper(self, laid):
        run, flow = self.run, {}
        for name in run.steps[0].link:
            flows = run.link(name, FLOW) / self.litre
            greatest = flows[np.abs(flows).argmax()]
            flow[name] = greatest * (abs(greatest) > 1e-3)
            if 2e-4 < abs(greatest) < 0.02 or (flow[name] and (flows / greatest < -0.98).any()):
                self.doubts.append(f"{name} has no clear direction")
                return
        today = {row[0]: row[4] for row in self.study.rows["PIPES"] if row[7] != "Closed"}
        for name in plain_practice.reversals(self.streets, laid, today, flow):
            self.need("reversal", name, -1, 2 * self._is_murky())

    def _bill(self, run, energy):
        if "tariff" in energy:
            return daily_bill(self.study, run.steps, run.power())
        return 24 * sum(run.mean(row[0], POWER) for row in run.rows["PUMPS"]) * energy["price"]

    def run_on(self, base, days, is_fine):
        case = {"name": "later", "multiplier": base["multiplier"], "is_fine": is_fine}
        run = Run(self.study, self.rows, case | {"duration": 24 * days}, self.folder)
        self._check(run, keeps_service=False)
        return run

    def _settled_level(self, later, case, tank):
        """The lowest at the load's hour, in the second half of the run."""
        hour = case.get("start", 0) % 24 if case.get("duration") else hour_of(self.study, case)
        times = 3600 * np.arange(later.hours // 48 * 24 + hour, later.hours, 24)
        levels = later.node(tank, HEAD) - later.tanks[tank][1]
        return float(np.interp(times, [step.time for step in later.steps], levels).min())

    def _check(self, run, keeps_service):
        self.run, n_failures = run, len(self.failures)
        self._check_faults()
        self._check_limits()
        self._check_safeguards()
        self._check_ratings()
        if keeps_service:
            self._check_service()
        if self._is_murky():
            self.doubts += ["murky", *self.failures[n_failures:]]
            del self.failures[n_failures:]

    def _check_ratings(self):
        run, is_us = self.run, self.study.is_us
        for name, allowed in self.allowed.items():
            ends = set(row_of(run.rows, name, "PIPES")[1:3])
            for end in ends - run.lost:
                is_supplied = np.array([end in run.supplied(step) for step in run.steps])
                slack = allowed - run.node(end, PRESSURE) * (end not in ("R", "S"))
                if "T" in ends:  # which shuts its inlet at its own end
                    above_floor = (run.node(end, HEAD) - run.tanks["T"][1]) * 0.4333**is_us
                    slack = np.minimum(slack, allowed - above_floor)
                self.need("rating", name, slack[is_supplied], 0.05 * self.bar)
                if slack.min() < 0.05 * self.bar:
                    self.doubts.append(f"{end} is near its rating, or beyond it while shut in")

    def _check_no_draw(self):
        """The file's own case with next to no demand, and a steady state with the tank full."""
        base = next(stated_cases(self.study)) | {"name": "no draw", "multiplier": 1e-4}
        cases = [base]
        if self.rows["TANKS"]:
            cases.append(base | {"duration": 0, "tank_levels": "100%"})
        for case in cases:
            n_failures = len(self.failures)
            self.run = Run(self.study, self.rows, case, self.folder)
            self._check_ratings()
            has_no_shutoff = any(row[3] == "POWER" for row in self.rows["PUMPS"])
            if self.run.is_unsettled or has_no_shutoff:
                self.doubts += ["no draw is murky", *self.failures[n_failures:]]
                del self.failures[n_failures:]
        if self.rows["EMITTERS"]:
            self.doubts.append("at no draw, emitters are shut only if nothing else flows")

    def _is_murky(self):
        """EPANET does not settle, or an emitter draws in at some time of a period."""
        return self.run.is_unsettled or self.run.draws_in(self.run.steps)

    def need(self, what, name, slack, tolerance):
        least = np.min(np.asarray(slack, float), initial=np.inf)
        if (what, name) in self.excused or least > tolerance:
            return
        found = self.failures if least < -tolerance else self.doubts
        found.append(f"{what} at {name} in {self.run.case['name']}: {least:.4g}")

    def _check_faults(self):
        run, cubic = self.run, 0.002228 if self.study.is_us else 0.001
        for step in run.steps:
            for name in run.asking - run.supplied(step):
                asked = abs(step.node[name][DEMAND] + step.node[name][DEFICIT])
                self.need("supply", name, -1 if asked > 1e-6 else 1, 0)
        for name, row in run.tanks.items():
            inflow, level = run.node(name, DEMAND), run.node(name, HEAD) - row[1]
            spans = np.diff([step.time for step in run.steps])
            lost = np.abs(inflow[:-1] * cubic * spans - np.diff(run.node(name, VOLUME)))
            lost -= (inflow[:-1] > 0) * 0.1 * self.litre * cubic * spans  # a loose balance
            seconds = lost / max(np.abs(inflow).max() * cubic, 1e-6)
            self.need("water", name, 3 - seconds, 2)
            near = 1.524e-4 * self.metre  # EPANET's own 0.0005 ft
            is_stuck = level[-1] > row[4] - near if inflow[-1] > 0 else level[-1] < row[3] + near
            least = 0.1 if inflow[-1] > 0 else 0.006
            self.need("water", name, least - is_stuck * abs(inflow[-1]) / self.litre, 0.005)
        for name, suction, delivery, *_ in run.rows["PUMPS"]:
            lift = (run.node(delivery, HEAD) - run.node(suction, HEAD)) / self.metre
            self.need("lift", name, 11_000 - lift[run.link(name, SETTING) > 0], 5000)
        for name, first, second, _, kind, *_ in run.rows["VALVES"]:
            flow, drop = run.link(name, FLOW), run.node(first, HEAD) - run.node(second, HEAD)
            if kind == "PBV":
                self.need("gain", name, 0.006 + flow[drop > 0.02] / self.litre, 0.005)
            if kind == "FCV":
                setting = run.link(name, SETTING)  # 0 while a schedule holds it open
                excess = (flow - setting)[(run.link(name, IS_OPEN) > 0) & (setting > 0)]
                self.need("forced flow", name, 0.006 - excess / self.litre, 0.005)

    def _limit(self, name, ids):
        """Its value by element, where `ids` are those of a single value."""
        given = self.run.case.get(name, self.study.project["limits"].get(name))
        values = dict(given) if isinstance(given, dict) else {"default": given}
        default = values.pop("default", None)
        exempt = self.run.case.get("exempt", self.study.project["limits"].get("exempt", []))
        junctions = self.study.ids("JUNCTIONS")
        ids = [k for k in ids if k not in junctions or not (exempt == "*" or k in exempt)]
        return ({} if default is None else dict.fromkeys(ids, default)) | values

    def _check_limits(self):
        run, self.limited = self.run, set()
        customers = run.customers if run.has_customers else self.study.ids("JUNCTIONS")
        for name, what, side in (
            ("min_pressure", PRESSURE, 1),
            ("min_head", HEAD, 1),
            ("max_pressure", PRESSURE, -1),
        ):
            for junction, bound in self._limit(name, customers).items():
                if junction in run.lost:
                    continue
                if any(junction not in run.supplied(step) for step in run.steps):
                    self.doubts.append(f"{junction} is shut in, so its head is EPANET's rounding")
                else:
                    self.need(name, junction, side * (run.node(junction, what) - bound), 0.03)
        self._check_links()
        self._check_starts()
        for tank, row in run.tanks.items() if run.hours else ():
            level = run.node(tank, HEAD) - row[1]
            for name, side in (("min_tank_level", 1), ("max_tank_level", -1)):
                for bound in self._limit(name, [tank]).values():
                    if side < 0 or name in run.case or not run.case.get("reserve"):
                        bound = level_of(run.stated_tanks[tank], bound)
                        self.need(name, tank, side * (level - bound), 0.005)
            shares = self._limit("tank_recovery", [tank])
            if tank != "T" and run.case["name"] == "base":
                shares.setdefault(tank, 1)
            for share in shares.values():
                if run.case["name"] != "later" and not run.normal:
                    self.need("tank_recovery", tank, level[-1] - share * row[2], 0.005)

    def _check_starts(self):
        run, limits = self.run, self.study.project["limits"]
        if not run.hours or run.normal or "schedules" not in self.study.project:
            return
        if run.hours > 24:
            self.doubts.append("starts are counted here only for one day")
            return
        schedule = self.study.project["schedules"][0]
        for pump, *_ in run.rows["PUMPS"]:
            most = limits.get("max_starts", np.inf)
            # A schedule's own starts bind no other load.
            if run.case["name"] in ("base", "later") and pump in schedule["select"]:
                most = min(most, schedule.get("starts", 3))
            runs, rests = runs_and_rests(run.steps, run.link(pump, POWER) > 0)
            self.need("max_starts", pump, most + 0.5 - len(runs), 0)
            for name, hours in (("min_run", runs), ("min_rest", rests)):
                self.need(name, pump, hours - float(limits.get(name, "-1 h")[:-2]), 0.01)

    def _check_tanks_hold_water(self):
        run = self.run
        is_emergency = {*EMERGENCIES, "tank_levels", "start"} & set(run.case)
        for name, row in run.tanks.items() if run.hours and not is_emergency else ():
            is_empty = run.node(name, HEAD) - row[1] - row[3] < 1e-3 * self.metre
            seconds = (is_empty[:-1] & is_empty[1:]) @ np.diff([step.time for step in run.steps])
            if seconds and self.is_eased:
                self.doubts.append("a tank that is empty today may be so again")
            elif seconds:
                self.need("empty_tank", name, -seconds, 60)

    @cached_property
    def is_eased(self):
        """Whether today a tank runs empty, or the pump churns, in some case."""
        for case in cases_of(self.study):
            for is_fine in (False, True):
                today = Run(self.study, self.study.rows, case | {"is_fine": is_fine}, self.folder)
                if (today.link("U", FLOW)[today.link("U", SETTING) > 0] < 0.05 * self.litre).any():
                    return True
                if any(today.node(k, HEAD).min() - row[1] < 0.01 for k, row in today.tanks.items()):
                    return True
        return False

    def _check_links(self):
        run = self.run
        for section in LINKS:
            for name, first, second, length, *_ in run.rows[section]:
                if {first, second} & run.lost or name in ("Stub", "Reducer"):
                    continue
                is_open = run.link(name, IS_OPEN) > 0
                values = {"flow": np.abs(run.link(name, FLOW))}
                if section == "PIPES":
                    drop = np.abs(run.node(first, HEAD) - run.node(second, HEAD))
                    values |= {
                        "velocity": run.link(name, VELOCITY),
                        "headloss": 1e3 * drop / length,
                    }
                original = name.removesuffix("_dup")
                for quantity, value in values.items():
                    for word, side in (("min", 1), ("max", -1)):
                        bound = self._limit(f"{word}_{quantity}", [original]).get(original)
                        if bound is not None:
                            slack = side * (value[is_open] - bound)
                            self.need(f"{word}_{quantity}", name, slack, 0.01 * bound)

    def _guards(self, name):
        given = self.study.project.get("safeguards", {})
        return given is not False and given.get(name, True)

    def _check_safeguards(self):
        run, options = self.run, self.study.options
        for name in {row[0] for row in run.rows["JUNCTIONS"]} - run.lost:
            pressure = run.node(name, PRESSURE) / self.bar
            is_supplied = [name in run.supplied(step) for step in run.steps]
            if self._guards("negative_pressure"):
                # Beside a pump, how much suction is allowed depends on today's.
                depth = 3.75 if self._is_in_station(name) else 0
                self.need("negative_pressure", name, pressure[is_supplied] + depth, depth + 0.02)
            if self._guards("delivery") and "Required Pressure" in options and name in run.asking:
                asks = run.node(name, DEMAND) + run.node(name, DEFICIT) > 1e-6
                slack = run.node(name, PRESSURE)[asks] - options["Required Pressure"]
                self.need("required_pressure", name, slack, 0.03)
        if "schedules" in self.study.project and self._guards("empty_tanks"):
            self._check_tanks_hold_water()
        for row in run.rows["PUMPS"] if self._guards("pump_curves") else ():
            if row[3] == "HEAD" and not set(row[1:3]) & run.lost:
                self._check_pump(*row[:3], [r[1:] for r in run.rows["CURVES"] if r[0] == row[4]])
        for name, first, second, _, kind, *_ in run.rows["VALVES"]:
            if self._guards("flow_control") and not {first, second} & run.lost:
                setting = run.link(name, SETTING)  # 0 while a schedule holds it open
                is_open = (run.link(name, IS_OPEN) > 0) & (setting > 0)
                got = {"FCV": run.link(name, FLOW), "PSV": run.node(first, PRESSURE)}.get(kind)
                what = "valve_flow" if kind == "FCV" else "valve_pressure"
                if got is not None:
                    self.need(what, name, got[is_open] / setting[is_open] - 0.997, 0.0025)

    def _is_in_station(self, name):
        if name in ("Near", "Far"):
            return True  # which leaves a small suction there in doubt
        reach = dict.fromkeys((end for row in self.study.rows["PUMPS"] for end in row[1:3]), 0)
        reach.pop("R", None)
        for _ in range(5):
            for section in ("PIPES", "VALVES"):
                for row in self.study.rows[section]:
                    length = row[3] / self.metre if section == "PIPES" else 0
                    for here, there in (row[1:3], row[2:0:-1]):
                        by_here = reach.get(here, math.inf) + length
                        reach[there] = min(reach.get(there, math.inf), by_here)
        return reach.get(name, math.inf) < 101 and name not in self.run.customers

    def _check_pump(self, name, suction, delivery, points):
        run = self.run
        if len(points) == 1:
            top, last = 4 / 3 * points[0][1], 2 * points[0][0]
        elif len(points) == 3:
            (_, top), (middle, high), (far, low) = points
            exponent = math.log((top - low) / (top - high)) / math.log(far / middle)
            last = middle * (top / (top - high)) ** (1 / exponent)
        else:
            top, last = points[0][1], points[-1][0]
        speed = run.link(name, SETTING)
        lift = (run.node(delivery, HEAD) - run.node(suction, HEAD))[speed > 0]
        flow, speed = run.link(name, FLOW)[speed > 0], speed[speed > 0]
        self.need("pump_flow", name, 1 - flow / speed / last, 0.003)
        spare = 1 - lift / speed**2 / top
        if "schedules" not in self.study.project:
            self.need("pump_lift", name, spare, 0.003)
        elif (spare < 0.003).any() and self.is_eased:
            self.doubts.append("a pump that churns today may do so again")
        else:
            self.need("dead_head", name, spare, 0.003)

    def _check_service(self):
        case = {key: value for key, value in self.run.case.items() if key != "settled"}
        run, today = self.run, Run(self.study, self.study.rows, case, self.folder)
        is_sound = all(today.asking <= today.supplied(s) and s.warning != 1 for s in today.steps)
        if not is_sound or today.draws_in(today.steps) or today.rows["VALVES"]:
            self.doubts.append("today's service may mean nothing")
            return
        for name in set(self.study.ids("JUNCTIONS")) - run.lost:
            highest = max(163.15 * self.bar, today.node(name, PRESSURE).max() + 0.01)
            self.need("high_pressure", name, highest - run.node(name, PRESSURE), 0.5)
        for tank, row in run.tanks.items():
            if not run.hours or {"settled", "start"} & set(run.case):
                continue
            level = row[2]
            if tank in today.tanks:
                level = today.node(tank, HEAD)[-1] - today.tanks[tank][1]
            fall = (level + row[1] - run.node(tank, HEAD)[-1]) / self.metre
            self.need("last_level", tank, 0.01 - fall, 0.005)
        is_free = "pumps" in self.study.project or "U" in run.scheduled
        if run is self.runs[0] and run.rows["PUMPS"] and not is_free:
            flow, power = today.mean("U", FLOW), today.mean("U", POWER)
            change = abs(run.mean("U", FLOW) - flow)
            self.need("mean_flow", "U", 0.2 * flow - change, 0.005 * flow + 0.01)
            self.need("mean_power", "U", 1.1 * power - run.mean("U", POWER), 0.005 * power + 0.01)
