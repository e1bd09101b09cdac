"""The README's picture: Hanoi's cheapest design, and its trade-off with resilience."""

from matplotlib.figure import Figure
from pymoo.optimize import minimize

from pymoo_aco import ACO, MOACO
from pymoo_aco.study import rival
from wds_problems import get_problem
from wds_problems.drawing import plot_diameters

figure = Figure(figsize=(10, 3.8), layout="constrained")
left, right = figure.subplots(1, 2)

problem = get_problem("hanoi")
design = problem.design(minimize(problem, ACO(), ("n_eval", 15_000), seed=1).X)
plot_diameters(design, left).set(title=f"Hanoi, sized by ACO: \\${design.cost:,.0f}")

problem = get_problem("hanoi", objectives=("cost", "resilience"))
for algorithm in (MOACO(), rival("NSGA2", problem)[0]):
    F = minimize(problem, algorithm, ("n_eval", 20_000), seed=1).F
    right.plot(F[:, 0] / 1e6, -F[:, 1], ".", markersize=4, label=type(algorithm).__name__)
right.set(xlabel="cost ($M)", ylabel="resilience", title="The trade-off, after 20,000 evaluations")
right.legend()

figure.savefig("overview.png", dpi=100)
print("Wrote overview.png")
