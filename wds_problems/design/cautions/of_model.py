"""Cautions on where EPANET's model of emitters, pumps and valves may not be what is meant."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import ROUNDING
from wds_problems.definition.limits.safeguards import station_junctions
from wds_problems.design.survey import Survey
from wds_problems.hydraulics.engine import epanet_steps
from wds_problems.hydraulics.model.links import Status
from wds_problems.hydraulics.physics.zones import components
from wds_problems.words import Caution, listed

MOST_CASES = 4  # that are solved again, to look at their valves


def emitters(definition: Definition, survey: Survey) -> Iterator[Caution]:
    network = definition.model.network
    nodes = np.flatnonzero(network.emitter)
    if len(nodes) and network.units.pressure_name == "kPa":
        yield Caution(
            "emitter_units",
            "The emitters' coefficients are taken per kPa, as in EPANET 2.2. EPANET 2.3 takes "
            "them per metre, which gives far less flow.",
            "If the file is from 2.3, remove its option PRESSURE KPA and give pressures in metres.",
        )
    height = survey.overall.served_low[nodes] - network.elevation[nodes]
    dry = [network.node_ids[node] for node in nodes[height < -ROUNDING]]
    if dry:
        yield Caution(
            "emitter_shut",
            f"The emitter at {listed('junction', dry)} has no pressure at times, and is then shut. "
            "EPANET 2.2 alone lets it draw water in, and so shows higher pressures.",
            "Raise the pressure there, or remove the emitter.",
        )


def suction(definition: Definition, survey: Survey) -> Iterator[Caution]:
    """Where the safeguard allows it."""
    network = definition.model.network
    units = definition.units
    if not definition.model.watches_pressure:
        return
    stations = station_junctions(definition.model)
    height = survey.overall.served_low[stations] - network.elevation[stations]
    failing = [each for each in survey.all_margins() if each.margin < 0]
    named = {each.where for each in (*failing, *survey.given_way.values())}
    is_new = [f"junction {network.node_ids[node]}" not in named for node in stations]
    is_low = (height < -ROUNDING) & np.array(is_new, bool)
    if is_low.any():
        ids = [network.node_ids[node] for node in stations[is_low]]
        yield Caution(
            "suction",
            f"The pressure is below 0 beside a pump, at {listed('junction', ids)}: "
            f"{height[is_low].min() / units.pressure:,.2f} {units.pressure_name} at worst. There "
            "is no customer there.",
            "Check the suction head that the pump needs. To forbid it, give a min_pressure there.",
        )


def stuck_valves(definition: Definition, survey: Survey, options: np.ndarray) -> list[str]:
    """PRVs and PSVs that EPANET has opened wide, though they could throttle and keep their setting.

    It does so where the equations are singular on its way to a balance, as with two in a row.
    """
    model = definition.model
    network = model.network
    stuck = []
    n_nodes = len(network.node_ids)
    sources = range(network.n_junctions, n_nodes)
    is_laid = model.diameters(options, np.arange(len(network.link_ids)))[:, 0] > 0
    for case, devices in islice(survey.unheld_valves.items(), MOST_CASES):
        steps = epanet_steps(model, case, options)
        for device in devices:
            link = network.devices[device]
            is_unheld = steps.status[:, device] == Status.PRESSURE_UNMET
            is_open = is_laid.copy()
            is_open[list(model.cases[case].closed)] = False
            is_open[network.devices] = steps.status[is_unheld.argmax()] > Status.CLOSED
            is_open[link] = False
            part = components(n_nodes, network.ends[is_open], sources)
            if is_unheld.any() and not part[network.ends[link]].any():
                stuck.append(network.link_ids[link])
    return list(dict.fromkeys(stuck))


def valve_statuses(stuck: list[str]) -> Iterator[Caution]:
    if stuck:
        yield Caution(
            "valve_status",
            f"EPANET's statuses are wrong at {listed('valve', stuck)}: it is left wide open, "
            "though it could throttle and keep its setting. The flow through it is too high.",
            "This happens with regulating valves in a row. Fix the status of the one that does not "
            "regulate as OPEN, in the file's [STATUS].",
        )
