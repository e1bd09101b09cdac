"""Routes, against enumeration and a plain account of each vehicle's day."""

import itertools

import moocore
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pymoo.optimize import minimize
from scipy.spatial.distance import cdist, pdist

from pymoo_aco import ACO, MMAS, MOACO
from pymoo_aco.errors import UsageError
from pymoo_aco.problems import VehicleRouting


def instance(n, seed):
    """Any mix of one-way lengths, forbidden legs, windows, times of its own and a small fleet."""
    random = np.random.default_rng(seed)
    xy = random.random((n + 1, 2)) * 100
    made = {"distances": cdist(xy, xy), "capacity": 20}
    made["demands"] = np.append(0, random.integers(0, 11, n))
    if seed % 2:
        made["distances"] += random.random((n + 1, n + 1)) * 60
        made["distances"][1:, 1:][random.random((n, n)) < 0.15] = np.inf
    if seed % 3:
        opens = np.append(15, random.uniform(220, 500, n))
        made["time_windows"] = np.column_stack([opens, opens + 70])
        made["time_windows"][0, 1] = 740
        made["service_times"] = np.append(0, random.uniform(0, 30, n))
    if seed % 3 == 2:
        made["travel_times"] = random.uniform(0, 200, (n + 1, n + 1))
    if seed % 4 == 0:
        made["vehicles"] = n // 2
    return made


def route_length(made, route):
    """Infinite if it breaks a limit."""
    d = made["distances"]
    windows = made.get("time_windows", [(0, np.inf)] * len(d))
    service = made.get("service_times", np.zeros(len(d)))
    clock, length = windows[0][0], 0
    for a, b in itertools.pairwise([0, *route, 0]):
        clock = max(clock + service[a] + made.get("travel_times", d)[a, b], windows[b][0])
        length += d[a, b]
        if clock > windows[b][1]:
            return np.inf
    return length if made["demands"][list(route)].sum() <= made["capacity"] else np.inf


def every_plan(made):
    """The lengths of its routes, for each way to share the customers out."""
    customers = frozenset(range(1, len(made["demands"])))
    shortest = {
        frozenset(group): min(route_length(made, order) for order in itertools.permutations(group))
        for size in range(1, len(customers) + 1)
        for group in itertools.combinations(customers, size)
    }

    def plans(left):
        if not left:
            return [[]]
        groups = [group for group in shortest if min(left) in group and group <= left]
        return [[shortest[group], *rest] for group in groups for rest in plans(left - group)]

    most = made.get("vehicles", np.inf)
    return [plan for plan in plans(customers) if sum(plan) < np.inf and len(plan) <= most]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("make", [ACO, MMAS])
def test_against_enumeration(seed, make):
    problem = VehicleRouting(**(made := instance(6, seed)))
    res = minimize(problem, make(), ("n_eval", 40), seed=1)
    routes = problem.routes(res.X)
    assert sorted(itertools.chain(*routes)) == [1, 2, 3, 4, 5, 6]
    assert res.F[0] == pytest.approx(sum(route_length(made, route) for route in routes))
    assert res.F[0] == pytest.approx(min(map(sum, every_plan(made))))


@pytest.mark.parametrize("seed", range(12))
def test_ants_and_local_search_keep_to_the_limits(seed):
    made = instance(30, seed)
    made.pop("vehicles", None)
    problem = VehicleRouting(**made)
    built = minimize(problem, MMAS(local_search=False), ("n_gen", 1), seed=1).pop.get("X")
    improved = problem.improve(built, np.random.default_rng(0))
    for before, after in zip(built, improved, strict=True):
        lengths = [sum(route_length(made, r) for r in problem.routes(x)) for x in (before, after)]
        assert lengths[1] < lengths[0] < np.inf
        assert problem.evaluate(after)[0] == pytest.approx(lengths[1])


def test_a_fleet_that_must_be_packed_full():
    xy = np.array([(0, 0), *((50 + k, 0) for k in range(6)), *((-50 - k, 0) for k in range(6))])
    demands = [0, *[6] * 6, *[4] * 6]
    free, packed = (VehicleRouting(cdist(xy, xy), demands, 10, vehicles=k) for k in (None, 6))
    counts = [len(p.routes(minimize(p, ACO(), ("n_eval", 40), seed=1).X)) for p in (free, packed)]
    assert counts == [9, 6]


def test_a_front_of_distance_and_the_longest_route():
    made = instance(5, 6)
    exact = moocore.filter_dominated(np.array([(sum(p), max(p)) for p in every_plan(made)]))
    problem = VehicleRouting(**made, objectives=["distance", "longest"])
    front = minimize(problem, MOACO(), ("n_eval", 600), seed=1).F
    assert len(exact) > 1
    assert np.unique(front.round(6), axis=0) == pytest.approx(np.unique(exact, axis=0))


