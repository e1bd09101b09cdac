"""Checking a routing problem's arguments."""

from math import isqrt

import numpy as np
from numpy.typing import ArrayLike

from pymoo_aco import checks
from pymoo_aco.construction.rules import MAX_TRAILS
from pymoo_aco.errors import UsageError
from pymoo_aco.problems.arguments import check_order, numbers, row_labels
from pymoo_aco.problems.routing.kernels import DEPOT, Deliveries

ROUNDING = 1e-12  # of a load or a time, so that 0.1 + 0.2 fits into 0.3


def deliveries(
    distances: ArrayLike,
    demands: ArrayLike,
    capacity: float,
    time_windows: ArrayLike | None,
    service_times: ArrayLike | None,
    travel_times: ArrayLike | None,
    vehicles: int | None,
) -> Deliveries:
    """The arguments are those of `VehicleRouting`."""
    n = len(np.atleast_1d(np.array(distances, object)))
    if n < 2:
        raise UsageError("distances must be a matrix over the depot and at least one customer.")
    if n * n > MAX_TRAILS:
        raise UsageError(f"distances has {n:,} places, and ants can take {isqrt(MAX_TRAILS):,}.")
    for name, table in (
        ("distances", distances),
        ("demands", demands),
        ("time_windows", time_windows),
        ("service_times", service_times),
        ("travel_times", travel_times),
    ):
        check_order(name, table, row_labels(distances))
    lengths = _matrix("distances", distances, n)
    amounts = _amounts("demands", demands, n)
    if amounts[DEPOT]:
        raise UsageError(f"The depot comes first, so demands[0] must be 0, not {amounts[DEPOT]:g}.")
    checks.in_range("capacity", capacity, 0, ends="(]")
    if amounts.max() > capacity:
        raise UsageError(
            f"Customer {amounts.argmax()} has the demand {amounts.max():g}, which is over the "
            f"capacity of {capacity:g}. Split it into several customers."
        )
    if isinstance(vehicles, float) and vehicles.is_integer():
        vehicles = int(vehicles)
    fleet = checks.count("vehicles", vehicles) or n
    if amounts.sum() > fleet * capacity * (1 + ROUNDING):
        raise UsageError(
            f"{fleet} vehicles of capacity {capacity:g} cannot carry the demand of "
            f"{amounts.sum():g}. Allow more vehicles."
        )
    times = lengths
    opens = np.zeros(n)
    closes = np.full(n, np.inf)
    if time_windows is not None:
        opens, closes = _windows(time_windows, n)
        times = _times(lengths, travel_times, service_times)
        lengths[times == np.inf] = np.inf
    elif travel_times is not None or service_times is not None:
        raise UsageError("travel_times and service_times count only with time_windows. Give those.")
    data = Deliveries(
        lengths,
        times,
        amounts,
        opens,
        closes + ROUNDING * np.abs(closes),
        float(capacity) * (1 + ROUNDING),
        int(fleet),
        time_windows is not None,
    )
    _check_each_alone(data)
    return data


def _matrix(name: str, values: ArrayLike, n: int) -> np.ndarray:
    matrix = numbers(name, values, (n, n), "a number from each place to each, the depot first")
    np.fill_diagonal(matrix, 0)
    if matrix.min() < 0:
        raise UsageError(f"{name} holds a negative number. For no way, give inf.")
    return matrix


def _amounts(name: str, values: ArrayLike, n: int) -> np.ndarray:
    amounts = numbers(name, values, (n,), "a number for each place, the depot first")
    if amounts.min() < 0 or amounts.max() == np.inf:
        raise UsageError(f"{name} must be finite, and not negative.")
    return amounts


def _windows(time_windows: ArrayLike, n: int) -> tuple[np.ndarray, np.ndarray]:
    meaning = "(earliest, latest) for each place, the depot first"
    opens, closes = numbers("time_windows", time_windows, (n, 2), meaning).T.copy()
    is_faulty = (closes < opens) | ~np.isfinite(opens)
    if is_faulty.any():
        place = is_faulty.argmax()
        raise UsageError(
            f"time_windows[{place}] is ({opens[place]:g}, {closes[place]:g}). "
            "It must open at a finite time, and not close before that."
        )
    return opens, closes


def _times(
    lengths: np.ndarray, travel_times: ArrayLike | None, service_times: ArrayLike | None
) -> np.ndarray:
    """From the start of one service to the arrival at the next place."""
    n = len(lengths)
    times = lengths
    if travel_times is not None:
        times = _matrix("travel_times", travel_times, n)
    if service_times is None:
        return times
    if np.ndim(service_times) == 0:
        service = numbers("service_times", service_times, (), "a time")
        service_times = np.append(0, np.full(n - 1, service))
    return times + _amounts("service_times", service_times, n)[:, None]


def _check_each_alone(data: Deliveries) -> None:
    """Then an ant can always send another vehicle, and meets no dead end."""
    for customer in range(1, len(data.demands)):
        if data.distances[DEPOT, customer] + data.distances[customer, DEPOT] == np.inf:
            raise UsageError(
                f"There is no way between the depot and customer {customer}. Give the length of "
                "the shortest way, even if that passes other customers."
            )
        arrival = data.opens[DEPOT] + data.travel_times[DEPOT, customer]
        back = max(arrival, data.opens[customer]) + data.travel_times[customer, DEPOT]
        if arrival > data.closes[customer] or back > data.closes[DEPOT]:
            raise UsageError(
                f"Even a vehicle of its own cannot serve customer {customer} in time: it arrives "
                f"at {arrival:g} and is back at {back:g}. Widen time_windows[{customer}] or "
                "the depot's."
            )
