"""Compiled loops over vehicle routes. Importing this imports numba.

The local search is ruin and recreate, after Christiaens and Vanden Berghe (2020): strings of
customers are taken out of neighbouring routes, and put back one by one where they cost least.
"""

from typing import NamedTuple

import numpy as np

from pymoo_aco.jit.compiling import compiled, routine

DEPOT = 0
MEAN_REMOVED = 10  # customers in one ruin
LONGEST_STRING = 10
BLINK = 0.01  # the chance of overlooking a place, which varies the recreation


class Deliveries(NamedTuple):
    """An instance. `capacity` and `closes` include a tolerance for rounding."""

    distances: np.ndarray
    travel_times: np.ndarray  # with the service at the place that is left
    demands: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    capacity: float
    vehicles: int
    has_windows: bool


class Plan(NamedTuple):
    """`stops[route]` is the depot, `sizes[route]` customers, and the depot again."""

    stops: np.ndarray
    sizes: np.ndarray
    loads: np.ndarray
    lengths: np.ndarray
    route_of: np.ndarray  # by customer; -1 while it is taken out
    earliest: np.ndarray  # by customer, the start of its service
    latest: np.ndarray  # the same, if all later windows are to be met


@compiled
def next_stops(
    partial: np.ndarray,
    lengths: np.ndarray,
    data: Deliveries,
    least_distance: float,
    return_appeal: float,
) -> np.ndarray:
    """Desirability is 1 / distance, for the customers that the vehicle can still serve."""
    desirability = np.ones((len(partial), len(data.demands)))
    for ant, length in enumerate(lengths):
        appeal = desirability[ant]
        here = DEPOT
        load = 0.0
        time = data.opens[DEPOT]
        for stop in partial[ant, :length]:
            appeal[stop] = 0
            load += data.demands[stop]
            time = max(time + data.travel_times[here, stop], data.opens[stop])
            here = stop
            if stop == DEPOT:
                load = 0.0
                time = data.opens[DEPOT]
        for stop in range(1, len(appeal)):
            if appeal[stop] == 0 or load + data.demands[stop] > data.capacity:
                appeal[stop] = 0
                continue
            effort = data.distances[here, stop] + least_distance
            if data.has_windows:
                start = max(time + data.travel_times[here, stop], data.opens[stop])
                back = start + data.travel_times[stop, DEPOT]
                if start > data.closes[stop] or back > data.closes[DEPOT]:
                    effort = np.inf
            appeal[stop] = 1 / effort
        appeal[DEPOT] = 0
        if here != DEPOT:
            appeal[DEPOT] = return_appeal / (data.distances[here, DEPOT] + least_distance)
    return desirability


@compiled
def measure(X: np.ndarray, data: Deliveries) -> np.ndarray:
    """For each row: the distance, the vehicles, the longest route and the violation."""
    measures = np.zeros((4, len(X)))
    last_visitor = np.full(len(data.demands), -1)
    for ant, stops in enumerate(X):
        here = DEPOT
        load = length = violation = 0.0
        time = data.opens[DEPOT]
        n_served = 0
        for stop in stops:
            if stop < 0:
                break
            if stop == here or last_visitor[stop] == ant:
                violation = np.inf
                break
            length += data.distances[here, stop]
            load += data.demands[stop]
            time = max(time + data.travel_times[here, stop], data.opens[stop])
            if time > data.closes[stop]:
                violation += time - data.closes[stop]
            here = stop
            if stop != DEPOT:
                last_visitor[stop] = ant
                n_served += 1
                continue
            violation += max(load - data.capacity, 0.0)
            measures[0, ant] += length
            measures[1, ant] += 1
            measures[2, ant] = max(measures[2, ant], length)
            load = length = 0.0
            time = data.opens[DEPOT]
        if here != DEPOT or n_served < len(data.demands) - 1 or measures[0, ant] == np.inf:
            violation = np.inf
        measures[3, ant] = violation + max(measures[1, ant] - data.vehicles, 0.0)
    return measures


