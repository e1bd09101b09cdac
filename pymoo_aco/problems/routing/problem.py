"""Routes from one depot, for vehicles of one capacity."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pymoo_aco.analysis.plots import label_if_few, labelled_axes
from pymoo_aco.construction.protocol import PartialSolutions
from pymoo_aco.errors import UsageError
from pymoo_aco.problems.arguments import is_number, numbers
from pymoo_aco.problems.base import Constraints, ConstructedProblem, Objectives
from pymoo_aco.problems.paths.layout import flattened
from pymoo_aco.problems.routing import kernels
from pymoo_aco.problems.routing.instance import deliveries
from pymoo_aco.problems.routing.kernels import DEPOT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURES = ("distance", "vehicles", "longest")
RUINS = 20  # a customer, in one ant's local search
MOST_RUINS = 6000  # so that a colony does not take too long
HEAT = 0.25  # its first temperature, in mean legs
RETURN_APPEAL = 0.1  # of the depot, beside a customer that is as far off
N_NEAREST = 100  # customers, among whose routes a ruin falls


class VehicleRouting(ConstructedProblem[list[list[int]]]):
    """Vehicles leave the depot, place 0, and serve each customer once. Read `routes(res.X)`.

    distances: as (from, to). They need not be symmetric, and `inf` forbids a leg between customers.
    demands: one for each place, starting with the depot's 0.
    capacity: of each vehicle.
    time_windows: (earliest, latest) for the start of each place's service. A vehicle that is early
        waits. The depot's window says when vehicles may leave, and when they must be back.
    service_times: one for all customers, or one for each place.
    travel_times: as (from, to); by default the distances.
    vehicles: the most routes; by default there is no limit.
    objectives: one or a list. Each is `"distance"`, `"vehicles"`, `"longest"` for the length of the
        longest route, or a function of the routes. Local search always shortens the distance.
    constraints: functions of the routes, each at most 0 where it is met.
    """

    def __init__(
        self,
        distances: ArrayLike,
        demands: ArrayLike,
        capacity: float,
        time_windows: ArrayLike | None = None,
        *,
        service_times: ArrayLike | None = None,
        travel_times: ArrayLike | None = None,
        vehicles: int | None = None,
        objectives: Objectives = "distance",
        constraints: Constraints = (),
    ) -> None:
        self.deliveries = data = deliveries(
            distances, demands, capacity, time_windows, service_times, travel_times, vehicles
        )
        n = len(data.demands)
        is_symmetric = np.array_equal(data.distances, data.distances.T)
        self._is_reversible = bool(is_symmetric and not data.has_windows)
        apart = np.minimum(data.distances, data.distances.T) - np.eye(n)  # itself first
        self._nearest = apart[:, 1:].argsort(axis=1, kind="stable")[:, :N_NEAREST] + 1
        legs = data.distances[(data.distances > 0) & (data.distances < np.inf)]
        self._least_distance = 1.0
        if len(legs):
            self._least_distance = float(np.quantile(legs, 1 / n)) / 4
        self.n_trails = n * n
        self.evaluations = int(np.clip(10 * n, 200, 1000))
        super().__init__(2 * (n - 1), n, objectives, constraints)

    def moves(self, partial: PartialSolutions) -> np.ndarray:
        return_appeal = 1.0  # the user's own measures may want vehicles that are not full
        if self.improve_is_reliable:
            return_appeal = RETURN_APPEAL
        return kernels.next_stops(
            partial.moves, partial.lengths, self.deliveries, self._least_distance, return_appeal
        )

    def trail(self, partial: PartialSolutions, moves: np.ndarray) -> np.ndarray:
        here = np.maximum(partial.last, DEPOT)[:, None]
        if self._is_reversible:
            return np.minimum(here, moves) * self.n_moves + np.maximum(here, moves)
        return here * self.n_moves + moves

    def improve(self, X: np.ndarray, random_state: np.random.Generator) -> np.ndarray:
        data = self.deliveries
        X = self._as_moves(X)
        is_solution = self._measures(X)[1] < np.inf
        solutions = X[is_solution]
        kernels.improve(
            solutions,
            data,
            kernels.empty_plan(data),
            kernels.empty_plan(data),
            self._nearest,
            self._is_reversible,
            min(RUINS * (self.n_moves - 1), MOST_RUINS),
            HEAT,
            int(random_state.integers(2**32)),
        )
        X[is_solution] = solutions
        return X

    def _measure_names(self) -> Iterable[str]:
        return MEASURES

    def _measures(self, X: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        *measures, violations = kernels.measure(X, self.deliveries)
        return dict(zip(MEASURES, measures, strict=True)), violations

    def _reading(self, moves: np.ndarray) -> list[list[int]]:
        routes = np.split(moves, np.flatnonzero(moves == DEPOT) + 1)[:-1]
        return [route[:-1].tolist() for route in routes]

    def routes(self, x: ArrayLike | None) -> list[list[int]]:
        """Each vehicle's customers in order, without the depot, in one solution such as `res.X`."""
        return self._read(x)

    def row(self, routes: Iterable[Iterable[int]]) -> np.ndarray:
        """The row of X for these routes, to evaluate them or to start from them."""
        stops: list[int] = []
        for route in routes:
            customers = [stop for stop in self._places(route) if stop != DEPOT]
            if customers:
                stops += [*customers, DEPOT]
        for customer in range(1, self.n_moves):
            if stops.count(customer) != 1:
                raise UsageError(
                    f"routes serve customer {customer} {stops.count(customer)} times. "
                    "Serve each customer once."
                )
        return self._row(stops, "routes", "It may use no leg whose distance is inf.")

    def _places(self, route: Iterable[int]) -> list[int]:
        if isinstance(route, Iterable):
            route = list(route)
            if all(is_number(stop) and stop in range(self.n_moves) for stop in route):
                return route
        raise UsageError(
            "routes must hold a list for each vehicle, with its customers as their rows in "
            f"distances, from 1 to {self.n_moves - 1}. It holds {route!r}."
        )

    def plot(
        self, x: ArrayLike | None, coordinates: ArrayLike | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """The routes, a colour each, around the depot's square. Without each place's (x, y) as
        `coordinates`, the distances give a map.
        """
        routes = self.routes(x)
        if coordinates is None:
            distances = self.deliveries.distances
            by_depot = distances[:, DEPOT, None] + distances[DEPOT]
            distances = np.minimum(distances, by_depot)
            coordinates = flattened((distances + distances.T) / 2)
        points = numbers("coordinates", coordinates, (self.n_moves, 2), "each place's (x, y)")
        ax = labelled_axes(ax, "x", "y")
        for route in routes:
            [line] = ax.plot(*points[route].T, "o-", linewidth=1.4, markersize=3.5)
            ends = points[[route[0], DEPOT, route[-1]]]
            ax.plot(*ends.T, color=line.get_color(), linewidth=0.6, alpha=0.5)
        ax.plot(*points[DEPOT], "ks")
        label_if_few(ax, points, range(self.n_moves))
        ax.set_aspect("equal", adjustable="datalim")
        return ax
