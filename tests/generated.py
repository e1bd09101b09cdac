"""Generated networks of a utility's kind, each with a chosen set of parts."""

from collections import defaultdict

import numpy as np

VALVES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV")
PARTS = (
    *VALVES, "check valve", "power pump", "speed pattern", "efficiency", "emitters", "PDA",
    "overflow", "volume curve", "head pattern", "level controls", "time controls",
    "pressure controls", "rules", "odd times", "damping", "fixed statuses",
)  # fmt: skip
CURVES = [
    [(30, 45)],
    [(0, 70), (25, 52), (50, 15)],
    [(0, 72), (10, 68), (25, 52), (45, 30), (70, 4)],
]
PREMISES = [
    "TANK T1 LEVEL ABOVE {level}", "TANK T2 LEVEL < {level}", "TANK T1 HEAD >= {head}",
    "JUNCTION 2 PRESSURE <= {pressure}", "JUNCTION 3 DEMAND > {flow}", "LINK p1 FLOW < {flow}",
    "SYSTEM DEMAND >= {total}", "SYSTEM TIME > {hour}", "SYSTEM TIME = {hour}:20",
    "SYSTEM CLOCKTIME < {hour} PM", "SYSTEM CLOCKTIME = {hour} AM", "SYSTEM TIME <> {hour}",
    "PUMP U STATUS IS OPEN", "LINK t1 STATUS NOT CLOSED", "PUMP U SETTING = 1",
    "TANK T1 FILLTIME < {hour}", "TANK T2 DRAINTIME > {hour}",
]  # fmt: skip


