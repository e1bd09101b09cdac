"""Choosing where a problem's trails lie, by its hints and the keyword `trails_on`."""

import warnings

from pymoo.core.problem import Problem

from pymoo_aco.construction.rules import MAX_TRAILS
from pymoo_aco.errors import UsageError
from pymoo_aco.hints import hint, is_pymoos
from pymoo_aco.operators.permutations.tours import Tours
from pymoo_aco.operators.promising import promising_mask
from pymoo_aco.operators.trails.construction import ConstructionTrails
from pymoo_aco.operators.trails.options import GraphTrails, Trails
from pymoo_aco.operators.trails.permutation import PositionTrails, SuccessorTrails
from pymoo_aco.space import Space

OPTION_LAYOUTS = ("nodes", "edges", "options")
PERMUTATION_LAYOUTS = ("successors", "positions")


def make_trails(
    problem: Problem, space: Space, trails_on: str, tours: Tours | None, algorithm_name: str
) -> Trails:
    if space.construction:
        if trails_on != "nodes":
            raise UsageError(
                "Leave trails_on out: the problem's construction() says where they lie."
            )
        return ConstructionTrails(space.construction)
    if not space.is_discrete:
        raise UsageError(
            f"{algorithm_name} needs integer, binary or choice variables, not real ones. "
            "Use ACO, MIACOR or ACOR; or, if they are whole numbers, set vtype=int."
        )
    if space.n_var * float(space.n_options.max()) > MAX_TRAILS:
        raise UsageError(
            f"{algorithm_name} keeps a trail for each option; these are too many. Use ACO."
        )
    if space.is_permutation:
        is_flow_shop_default = trails_on == "nodes" and is_pymoos(problem, "FlowshopScheduling")
        if trails_on in ("positions", "options") or is_flow_shop_default:
            return PositionTrails(space)
        return SuccessorTrails(space, tours)
    if trails_on in PERMUTATION_LAYOUTS:
        raise UsageError(f"trails_on={trails_on!r} is for permutations. Pass permutation=True.")
    if trails_on != "options":
        layers = hint(problem, "layered_graph")
        if layers is not None:
            return GraphTrails(space.n_options, layers, on_nodes=trails_on != "edges")
    if trails_on == "edges":
        warnings.warn("trails_on does nothing: the problem has no layered_graph().", stacklevel=6)
    costs = hint(problem, "option_costs")
    return Trails(space.n_options, costs, promising=promising_mask(problem, space))
