"""The loads again: with a margin on their demand, or at a second accuracy."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

from wds_problems.definition.loads.cases import Kin, is_period
from wds_problems.definition.loads.growth import margin_loads
from wds_problems.definition.spec import Load
from wds_problems.errors import InputError

ACCURACIES = 1e-5, 0.1  # that EPANET takes from a file


def with_twins(
    base: Load, loads: Sequence[Load], margin: float, second_accuracy: object
) -> tuple[list[Load], list[Kin]]:
    """The user's loads, and then their twins. `base` stands for the file's own case."""
    for load in loads:
        if not isinstance(load, Load):
            raise InputError(f"loads holds {load!r}. Use Load(name, ...).")
    found = list(loads)
    kin = [Kin()] * len(loads)
    if margin:
        twins = margin_loads([base, *loads], margin)
        kin += [Kin(len(found) + 1)] * len(twins)
        found += twins
    if second_accuracy is not None:
        accuracy = _checked(second_accuracy, base)
        twins = [
            replace(load, name=f"{load.name} at accuracy {accuracy:g}")
            for load in (base, *loads)
            if is_period(load)
        ]
        kin += [Kin(len(found) + 1, accuracy)] * len(twins)
        found += twins
    return found, kin


def _checked(accuracy: object, base: Load) -> float:
    least, greatest = ACCURACIES
    if not isinstance(accuracy, Real) or not least <= float(accuracy) <= greatest:
        raise InputError(
            f"second_accuracy must be from {least:g} to {greatest:g}, not {accuracy!r}."
        )
    if not is_period(base):
        raise InputError(
            "second_accuracy is for a period. A steady state is always solved tightly."
        )
    return float(accuracy)