def utility_network(seed, parts, us=False, formula="H-W"):
    """Loops fed by a reservoir, a pump and two tanks. Each valve closes one more loop."""
    random, rows = np.random.default_rng(seed), defaultdict(list)
    metre, litre, mm, bar = (3.28, 15.85, 1 / 25.4, 14.2) if us else (1, 1, 1, 10)
    wall = {"H-W": 120, "D-W": 0.2, "C-M": 0.012}[formula]

    def between(low, high, unit=1):
        return round(random.uniform(low, high) * unit, 3)

    def add(section, *words):
        rows[section].append(" ".join(map(str, words)))

    def pipe(name, first, second, status="Open"):
        size = between(100, 600, metre), 150 * mm, wall * between(0.8, 1.2)
        add("PIPES", name, first, second, *size, random.choice([0, 0, 4]), status)

    def curve(name, points, x_unit, y_unit):
        for x, y in points:
            add("CURVES", name, x * x_unit, y * y_unit)

    n = random.integers(6, 16)
    for i in range(n):
        add("JUNCTIONS", i, between(0, 9, metre), between(0.5, 3, litre), f"d{i % 2}")
    for i in range(1, n):
        pipe(f"p{i}", random.integers(i), i)
    for i in range(random.integers(1, 5)):
        pipe(f"p{n + i}", *random.choice(n, 2, replace=False))
    for name in ("d0", "d1"):
        add("PATTERNS", name, *(between(0.3, 1.8) for _ in range(random.integers(3, 12))))
    add("PATTERNS", "h", *(between(0.95, 1.05) for _ in range(5)))
    add("PATTERNS", "s", *random.choice([0, 0.9, 1, 1.1], 7))
    add("RESERVOIRS", "R", 50 * metre, "h" * ("head pattern" in parts))
    add("RESERVOIRS", "W", 10 * metre)
    pipe("feed", "R", 0)
    shape = "v" if "volume curve" in parts else "*"
    levels = (between(1, 4, metre), 0.5 * metre, 5 * metre)
    add("TANKS", "T1", 47 * metre, *levels, between(5, 12, metre), 0, shape)
    add(
        "TANKS",
        "T2",
        45 * metre,
        *levels,
        between(5, 12, metre),
        0,
        "*",
        "YES" if "overflow" in parts else "NO",
    )
    curve("v", [(0, 0), (2, 60), (3, 150), (6, 300)], metre, metre**3)
    pipe("t1", "T1", n - 1)
    pipe("t2", n - 2, "T2")
    drive = f"POWER {between(4, 12)}" if "power pump" in parts else "HEAD c"
    add("PUMPS", "U", "W", n // 2, drive, "PATTERN s" * ("speed pattern" in parts))
    curve("c", CURVES[random.integers(3)], litre, metre)
    curve("e", [(5, 40), (25, 80), (50, 55)], litre, 1)
    curve("g", [(0, 0), (4, 0.3), (30, 9)], litre, metre)

    settings = {
        "PRV": lambda: between(4, 5, bar), "PSV": lambda: between(4, 5, bar),
        "PBV": lambda: between(0.01, 0.1, bar), "FCV": lambda: between(0.5, 4, litre),
        "TCV": lambda: between(5, 200), "GPV": lambda: "g",
    }  # fmt: skip
    valves = [kind for kind in VALVES if kind in parts]
    for kind in valves:
        first, second = random.choice(n, 2, replace=False)
        add("JUNCTIONS", f"{kind}in", 0)
        add("JUNCTIONS", f"{kind}out", 0, between(0.1, 1, litre))
        pipe(f"to{kind}", first, f"{kind}in")
        pipe(f"from{kind}", f"{kind}out", second)
        add(
            "VALVES",
            kind,
            f"{kind}in",
            f"{kind}out",
            100 * mm,
            kind,
            settings[kind](),
            between(0, 3),
        )

    def action():
        """A link, and a status or a setting for it."""
        link = random.choice(["U", "U", f"p{n}", *valves])
        words = ["OPEN", "CLOSED"]
        words += [between(0.8, 1.1)] if link == "U" else []
        words += [settings[link]()] * 2 if link in VALVES[:-1] else []
        return link, random.choice(words)

    def rule_action():
        link, word = action()
        return f"LINK {link} {'STATUS' if word.isalpha() else 'SETTING'} IS {word}"

    def premise():
        return random.choice(PREMISES).format(
            level=between(1, 4, metre), head=between(48, 51, metre), pressure=between(4, 5, bar),
            flow=between(1, 3, litre), total=between(1, 2, n * litre), hour=random.integers(1, 12),
        )  # fmt: skip

    for link in ["U", *valves] if "fixed statuses" in parts else ():
        add("STATUS", link, random.choice(["OPEN", "CLOSED"]))
    if "check valve" in parts:
        pipe("check", *random.choice(n, 2, replace=False), "CV")
    if "efficiency" in parts:
        add("ENERGY", "Pump U Efficiency e")
    if "emitters" in parts:
        add("EMITTERS", 1, between(0.05, 0.3, litre))
        add("EMITTERS", n - 1, between(0.05, 0.3, litre))
        add("OPTIONS", "Emitter Exponent", between(0.5, 0.9))
    if "PDA" in parts:
        add(
            "OPTIONS",
            "Demand Model PDA\nMinimum Pressure",
            bar,
            "\nRequired Pressure",
            between(4, 5, bar),
        )
    if "level controls" in parts:
        add("CONTROLS", "LINK U OPEN IF NODE T1 BELOW", between(1, 2, metre))
        add("CONTROLS", "LINK U CLOSED IF NODE T1 ABOVE", between(3, 4.5, metre))
    if "time controls" in parts:
        add("CONTROLS", "LINK", *action(), "AT TIME", between(0, 20))
        add("CONTROLS", "LINK", *action(), "AT CLOCKTIME", random.integers(1, 12), "PM")
    if "pressure controls" in parts:
        add("CONTROLS", f"LINK p{n} CLOSED IF NODE 4 ABOVE", between(4.6, 5, bar))
        add("CONTROLS", f"LINK p{n} OPEN IF NODE 4 BELOW", between(3, 3.6, bar))
    for rule in range(3 if "rules" in parts else 0):
        add("RULES", "RULE", rule, "\nIF", premise())
        for _ in range(random.integers(3)):
            add("RULES", random.choice(["AND", "OR"]), premise())
        add("RULES", "THEN", rule_action())
        if random.random() < 0.3:
            add("RULES", "ELSE", rule_action())
        add("RULES", "PRIORITY", random.integers(3))
    if "odd times" in parts:
        add("TIMES", "Hydraulic Timestep 0:50\nPattern Timestep 1:30\nPattern Start 2:10")
        add("TIMES", "Report Timestep 2:00\nRule Timestep 0:07\nStart ClockTime 5:15 AM")
    if "damping" in parts:
        add("OPTIONS", "Damplimit 0.05\nCheckfreq 3\nMaxcheck 7")
    add("TIMES", "Duration 24")
    add("OPTIONS", "Units", "GPM" if us else "LPS", "\nHeadloss", formula, "\nAccuracy 0.00001")
    order = ["JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES"]
    return "\n".join(
        f"[{name}]\n" + "\n".join(rows[name]) for name in dict.fromkeys([*order, *rows])
    )
