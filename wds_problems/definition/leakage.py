"""A stated law of leakage, written into the network's file as emitters."""

import math
from dataclasses import KW_ONLY
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, PositiveFloat
from pydantic.dataclasses import dataclass

from wds_problems.definition.selection import Selector
from wds_problems.definition.spec import STRICT, Selectors
from wds_problems.errors import InputError
from wds_problems.formats.inp import InpFile
from wds_problems.formats.inp_editor import InpEditor, number_text
from wds_problems.hydraulics.engine import steps_of
from wds_problems.hydraulics.epanet.engine import EpanetEngine
from wds_problems.hydraulics.epanet.reader import read_network
from wds_problems.hydraulics.jit.lanes import WIDTH
from wds_problems.hydraulics.model.model import Case, as_built
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.solution import Steps
from wds_problems.units import FLOWS, Quantity, parse_quantity
from wds_problems.words import counted

EXPONENTS = 0.3, 3.0  # the least and the greatest
TOLERANCE = 1e-3  # of today's leakage
_AIM = 5e-4  # which four digits of the coefficient can always meet, if leakage is smooth in it
_MOST_TRIALS = 25
# Times the coefficient that today's pressures would need. By then the leaks have taken them all.
_MOST_GROWTH = 100.0


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError('give a flow, or a share of the demand such as "20%"')
    return value


@dataclass(frozen=True, config=STRICT)
class Leakage:
    """Each selected pipe loses coefficient x length x pressure**exponent, in the file's units.

    It loses half at each end, or all at one end if the other is a tank or a reservoir. This comes
    on top of the file's demands.

    today: the mean leakage of the network as built, from which the coefficient is found. It is a
        flow, such as `"12 L/s"`, or a share of the mean demand, such as `"20%"`.
    coefficient: give this or `today`.
    """

    today: Annotated[Quantity | None, BeforeValidator(_not_a_switch)] = None
    exponent: PositiveFloat = 1.15
    _: KW_ONLY
    coefficient: PositiveFloat | None = None
    select: Selectors = ("*",)

    def __post_init__(self) -> None:
        if self.today is None and self.coefficient is None:
            raise ValueError('give today\'s leakage, such as "20%", or a coefficient')
        if self.today is not None and self.coefficient is not None:
            raise ValueError("give today's leakage or a coefficient, and not both")
        if not EXPONENTS[0] <= self.exponent <= EXPONENTS[1]:
            raise ValueError(f"give an exponent from {EXPONENTS[0]:g} to {EXPONENTS[1]:g}")


def leaky_network(network: Network, leakage: Leakage | None, duration: int) -> Network:
    """With the law as emitters in its file. `today` is a mean over `duration` seconds."""
    if leakage is None:
        return network
    if network.emitter.any():
        raise InputError(
            f"leakage: {network.inp.name} has emitters already. The leakage objective takes those "
            "for its leaks, so leave the law out, or remove them from [EMITTERS]."
        )
    lengths = _leaking_lengths(network, _leaking_pipes(network, leakage))
    coefficient = leakage.coefficient
    if coefficient is None:
        coefficient = _fitted_coefficient(network, leakage, lengths, duration)
    return _with_emitters(network, coefficient * lengths, leakage.exponent)


def leakage_in_words(leakage: Leakage, network: Network) -> str:
    """How the law was read. `network` is the one that `leaky_network` gave."""
    units = network.units
    pipes = _leaking_pipes(network, leakage)
    per_head = network.emitter.sum() / _leaking_lengths(network, pipes).sum()
    coefficient = per_head * units.pressure**leakage.exponent / units.flow
    words = (
        f"Leakage of {counted(len(pipes), 'pipe')}, on top of the demands, is {coefficient:.6g} × "
        f"length ({units.length_name}) × pressure ({units.pressure_name})^{leakage.exponent:g} "
        f"in {units.flow_name}"
    )
    if leakage.today is None:
        return f"{words}."
    amount = _stated_amount(leakage.today, network)
    today = f"{amount / units.flow:.6g} {units.flow_name} on average"
    if _is_share(leakage.today):
        today = f"{100 * amount:g}% of its mean demand"
    return f"{words}, by which the network as built loses {today}."


def _leaking_pipes(network: Network, leakage: Leakage) -> list[int]:
    selected = Selector(network, "pipe").select(leakage.select, "leakage.select")
    has_junction = network.ends.min(axis=1) < network.n_junctions
    pipes = [pipe for pipe in selected if network.can_flow[pipe] and has_junction[pipe]]
    if not pipes:
        raise InputError("leakage.select: none of these pipes is open and ends at a junction.")
    return pipes


def _leaking_lengths(network: Network, pipes: list[int]) -> np.ndarray:
    """The length of pipe that leaks at each junction, in the file's unit."""
    lengths = np.zeros(network.n_junctions)
    for pipe in pipes:
        junctions = [node for node in network.ends[pipe] if node < network.n_junctions]
        for junction in junctions:
            lengths[junction] += network.length[pipe] / len(junctions)
    return lengths / network.units.length


def _with_emitters(network: Network, coefficients: np.ndarray, exponent: float) -> Network:
    inp = _without_emitter_lines(network.inp)
    editor = InpEditor(inp)
    old_lines = _exponent_lines(inp)
    for index, words in old_lines:
        editor.replace_lines({index: [*words[:2], number_text(exponent)]})
    if not old_lines:
        editor.add("OPTIONS", ["Emitter", "Exponent", number_text(exponent)])
    for junction in np.flatnonzero(coefficients):
        editor.add("EMITTERS", [network.node_ids[junction], number_text(coefficients[junction])])
    return read_network(editor.edited())