def test_a_constraint_of_the_users():
    made = instance(6, 6)
    apart = VehicleRouting(**made, constraints=lambda routes: 4 - len(routes))
    least = min(sum(plan) for plan in every_plan(made) if len(plan) >= 4)
    assert least > min(map(sum, every_plan(made)))
    assert minimize(apart, ACO(), ("n_eval", 700), seed=1).F[0] == pytest.approx(least)
    assert len(apart.routes(minimize(apart, MMAS(), ("n_eval", 50), seed=1).X)) >= 4


def test_violations_by_hand():
    d = [[0, 3, 4], [3, 0, 5], [4, 5, 0]]
    windows = [(0, 20), (6, 9), (0, 10)]
    problem = VehicleRouting(d, [0, 2, 2], 3, windows, service_times=1)
    rows = [[1, 0, 2, 0], [1, 2, 0, -1], [2, 1, 0, -1], [1, 0, -1, -1], [1, 1, 2, 0], [1, 0, 2, -1]]
    F, G = problem.evaluate(np.array(rows))
    assert problem.row([[0, 2, 1, 0], []]).tolist() == rows[2]
    assert F[:, 0].tolist() == [14, 12, 12, np.inf, np.inf, np.inf]
    assert G[:3, 0] == pytest.approx([0, 1 + 2, 1 + 1])


def test_rounding_one_customer_and_customers_at_the_depot():
    for demands in ([0, 0.1, 0.2], [0, 0.3]):
        d = np.ones((len(demands),) * 2)
        for scale in (1, 0):
            problem = VehicleRouting(scale * d, demands, 0.3, vehicles=1)
            assert minimize(problem, ACO(), seed=1).F[0] == scale * len(demands)


def test_a_function_that_changes_its_routes_misleads_no_other():
    def stops_with_the_depot(routes):
        routes[0].append(0)
        return len(routes[0])

    measures = {"objectives": [stops_with_the_depot] * 2, "constraints": stops_with_the_depot}
    problem = VehicleRouting(np.ones((3, 3)), [0, 1, 1], 5, **measures)
    F, G = problem.evaluate(problem.row([[1, 2]]))
    assert [*F, G[1]] == [3, 3, 3]


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ([1, 2], "a list for each vehicle"),
        ([["a", "b"]], "rows in distances, from 1 to 2"),
        ([[1, 2, 3]], "from 1 to 2"),
        ([[1]], "customer 2 0 times"),
        ([[1, 2], [1]], "customer 1 2 times"),
        ([[2, 1]], "no leg whose distance is inf"),
    ],
)
def test_faulty_routes_are_named(routes, message):
    problem = VehicleRouting([[0, 1, 1], [1, 0, 1], [1, np.inf, 0]], [0, 1, 1], 5)
    with pytest.raises(UsageError, match=message):
        problem.row(routes)


def test_the_plot_makes_a_map_from_the_distances():
    xy = np.array([[0, 0], [3, 0], [0, 4], [5, 5]])
    problem = VehicleRouting(cdist(xy, xy), [0, 1, 1, 1], 3)
    x = [1, 2, 3, 0, -1, -1]
    assert problem.plot(x, xy, Figure().subplots()).lines[0].get_xydata() == pytest.approx(xy[1:])
    drawn = problem.plot(x, ax=Figure().subplots()).lines[0].get_xydata()
    assert pdist(drawn) == pytest.approx(pdist(xy[1:]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"distances": np.ones((3, 2))}, r"distances must hold .* \(3, 3\)"),
        ({"distances": -np.ones((3, 3))}, "negative"),
        ({"distances": np.where(np.eye(3), 0, np.inf)}, "no way between the depot and customer 1"),
        ({"distances": np.ma.masked_equal(np.eye(3), 0)}, "distances has masked values"),
        ({"demands": [1, 2]}, "the depot first"),
        ({"demands": [1, 1, 1]}, r"demands\[0\] must be 0"),
        ({"demands": [0, np.nan, 1]}, r"NaN at \[1\]"),
        ({"demands": [0, 1, 9]}, "Customer 2 has the demand 9"),
        ({"capacity": [3, 3]}, "capacity must be a number"),
        ({"time_windows": np.zeros((3, 2), "datetime64[s]")}, "dates or durations"),
        ({"time_windows": [(0, 9)] * 3, "service_times": np.timedelta64(1, "s")}, "durations"),
        (
            {
                "distances": pd.DataFrame(np.ones((3, 3))),
                "demands": pd.Series([0, 2, 1]).sort_values(),
            },
            "demands has the labels",
        ),
        ({"vehicles": 1.0}, "cannot carry the demand of 4"),
        ({"service_times": 1}, "only with time_windows"),
        ({"time_windows": [(0, 9), (5, 4), (0, 9)]}, r"time_windows\[1\] is \(5, 4\)"),
        ({"time_windows": [(0, 9), (0, 9), (8.5, 9)]}, "customer 2 in time"),
        ({"objectives": "cost"}, "one of 'distance'"),
    ],
)
def test_errors_name_the_cure(changes, message):
    with pytest.raises(UsageError, match=message):
        VehicleRouting(
            **{"distances": np.ones((3, 3)), "demands": [0, 2, 2], "capacity": 3} | changes
        )
