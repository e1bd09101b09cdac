"""The controls and rules that a batch of designs have of their own, as arrays."""

from collections.abc import Callable

import numpy as np

from wds_problems.hydraulics.batch.elements.own_operation import OwnOperation
from wds_problems.hydraulics.model.equipment import holds, holds_key
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.programmes import OwnControls


class OwnOperations:
    """Cases that start alike share their opening controls, and likewise their holds."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._opening, opening_of_case = _distinct(model.cases, model.opening_key)
        self._holding, holds_of_case = _distinct(model.cases, holds_key)
        if not (model.network.new_pumps or any(any(holds_key(case)) for case in self._holding)):
            self._holding = []
        no_rows = np.empty((0, 0))
        self._none = OwnOperation(
            controls=np.empty((3, 0, 0)),
            openings=np.empty((1, 3, 0, 0)),
            opening_of_case=opening_of_case,
            values=no_rows,
            settings=no_rows,
            holds=np.empty((0, 0, 0), np.int64),
            holds_of_case=holds_of_case,
        )

    def of(self, options: np.ndarray) -> OwnOperation:
        model = self._model
        own = self._none
        if self._holding:
            held = [holds(model, case, options) for case in self._holding]
            own = own._replace(holds=np.array(held))
        if not model.programmes:
            return own
        no_rows = np.empty((0, options.shape[1]))
        rules = model.own_rules(options)
        openings = [
            _control_values(model.network, model.openings(options, case), no_rows)
            for case in self._opening
        ]
        return own._replace(
            controls=_control_values(model.network, model.own_controls(options), no_rows),
            openings=np.array(openings),
            values=np.vstack([no_rows, *(rule.values for rule in rules)]),
            settings=np.vstack([no_rows, *(rule.settings for rule in rules)]),
        )


def _distinct(cases: list[Case], key_of: Callable[[Case], tuple]) -> tuple[list[Case], np.ndarray]:
    """The first case with each key, and for every case the place of that one."""
    places: dict[tuple, int] = {}
    firsts = []
    place_of_case = np.zeros(len(cases), np.int64)
    for index, case in enumerate(cases):
        key = key_of(case)
        if key not in places:
            places[key] = len(places)
            firsts.append(case)
        place_of_case[index] = places[key]
    return firsts, place_of_case


def _control_values(
    network: Network, controls: list[OwnControls], no_rows: np.ndarray
) -> np.ndarray:
    thresholds = []
    for own in controls:
        if own.node < 0:
            thresholds.append(own.threshold)
        else:
            thresholds.append(network.elevation[own.node] + own.threshold * network.units.length)
    fields = [own.status for own in controls], [own.setting for own in controls], thresholds
    return np.array([np.vstack([no_rows, *rows]) for rows in fields])