def _exponent_lines(inp: InpFile) -> list[tuple[int, list[str]]]:
    lines = []
    for index, words in inp.rows("OPTIONS"):
        is_on_emitters = words[0].upper().startswith("EMIT") and len(words) > 2
        if is_on_emitters and words[1].upper() != "BACKFLOW":
            lines.append((index, words))
    return lines


def _without_emitter_lines(inp: InpFile) -> InpFile:
    """Those that are there pass nothing. EPANET must meet a junction before its emitter."""
    lines = [index for index, _ in inp.rows("EMITTERS")]
    junctions = max(index for index, section in inp.headers.items() if section == "JUNCTIONS")
    for index, section in inp.headers.items():
        if section == "EMITTERS" and index < junctions:
            lines.append(index)
    return inp.edited({index: [] for index in lines}, {})


def _is_share(today: Quantity) -> bool:
    return "%" in str(today)


def _stated_amount(today: Quantity, network: Network) -> float:
    """A share, or else a flow in SI units."""
    amount = parse_quantity(today, FLOWS | {"%": 0.01}, network.units.flow_name, "leakage.today")
    if amount <= 0:
        raise InputError(f"leakage.today must be above 0, not {today!r}. Or leave the law out.")
    return amount


def _fitted_coefficient(
    network: Network, leakage: Leakage, lengths: np.ndarray, duration: int
) -> float:
    """Every trial has four digits, so that each processor comes to the same one."""
    assert leakage.today is not None
    units = network.units
    wanted = _stated_amount(leakage.today, network)
    tight = _simulated(network, duration, "without leakage")
    if _is_share(leakage.today):
        wanted *= _mean_demand(network, tight)
    emitters = lengths * (units.flow / units.pressure**leakage.exponent)  # of a coefficient of 1
    at_full_pressure = _mean_outflow(network, tight, emitters, leakage.exponent)
    if not at_full_pressure > 0:
        raise InputError(
            f"leakage.today: as built, the selected pipes of {network.inp.name} have no pressure, "
            "and so lose nothing. Give a coefficient instead."
        )
    coefficient = _rounded(wanted / at_full_pressure)
    greatest = _rounded(_MOST_GROWTH * coefficient)
    losses: dict[float, float] = {}
    while coefficient not in losses and len(losses) < _MOST_TRIALS:
        leaky = _with_emitters(network, coefficient * lengths, leakage.exponent)
        steps = _simulated(leaky, duration, f"with leakage of about {leakage.today}")
        losses[coefficient] = _mean_outflow(leaky, steps, leaky.emitter, leakage.exponent)
        if abs(losses[coefficient] - wanted) <= _AIM * wanted:
            break
        coefficient = min(_rounded(_next_trial(losses, wanted)), greatest)
    best = min(losses, key=lambda each: abs(losses[each] - wanted))
    if abs(losses[best] - wanted) > TOLERANCE * wanted:
        raise InputError(
            f"leakage.today: as built, {network.inp.name} cannot be made to lose "
            f"{wanted / units.flow:.4g} {units.flow_name}. The nearest is "
            f"{losses[best] / units.flow:.4g}, with a coefficient of {best:g}. Check the figure "
            "and its unit, or give a coefficient instead."
        )
    return best


def _rounded(coefficient: float) -> float:
    return float(f"{coefficient:.4g}")


def _next_trial(losses: dict[float, float], wanted: float) -> float:
    """By a secant in logarithms, kept between the trials that lose too little and too much."""
    *earlier, last = losses
    if not losses[last] > 0:
        return last
    slope = 1.0
    if earlier:
        slope = math.log(losses[last] / losses[earlier[-1]]) / math.log(last / earlier[-1])
    step = math.log(wanted / losses[last]) / max(slope, 0.05)
    trial = last * math.exp(min(max(step, -2.0), 2.0))
    low = max((each for each in losses if losses[each] < wanted), default=None)
    high = min((each for each in losses if losses[each] > wanted), default=None)
    if low and high and not low < _rounded(trial) < high:
        return math.sqrt(low * high)
    return trial


def _simulated(network: Network, duration: int, circumstance: str) -> Steps:
    """The file's own demand case, as built."""
    engine = EpanetEngine(as_built(network, [Case("base", duration, 1.0, {}, {})]))
    [steps] = steps_of(engine, np.zeros((1, WIDTH), np.int16))
    if not len(steps.time) or steps.time[-1] < duration:
        raise InputError(
            f"leakage.today: as built and {circumstance}, {network.inp.name} does not balance. "
            "Check the figure and the network, or give a coefficient instead."
        )
    return steps


def _mean_demand(network: Network, steps: Steps) -> float:
    """What the junctions ask for. An inflow is no demand."""
    totals = [network.demand_at(int(time), inflow_factor=0).sum() for time in steps.time]
    mean = _time_mean(np.array(totals), steps) * network.demand_multiplier
    if not mean > 0:
        raise InputError(
            f"leakage.today: {network.inp.name} has no demand to take a share of. Give a flow."
        )
    return mean


def _mean_outflow(network: Network, steps: Steps, emitters: np.ndarray, exponent: float) -> float:
    junctions = slice(network.n_junctions)
    pressure_heads = np.maximum(steps.head[:, junctions] - network.elevation[junctions], 0)
    return _time_mean(pressure_heads**exponent @ emitters, steps)


def _time_mean(values: np.ndarray, steps: Steps) -> float:
    """Each step's value holds until the next step."""
    if len(values) == 1:
        return float(values[0])
    return float(np.average(values[:-1], weights=np.diff(steps.time)))