@routine
def _refresh(plan: Plan, route: int, data: Deliveries) -> None:
    """Works out all that follows from its stops. If it breaks a limit, its length is infinite."""
    stops = plan.stops[route]
    size = plan.sizes[route]
    stops[size + 1] = DEPOT
    load = 0.0
    length = data.distances[stops[size], DEPOT]
    for place in range(1, size + 1):
        plan.route_of[stops[place]] = route
        load += data.demands[stops[place]]
        length += data.distances[stops[place - 1], stops[place]]
    if load > data.capacity:
        length = np.inf
    if data.has_windows:
        for place in range(1, size + 1):
            before = stops[place - 1]
            arrival = plan.earliest[before] + data.travel_times[before, stops[place]]
            plan.earliest[stops[place]] = max(arrival, data.opens[stops[place]])
        for place in range(size, 0, -1):
            stop = stops[place]
            leaves_by = plan.latest[stops[place + 1]] - data.travel_times[stop, stops[place + 1]]
            plan.latest[stop] = min(leaves_by, data.closes[stop])
            if plan.earliest[stop] > plan.latest[stop]:
                length = np.inf
    plan.loads[route] = load
    plan.lengths[route] = length


@routine
def _copy_route(source: Plan, target: Plan, route: int) -> None:
    target.sizes[route] = source.sizes[route]
    for place in range(source.sizes[route] + 2):
        target.stops[route, place] = source.stops[route, place]


@routine
def _ruin(
    plan: Plan,
    around: np.ndarray,
    longest: float,
    removed: np.ndarray,
    is_changed: np.ndarray,
    data: Deliveries,
) -> int:
    """Takes a string out of the routes of the first customers `around`. Returns their number."""
    n_strings = int(1 + np.random.random() * (4 * MEAN_REMOVED / (1 + longest) - 1))
    n_removed = 0
    for customer in around:
        route = plan.route_of[customer]
        if route < 0 or is_changed[route]:
            continue
        stops = plan.stops[route]
        size = plan.sizes[route]
        length = int(1 + np.random.random() * min(size, longest))
        n_spared = 0  # half of the strings have a gap, whose customers stay
        if 1 < length < size and np.random.random() < 0.5:
            n_spared = 1 + int(np.random.random() * (size - length))
        span = length + n_spared
        place = 1
        while stops[place] != customer:
            place += 1
        lowest = max(1, place - span + 1)
        first = lowest + int(np.random.random() * (min(place, size - span + 1) - lowest + 1))
        gap = first + 1 + int(np.random.random() * (length - 1))
        n_kept = 0
        for place in range(1, size + 1):
            if first <= place < first + span and not gap <= place < gap + n_spared:
                removed[n_removed] = stops[place]
                plan.route_of[stops[place]] = -1
                n_removed += 1
            else:
                n_kept += 1
                stops[n_kept] = stops[place]
        plan.sizes[route] = n_kept
        is_changed[route] = True
        _refresh(plan, route, data)
        n_strings -= 1
        if n_strings == 0:
            break
    return n_removed


@routine
def _put_in_order(removed: np.ndarray, keys: np.ndarray, data: Deliveries) -> None:
    """At random, or the largest demands first, or the farthest, or the nearest."""
    rule = np.random.random() * 11
    for count, customer in enumerate(removed):
        if rule < 4:
            key = np.random.random()
        elif rule < 8:
            key = -data.demands[customer]
        elif rule < 10:
            key = -data.distances[DEPOT, customer]
        else:
            key = data.distances[DEPOT, customer]
        place = count
        while place and keys[place - 1] > key:
            keys[place] = keys[place - 1]
            removed[place] = removed[place - 1]
            place -= 1
        keys[place] = key
        removed[place] = customer


@routine
def _is_in_time(plan: Plan, before: int, customer: int, after: int, data: Deliveries) -> bool:
    start = max(plan.earliest[before] + data.travel_times[before, customer], data.opens[customer])
    arrival = start + data.travel_times[customer, after]
    return start <= data.closes[customer] and arrival <= plan.latest[after]


@routine
def _insert(plan: Plan, customer: int, n_routes: int, data: Deliveries) -> int:
    """Where it adds least, or else on a route of its own. Returns the route."""
    distances = data.distances
    least = np.inf
    best_route = -1
    best_place = 1
    empty = n_routes
    n_used = 0
    room = data.capacity - data.demands[customer]
    for route in range(n_routes):
        if plan.sizes[route] == 0:
            empty = route
            continue
        n_used += 1
        if plan.loads[route] > room:
            continue
        before = DEPOT
        for place in range(1, plan.sizes[route] + 2):
            after = plan.stops[route, place]
            added = distances[before, customer] + distances[customer, after]
            added -= distances[before, after]
            if added < least:
                fits = not data.has_windows or _is_in_time(plan, before, customer, after, data)
                if fits and np.random.random() >= BLINK:
                    least = added
                    best_route = route
                    best_place = place
            before = after
    alone = distances[DEPOT, customer] + distances[customer, DEPOT]
    if best_route < 0 or (alone < least and n_used < data.vehicles):
        best_route = empty
        best_place = 1
    stops = plan.stops[best_route]
    for place in range(plan.sizes[best_route], best_place - 1, -1):
        stops[place + 1] = stops[place]
    stops[best_place] = customer
    plan.sizes[best_route] += 1
    _refresh(plan, best_route, data)
    return best_route


