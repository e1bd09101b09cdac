"""What the studies of some seeds have besides: new equipment, events, yearly costs and the like.

Each function takes the generator of `random_studies`. `plain_equipment` judges what they add.
"""


def offer_equipment(maker):
    """The costs of a decision's options differ, and so tell them apart."""
    offers = [reshaped_tank, new_pump, new_valve, new_tank, standby, level_valve]
    drawn = [offers[index] for index in sorted(maker.random.permutation(len(offers))[:4])]
    for offer in sorted(drawn, key=lambda each: each is not level_valve):  # which needs most room
        if maker.n_designs <= 40:
            offer(maker)


def reshaped_tank(maker):
    tanks = maker.rows["TANKS"]
    if not tanks or len(tanks[0]) > 7 or "tanks" in maker.project:
        return
    volume = maker.between(100, 900, maker.metre**3)
    option = maker.one_of([{}, {"volume": volume}, {"added_volume": volume}])
    if maker.chance(0.7):
        option["floor"] = round(tanks[0][1] + maker.between(-4, 6, maker.metre), 2)
    if not maker.is_scheduled and maker.chance(0.4):
        option["max_level"] = maker.between(4.2, 8, maker.metre)
        option["min_level"] = maker.between(0, 0.9, maker.metre)
    maker.project["tanks"] = [{"select": "T", "options": [{"cost": 0}, option | {"cost": 700}]}]
    maker.n_designs *= 2


def new_pump(maker):
    if not maker.rows["PUMPS"]:
        return
    point = [maker.between(8, 30, maker.litre), maker.between(0.9, 1.2, maker.head * maker.metre)]
    option = {"cost": 800, "curve": [point], "rated_power": maker.between(5, 40)}
    if maker.chance(0.3):
        option["efficiency"] = maker.between(55, 85)
    decision = {"select": "U", "options": [option]}
    if maker.is_scheduled and maker.chance(0.3):
        decision["controls"] = "own"
        maker.project["schedules"][0] |= {"select": ["U", "U_new"], "together": True}
    maker.project["new_pumps"] = [decision]
    maker.n_designs *= 2


def new_valve(maker):
    junctions = set(maker.study.ids("JUNCTIONS"))
    pipes = [row for row in maker.rows["PIPES"] if junctions & set(row[1:3])]
    if not pipes:
        return
    pipe = maker.one_of(pipes)
    decision = {"select": pipe[0], "settings": [maker.between(20, 50, maker.bar)], "cost": 300}
    decision["upstream"] = maker.one_of([pipe[1]] * 4 + [pipe[2]])
    if maker.chance(0.5):
        decision["prices"] = [{"diameter": each * maker.mm, "cost": each} for each in (120, 400)]
    maker.project["new_valves"] = [decision]
    maker.n_designs *= 2


def new_tank(maker):
    if not maker.hours:
        return
    site = maker.one_of(maker.towns)
    ground = next(row[1] for row in maker.rows["JUNCTIONS"] if row[0] == site)
    height = max(round(maker.head * maker.metre - ground - maker.between(4, 16, maker.metre)), 1)
    size = {"volume": round(maker.between(100, 900, maker.metre**3)), "cost": 600}
    decision = {"select": site, "options": [size | {"cost_per_height": 3}]}
    decision["heights"] = [height, height + round(4 * maker.metre)]
    decision["risers"] = [{"diameter": 150 * maker.mm, "cost": 2, "roughness": maker.wall}]
    decision["required"] = maker.chance(0.25)
    maker.project["new_tanks"] = [decision]
    maker.n_designs *= 3 - decision["required"]


def standby(maker):
    if not maker.rows["PUMPS"] or "pumps" in maker.project:
        return
    generators = [{"power": 25, "cost": 400}, {"power": 90, "cost": 650}]
    decision = {"select": "*", "options": generators, "rated_power": {"U": maker.between(5, 40)}}
    maker.project["standby"] = [decision]
    maker.n_designs *= 2 ** (1 + ("new_pumps" in maker.project))


def level_valve(maker):
    schedules = maker.project.get("schedules", ())
    if len(schedules) == 1 and maker.rows["VALVES"] and maker.rows["TANKS"]:
        step = round(1.2 * maker.metre, 2)
        schedules.append(
            {"select": "V", "of": "valve", "tank": "T", "level_step": step, "periods": []}
        )
        maker.n_designs *= 9


def add_events(maker):
    """Some loads become events, and some hold links open or cut the power."""
    project, rows = maker.project, maker.rows
    if rows["PUMPS"] and maker.chance(0.7):
        cut = {"name": "cut", "duration": maker.one_of([0, 2, 4])}
        project["loads"].append(cut | {"power_cut": maker.one_of([True, ["U"]])})
    decided = {name for each in project.get("pipes", ()) for name in each["select"]}
    links = [row[0] for row in rows["PIPES"] if row[7] != "CV" and row[0] not in decided]
    links += maker.study.ids("VALVES") + 3 * maker.study.ids("PUMPS")
    for load in project["loads"]:
        free = [name for name in links if name not in load.get("closed", ())]
        if free and maker.chance(0.3):
            load["opened"] = [maker.one_of(free)]
        if maker.chance(0.4):
            load["reserve"] = True
        if maker.hours and maker.chance(0.6):
            for key in ("at", "tank_levels", "tank_recovery"):
                load.pop(key, None)
            starts = [{"start": maker.hour(maker.hours)}, {"start": [0, maker.hours - 2]}]
            load |= maker.one_of([*starts, {"start": "any", "every": 8}])
            load["duration"] = maker.one_of([2, 4])
    if any("max_level" in each for d in project.get("tanks", ()) for each in d["options"]):
        _without_shares(project)


def _without_shares(project):
    """They are refused for a tank whose range is chosen."""
    for limits in (project["limits"], *project["loads"]):
        for key in ("min_tank_level", "max_tank_level", "tank_levels"):
            if limits.get(key) in ("10%", "20%", "95%", "98%"):
                del limits[key]
        if "tank_levels" in limits:
            limits["tank_recovery"] = {}


def add_aims(maker):
    project = maker.project
    if maker.hours and maker.chance(0.15):
        project["second_accuracy"] = 1e-4
    if maker.chance(0.4):
        project["discount_rate"] = maker.one_of([0, 0.05])
        project["life"] = maker.one_of([20, {"pipe": 50, "generator": 10, "default": 25}])
        project.get("energy", {}).update(days=365)
    more = []
    is_leaky = bool(maker.rows["EMITTERS"])
    if not is_leaky and maker.rows["PIPES"] and maker.chance(0.3):
        per_length = 2e-5 * maker.litre / maker.metre / maker.bar**1.15
        project["leakage"] = {"coefficient": per_length}
        is_leaky = True
    if is_leaky and maker.chance(0.5):
        more.append("leakage")
    if maker.chance(0.3) and ("energy" in project or "new_tanks" in project):
        _add_carbon(project)
        more.append("carbon")
    stated = project.get("objectives", ["cost"])
    if more and ("--algorithm" not in maker.study.flags or len(stated) > 1):
        project["objectives"] = [stated[0], *more]


def _add_carbon(project):
    project["catalog"]["carbon"] = [cost / 2 for cost in project["catalog"]["cost"]]
    project.get("energy", {}).update(carbon=0.4)
    for table in ("pumps", "valves", "tanks", "new_pumps", "new_tanks"):
        for option in project.get(table, [{}])[0].get("options", ()):
            option["carbon"] = option["cost"] / 2
