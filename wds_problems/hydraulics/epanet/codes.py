"""The numbers by which EPANET's toolkit knows properties, options, times and counts."""

from enum import IntEnum

FIRST_ERROR = 100  # lower codes are warnings


class Node(IntEnum):
    """A node's properties."""

    ELEVATION = 0
    PATTERN = 2
    EMITTER = 3
    INITIAL_QUALITY = 4
    TANK_LEVEL = 8
    DEMAND = 9
    HEAD = 10
    QUALITY = 12
    TANK_DIAMETER = 17
    VOLUME_CURVE = 19
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    CAN_OVERFLOW = 26
    DEFICIT = 27


class Link(IntEnum):
    """A link's properties."""

    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    IS_OPEN = 11
    SETTING = 12
    ENERGY = 13
    PATTERN = 15
    STATE = 16
    PUMP_POWER = 18
    HEAD_CURVE = 19
    EFFICIENCY_CURVE = 20
    PRICE = 21
    PRICE_PATTERN = 22


class Option(IntEnum):
    """Those of [OPTIONS]."""

    TRIALS = 0
    ACCURACY = 1
    QUALITY_TOLERANCE = 2
    EMITTER_EXPONENT = 3
    DEMAND_MULTIPLIER = 4
    HEAD_ERROR = 5
    FLOW_CHANGE = 6
    HEADLOSS_FORMULA = 7
    EFFICIENCY = 8
    PRICE = 9
    PRICE_PATTERN = 10
    DEMAND_CHARGE = 11
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13
    EXTRA_TRIALS = 14
    CHECK_FREQUENCY = 15
    LAST_CHECK = 16
    DAMP_LIMIT = 17


class Time(IntEnum):
    """Those of [TIMES]."""

    DURATION = 0
    HYDRAULIC_STEP = 1
    PATTERN_STEP = 3
    PATTERN_START = 4
    REPORT_STEP = 5
    RULE_STEP = 7
    START_CLOCK = 10
    ELAPSED = 11


class Count(IntEnum):
    """What the toolkit can count."""

    NODES = 0
    SOURCES = 1
    LINKS = 2
    PATTERNS = 3
    CURVES = 4
    CONTROLS = 5
    RULES = 6