@routine
def _cost(plan: Plan, n_routes: int, data: Deliveries, fine: float) -> float:
    """The length; and for too many vehicles a `fine`, which falls as the smallest route empties."""
    cost = 0.0
    n_used = 0
    smallest = len(plan.route_of)
    for route in range(n_routes):
        if plan.sizes[route]:
            cost += plan.lengths[route]
            n_used += 1
            smallest = min(smallest, plan.sizes[route])
    if n_used > data.vehicles:
        cost += fine * ((n_used - data.vehicles) * len(plan.route_of) + smallest)
    return cost


@routine
def _read(x: np.ndarray, plan: Plan, data: Deliveries) -> int:
    """Returns the number of routes."""
    for route in range(len(plan.sizes)):
        plan.sizes[route] = 0
    route = 0
    for stop in x:
        if stop > DEPOT:
            plan.sizes[route] += 1
            plan.stops[route, plan.sizes[route]] = stop
        elif stop == DEPOT:
            _refresh(plan, route, data)
            route += 1
    return route


@routine
def _write(plan: Plan, x: np.ndarray, is_reversible: bool) -> None:
    """In one form for equal plans: the routes in the order of their first customers."""
    count = 0
    for customer in range(1, len(plan.route_of)):
        route = plan.route_of[customer]
        size = plan.sizes[route]
        first = plan.stops[route, 1]
        last = plan.stops[route, size]
        is_reversed = is_reversible and last < first
        if is_reversed:
            first = last
        if customer != first:
            continue
        for place in range(1, size + 1):
            x[count + place - 1] = plan.stops[route, place]
            if is_reversed:
                x[count + place - 1] = plan.stops[route, size + 1 - place]
        x[count + size] = DEPOT
        count += size + 1
    for place in range(count, len(x)):
        x[place] = -1


def empty_plan(data: Deliveries) -> Plan:
    n = len(data.demands)
    return Plan(
        np.zeros((n, n + 1), np.int32),
        np.zeros(n, np.int64),
        np.zeros(n),
        np.zeros(n),
        np.zeros(n, np.int64),
        data.opens.copy(),
        data.closes.copy(),
    )


@compiled
def improve(
    X: np.ndarray,
    data: Deliveries,
    plan: Plan,
    saved: Plan,
    nearest: np.ndarray,
    is_reversible: bool,
    n_ruins: int,
    heat: float,
    seed: int,
) -> None:
    """Each row, in place, becomes the best that so many ruins lead to. The plans are work space.

    `nearest[customer]` lists the customers by distance. A longer plan is accepted as in simulated
    annealing, from a temperature of `heat` mean legs down to 0.
    """
    np.random.seed(seed)
    n = len(data.demands)
    removed = np.empty(n, np.int64)
    keys = np.empty(n)
    is_changed = np.zeros(n, np.bool_)
    for x in X:
        n_routes = _read(x, plan, data)
        for route in range(n):
            _copy_route(plan, saved, route)
        length = 0.0
        for route in range(n_routes):
            length += plan.lengths[route]
        if length == np.inf:  # a plan from elsewhere, which breaks a limit
            continue
        mean_leg = length / (n - 1 + n_routes)
        longest = min(LONGEST_STRING, (n - 1) / n_routes)
        cost = least = _cost(plan, n_routes, data, mean_leg)
        _write(plan, x, is_reversible)
        for ruin in range(n_ruins):
            around = nearest[1 + int(np.random.random() * (n - 1))]
            n_removed = _ruin(plan, around, longest, removed, is_changed, data)
            _put_in_order(removed[:n_removed], keys, data)
            for customer in removed[:n_removed]:
                route = _insert(plan, customer, n_routes, data)
                is_changed[route] = True
                n_routes = max(n_routes, route + 1)
            new_cost = _cost(plan, n_routes, data, mean_leg)
            temperature = heat * mean_leg * (1 - ruin / n_ruins)
            is_accepted = new_cost < cost - temperature * np.log(1 - np.random.random())
            for route in range(n_routes):
                if is_changed[route] and is_accepted:
                    _copy_route(plan, saved, route)
                elif is_changed[route]:
                    _copy_route(saved, plan, route)
                    _refresh(plan, route, data)
                is_changed[route] = False
            if is_accepted:
                cost = new_cost
            if cost < least:
                least = cost
                _write(plan, x, is_reversible)
