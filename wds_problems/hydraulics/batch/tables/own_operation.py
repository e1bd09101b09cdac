"""The controls and rules that a batch of designs have of their own, as arrays."""

import numpy as np

from wds_problems.hydraulics.batch.elements.own_operation import OwnOperation
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.programmes import OwnControls


class OwnOperations:
    """Cases that start alike share their opening controls."""

    def __init__(self, model: Model) -> None:
        self._model = model
        places: dict[tuple, int] = {}
        self._distinct: list[Case] = []
        self._opening_of_case = np.zeros(len(model.cases), np.int64)
        for index, case in enumerate(model.cases):
            key = model.opening_key(case)
            if key not in places:
                places[key] = len(places)
                self._distinct.append(case)
            self._opening_of_case[index] = places[key]
        no_rows = np.empty((0, 0))
        self._none = OwnOperation(
            np.empty((3, 0, 0)), np.empty((1, 3, 0, 0)), self._opening_of_case, no_rows, no_rows
        )

    def of(self, options: np.ndarray) -> OwnOperation:
        model = self._model
        if not model.programmes:
            return self._none
        no_rows = np.empty((0, options.shape[1]))
        rules = model.own_rules(options)
        openings = [
            _control_values(model.network, model.openings(options, case), no_rows)
            for case in self._distinct
        ]
        return OwnOperation(
            controls=_control_values(model.network, model.own_controls(options), no_rows),
            openings=np.array(openings),
            opening_of_case=self._opening_of_case,
            values=np.vstack([no_rows, *(rule.values for rule in rules)]),
            settings=np.vstack([no_rows, *(rule.settings for rule in rules)]),
        )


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
