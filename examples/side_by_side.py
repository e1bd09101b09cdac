"""Ants beside pymoo's own GA, DE and PSO, all with their defaults, on one network."""

from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize

from pymoo_aco import ACO, ACS, MMAS, RankAntSystem
from wds_problems import get_problem

problem = get_problem("two_loop")
for algorithm in (ACO(), MMAS(), RankAntSystem(), ACS(), GA(), DE(), PSO()):
    res = minimize(problem, algorithm, ("n_eval", 10_000), seed=1)
    print(f"{type(algorithm).__name__:14}{res.F[0]:10,.0f} in {res.exec_time:.2f} s")
