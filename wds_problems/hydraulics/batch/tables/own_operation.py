"""The controls and rules that a batch of designs have of their own, as arrays."""

from collections.abc import Callable
from itertools import chain

import numpy as np

from wds_problems.hydraulics.batch.elements.own_operation import OwnOperation
from wds_problems.hydraulics.model.equipment import holds, holds_key
from wds_problems.hydraulics.model.model import Case, Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.programmes import OwnControls, Programme


class OwnOperations:
    """Cases that start alike share their opening controls, and likewise their holds."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._rules = _RuleTables(model.programmes)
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
        values, settings = self._rules.of(model.schedule_options(options))
        openings = [
            _control_values(model.network, model.openings(options, case), no_rows)
            for case in self._opening
        ]
        return own._replace(
            controls=_control_values(model.network, model.own_controls(options), no_rows),
            openings=np.array(openings),
            values=values,
            settings=settings,
        )


class _RuleTables:
    """Fills in the blanks of all the programmes' rules at once."""

    def __init__(self, programmes: list[Programme]) -> None:
        self._programmes = programmes
        self._forms = [each.rule_forms() for each in programmes]
        forms = list(chain.from_iterable(self._forms))
        self._values = np.array([each.value for form in forms for each in form.premises], float)
        self._settings = np.array([each.setting for form in forms for each in form.then], float)

    def of(self, options: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The premises' values and the actions' settings, as (row, design)."""
        values = np.repeat(self._values[:, None], options.shape[1], axis=1)
        settings = np.repeat(self._settings[:, None], options.shape[1], axis=1)
        n_premises = n_actions = 0
        for programme, forms in zip(self._programmes, self._forms, strict=True):
            figures = programme.rule_figures(options)
            for form in forms:
                n_premises += len(form.premises)
                values[n_premises - 1] = figures[form.value_row]
                for place in form.driven:
                    settings[n_actions + place] = figures[form.setting_row]
                n_actions += len(form.then)
        return values, settings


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
