"""The README's picture of a path, a fleet's routes and a schedule, each built by ants."""

import numpy as np
from matplotlib.figure import Figure
from pymoo.optimize import minimize
from scipy.spatial.distance import cdist

from pymoo_aco import ACO
from pymoo_aco.problems import JobShop, VehicleRouting, grid_path

random = np.random.default_rng(5)
figure = Figure(figsize=(11, 3.5), layout="constrained")
left, middle, right = figure.subplots(1, 3, width_ratios=[1, 1, 1.4])

problem = grid_path(random.random((30, 30)) < 0.25, cut_corners=False)
res = minimize(problem, ACO(), ("n_eval", 1500), seed=1)
problem.plot(res.X, left).set(title="ShortestPath")

places = np.vstack([(50, 50), 100 * random.random((60, 2))])
problem = VehicleRouting(cdist(places, places), [0, *random.integers(1, 10, 60)], capacity=50)
res = minimize(problem, ACO(), ("n_eval", 100), seed=1)
problem.plot(res.X, places, middle).set(title="VehicleRouting")

machines = random.random((8, 6)).argsort(axis=1)
problem = JobShop(np.dstack([machines, random.integers(2, 10, (8, 6))]))
res = minimize(problem, ACO(), ("n_eval", 100), seed=1)
problem.plot(res.X, right).set(title="JobShop")

figure.savefig("constructions.png", dpi=100)
print("Wrote constructions.png")
