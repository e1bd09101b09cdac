"""Solving the network with some of a design's works built, and the rest as they are today."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.design.phasing.works import BillOfWorks
from wds_problems.evaluation.sweep import BlockWatcher, solve_designs
from wds_problems.hydraulics.engine import Engine
from wds_problems.hydraulics.jit.lanes import in_whole_lanes
from wds_problems.hydraulics.model.model import Model, as_built

EPANET_SLOWER = 10
USUAL_STEPS = 4  # for each regular one, that a network with tanks and controls may well take


class Stages:
    """A stage is a row of `built[stage, job]`. The bill's opening is in all of them."""

    def __init__(
        self, definition: Definition, x: np.ndarray, bill: BillOfWorks, engine: str
    ) -> None:
        self._job_of = np.full(len(x), -1)
        for index, job in enumerate(bill.jobs):
            self._job_of[job.variables] = index
        self._is_staged = self._job_of >= 0
        model = _today_or_design(definition.model, x, self._is_staged)
        self.definition = definition.judging(model)
        self._engine = Engine(model, engine, 1)
        self._unbuilt = np.zeros(len(x), np.int16)
        self._unbuilt[model.schedule_variables] = x[model.schedule_variables]

    def shortfalls(self, built: np.ndarray) -> np.ndarray:
        return np.concatenate([self.solve(batch) for batch in self.batches(built)])

    def solve(self, built: np.ndarray, watch: BlockWatcher | None = None) -> np.ndarray:
        """The shortfalls of one batch."""
        lanes = self._options(built)
        result = solve_designs(
            self.definition, self._engine, lanes, len(built), ["shortfall"], watch
        )
        return result.shortfall

    def slowness(self, built: np.ndarray) -> float:
        """How many times dearer than usual these stages are, in the first case.

        Tanks and controls add steps, and EPANET takes over where the batch engine fails.
        """
        engine = self._engine
        _, history = engine.solve(self._options(built), len(built), room=1, cases=range(1))
        model = self.definition.model
        usual = USUAL_STEPS * model.regular_steps(model.cases[0])
        slowness = max(history.n_steps.max() / usual, 1.0)
        if engine.name == "epanet":
            return EPANET_SLOWER * slowness
        return slowness * (1 + EPANET_SLOWER * engine.n_fallbacks / len(built))

    def _options(self, built: np.ndarray) -> np.ndarray:
        options = np.repeat(self._unbuilt[:, None], len(built), axis=1)
        options[self._is_staged] = built.T[self._job_of[self._is_staged]]
        return in_whole_lanes(options, np.arange(len(built)))

    def batches(self, built: np.ndarray) -> Iterator[np.ndarray]:
        size = self._engine.batch_size
        for first in range(0, len(built), size):
            yield built[first : first + size]


def _today_or_design(model: Model, x: np.ndarray, is_staged: np.ndarray) -> Model:
    """Its tables have two options: today's, and the design's. Unstaged variables have the latter
    in both, as today's need not be among a problem's options."""
    network = model.network
    today = as_built(network, model.cases)
    options = model.table_options(x)
    links = np.arange(len(network.link_ids))
    chosen = options[model.link_variable]
    changes = is_staged[model.link_variable] & (model.link_variable >= 0)

    def two_columns(table: np.ndarray, todays: np.ndarray) -> np.ndarray:
        new = table[links, chosen]
        return np.column_stack([np.where(changes, todays[:, 0], new), new])

    def pair(variable: int, todays: object, by_option: list) -> list:
        new = by_option[options[variable]]
        if is_staged[variable]:
            return [todays, new]
        return [new, new]

    owner = model.link_variable
    pumps = {link: pair(owner[link], network.pumps[link], own) for link, own in model.pumps.items()}
    efficiencies = {}
    for link, curves in model.efficiencies.items():
        efficiencies[link] = pair(owner[link], network.efficiency_curves.get(link), curves)
    settings = {}
    for link, own in model.valve_settings.items():
        settings[link] = pair(owner[link], network.settings[link], own)
    tanks = {}
    for node, (variable, diameters) in model.tank_diameters.items():
        tanks[node] = variable, pair(variable, network.tanks[node].diameter, diameters)
    shapes = {}
    for node, by_option in model.tank_shapes.items():
        shapes[node] = pair(model.tank_variable(node), today.shapes_of(node)[0], by_option)
    is_built = {link: pair(owner[link], False, own) for link, own in model.is_built.items()}
    return replace(
        model,
        tank_shapes=shapes,
        is_built=is_built,
        diameter=two_columns(model.diameter, today.diameter),
        roughness=two_columns(model.roughness, today.roughness),
        pumps=pumps,
        efficiencies=efficiencies,
        valve_settings=settings,
        tank_diameters=tanks,
    )
