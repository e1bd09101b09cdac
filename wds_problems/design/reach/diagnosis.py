"""The limits that none of a few telling designs meets, and the reasons."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wds_problems.definition.definition import Definition
from wds_problems.definition.limits.kinds import LEAST_HEAD_KINDS
from wds_problems.definition.selection import ids_of
from wds_problems.design.fewer_cases import first_of_cases, sample_of_cases
from wds_problems.design.reach.findings import OutOfReach, UnmetLimit
from wds_problems.design.reach.head_loss import HeadPath, HeadTracer
from wds_problems.design.reach.probes import CommonMiss, Probes
from wds_problems.design.reach.unsupplied import unsupplied_junctions, without_junctions
from wds_problems.design.twins import twin_cases, without_twins
from wds_problems.hydraulics.model.model import Model

# Links times steps that it solves, for the largest design and then for each of the others.
FIRST_LINK_STEPS = 4e6
LINK_STEPS_A_PROBE = 1e6
LEVELS = 0.0, 0.25, 0.5, 0.75, 1.0  # of each variable's options, from the smallest
MOST_TRACED = 8
MOST_PATHS = 3


def out_of_reach(
    definition: Definition,
    engine: str = "auto",
    starts: Callable[[], np.ndarray | None] | None = None,
    also: Sequence[Sequence[float]] = (),
) -> OutOfReach:
    """Tries the largest options. If they fail, also smaller ones, the `starts`, and `also`.

    It judges the stated loads, and of very many fires and outages only some.
    """
    model = definition.model
    lost = unsupplied_junctions(model)
    unsupplied = [model.network.node_ids[node] for node in lost if model.can_ask[node]]
    whole = without_junctions(definition, lost)
    n_cases = len(model.cases)
    if next(whole.limits.sets_in(model.all_cases), None) is None:
        return OutOfReach(model.network, unsupplied=unsupplied, leaves_no_limit=True)
    first = sample_of_cases(replace(whole, objectives=("cost",)), FIRST_LINK_STEPS)
    probes = Probes(first, engine, definition.largest[None])
    if probes.G.max() <= 0:
        is_all_seen = len(first.model.cases) == n_cases and not unsupplied
        has_more_checks = definition.lasting or definition.fine_step > 0
        is_feasible = is_all_seen and not has_more_checks
        return OutOfReach(model.network, unsupplied=unsupplied, is_refuted=is_feasible)
    worst_first = np.argsort(-first.limits.worst_by_case(probes.G[0]), kind="stable")
    worst = [case for case in worst_first.tolist() if not first.model.cases[case].accuracy]
    second = without_twins(first_of_cases(first, worst, LINK_STEPS_A_PROBE))
    probes = Probes(second, engine, _designs_to_try(definition, starts, also))
    highest = _highest_head(model)
    violations = np.maximum(probes.G, 0).sum(axis=1)
    return OutOfReach(
        model.network,
        limits=[_unmet_limit(each, second.model, highest) for each in probes.misses],
        paths=_paths(probes),
        unsupplied=unsupplied,
        n_designs=len(probes.X),
        n_cases=n_cases - len(twin_cases(model)),
        n_cases_tried=len(second.model.cases),
        nearest=probes.X[violations.argmin()],
    )


def _designs_to_try(
    definition: Definition,
    starts: Callable[[], np.ndarray | None] | None,
    also: Sequence[Sequence[float]],
) -> np.ndarray:
    """The largest comes first, so that it wins a tie."""
    largest = definition.largest
    designs = [largest, *map(np.rint, also)]
    for level in LEVELS:
        even = np.rint(level * (definition.n_options - 1))
        designs.append(even)
        # The largest pump or valve setting is not always the best for the largest pipes.
        designs.append(np.where(definition.is_pipe_size, largest, even))
    if starts is not None and (points := starts()) is not None:
        designs += list(points)
    distinct = {each.tobytes(): each for each in np.array(designs, np.int64)}
    return np.array(list(distinct.values()))


def _highest_head(model: Model) -> float:
    """That any junction can have: the highest source's, unless something can add head."""
    network = model.network
    has_inflow = any(flow < 0 for case in model.cases for flow in case.replaced.values())
    has_inflow |= bool((network.categories.base < 0).any())
    has_inflow |= any((pattern < 0).any() for pattern in network.patterns)
    draws_in = model.cases[0].is_plain and network.emitter.any()
    if network.pumps or has_inflow or draws_in:
        return np.inf
    heads = network.elevation + np.append(np.zeros(network.n_junctions), network.source_level)
    for node in network.tanks:
        top = max(shape.raised + shape.max_level for shape in model.shapes_of(node))
        heads[node] = network.elevation[node] + top
    for node, pattern in network.head_patterns.items():
        heads[node] = (network.elevation[node] * network.patterns[pattern]).max()
    return float(heads[network.n_junctions :].max())


def _unmet_limit(miss: CommonMiss, model: Model, highest_head: float) -> UnmetLimit:
    limits = miss.limits
    kind = limits.kind
    bound = float(limits.figures[0])
    load = ""
    if len(model.cases) > 1:
        load = model.cases[limits.case].name
    return UnmetLimit(
        limit=limits.name,
        element=kind.element,
        id=ids_of(model.network, kind.element)[limits.elements[0]],
        load=load,
        n_loads=miss.n_cases,
        best=bound + kind.side * (miss.excess + kind.tolerance / limits.unit),
        bound=bound,
        unit=limits.unit_name,
        is_proven=limits.name in LEAST_HEAD_KINDS and bool(limits.bound[0] > highest_head),
    )


def _paths(probes: Probes) -> list[HeadPath]:
    """To the worst junctions, less those whose greatest loss is in a link that is named already."""
    misses = [each for each in probes.misses if each.limits.name in LEAST_HEAD_KINDS]
    tracers: dict[tuple[int, int], HeadTracer] = {}
    paths: dict[str, HeadPath] = {}
    for miss in misses[:MOST_TRACED]:
        limits = miss.limits
        key = limits.case, miss.probe
        if key not in tracers:
            if len(tracers) == MOST_PATHS:
                continue
            tracers[key] = HeadTracer(probes.definition, limits.case, probes.X[miss.probe])
        path = tracers[key].path_to(int(limits.elements[0]), float(limits.bound[0]))
        if path is None:
            continue
        if len(probes.definition.model.cases) == 1:
            path = path._replace(load="")
        greatest = "".join(each.id for each in path.losses[:1])
        paths.setdefault(greatest, path)
    return list(paths.values())[:MOST_PATHS]
