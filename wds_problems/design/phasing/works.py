"""A design's works: what each changes, what it costs, and which lie side by side."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wds_problems.definition.decisions.choice import Choice
from wds_problems.definition.decisions.decision import SharedCost, Variable, by_decision
from wds_problems.definition.decisions.new.valves import PricesBySize
from wds_problems.definition.decisions.standby import Station
from wds_problems.definition.definition import SITES, Definition
from wds_problems.hydraulics.model.links import NO_SETTING
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.programmes import TriggerLevels


class Job(NamedTuple):
    """What is built in one step: these `variables`, by their positions, take the design's options.

    `choices` are those that change something. `cost` is without that of its `sites`.
    """

    variables: list[int]
    choices: list[Choice]
    cost: float
    sites: frozenset[int] = frozenset()


class BillOfWorks(NamedTuple):
    """All that a design pays for, other than pumping and the fixed cost.

    opening: what holds from the start, such as schedules. It may be empty.
    jobs: one for each other variable that changes.
    site_cost: paid with the first job on each site.
    unchanged: what is paid for elements that stay as they are.
    """

    opening: Job
    jobs: list[Job]
    site_cost: float
    unchanged: float

    def spent(self, built: np.ndarray) -> np.ndarray:
        """For each row of `built[stage, job]`."""
        total = built @ np.array([job.cost for job in self.jobs])
        if not self.site_cost:
            return total
        on_site = defaultdict(list)
        for index, job in enumerate(self.jobs):
            for site in job.sites:
                on_site[site].append(index)
        for jobs in on_site.values():
            total[built[:, jobs].any(axis=1)] += self.site_cost
        return total


def bill_of_works(definition: Definition, x: np.ndarray, site_of: Mapping[str, int]) -> BillOfWorks:
    """A joint cost, other than the sites', is shared among the jobs that it may come from."""
    opening = []
    jobs = []
    for decision, variables in by_decision(definition.variables):
        groups = [variables]
        if decision.has_tables:
            groups = [[variable] for variable in variables]
        for group in groups:
            choices = list(definition.choices(group, x))
            job = _job(definition, group, x, choices, site_of)
            if job.choices and _holds_from_start(group[0], definition.model):
                opening.append(job)
            elif job.choices:
                jobs.append(job)
    joint = {name: float(cost[0]) for name, cost in definition.joint_costs(x[:, None]).items()}
    whole = definition.costs[np.arange(len(x)), x].sum() + sum(joint.values())
    site_cost = joint.pop(SITES, 0.0) / max(len(set(site_of.values())), 1)
    for shared in definition.shared_costs:
        cost = float(shared.of(x[:, None])[0]) * definition.context.annuity.factor(shared.asset)
        own = [job for job in jobs if _buyers(shared).intersection(job.variables)]
        if own:
            jobs = [job for job in jobs if not _buyers(shared).intersection(job.variables)]
            jobs.append(joined([*own, Job([], [], cost)]))
            joint[shared.name] -= cost
    for name, cost in joint.items():
        jobs = _sharing(definition, jobs, name, cost)
    sites = {site for job in jobs for site in job.sites}
    in_jobs = sum(job.cost for job in [*opening, *jobs]) + site_cost * len(sites)
    return BillOfWorks(joined(opening), jobs, site_cost, float(whole - in_jobs))


def _job(
    definition: Definition,
    variables: list[Variable],
    x: np.ndarray,
    choices: list[Choice],
    site_of: Mapping[str, int],
) -> Job:
    positions = [each.position for each in variables]
    changes = [each for each in choices if each.is_change]
    pipes = [each.id for each in changes if each.kind == "pipe"]
    sites = frozenset(site_of[name] for name in pipes if name in site_of)
    return Job(positions, changes, float(definition.costs[positions, x[positions]].sum()), sites)


def _holds_from_start(variable: Variable, model: Model) -> bool:
    """A schedule, and a new tank that it goes by.

    Also a valve that the file holds open or shut, which no table can say.
    """
    network = model.network
    if not variable.decision.has_tables:
        return True
    if variable.kind == "tank":
        watched = {each.tank for each in model.programmes if isinstance(each, TriggerLevels)}
        tanks = {network.node_index[name] for name in variable.ids}
        return bool(tanks & watched & network.risers.keys())
    if variable.kind != "valve":
        return False
    old = [network.link_index[name] for name in variable.ids if name not in network.new.valves]
    return any(network.settings[link] == NO_SETTING for link in old)


def _buyers(shared: SharedCost) -> set[int]:
    """The variables that incur it. They make one job, as a station buys its generator once."""
    if isinstance(shared, Station):
        return {each.standby_variable for each in shared.demands}
    if isinstance(shared, PricesBySize):
        return {shared.valve_variable}
    return set()


def _sharing(definition: Definition, jobs: list[Job], name: str, cost: float) -> list[Job]:
    """By their costs, among the jobs of the decisions of this table; or else among the pipes'."""
    variables = [definition.variables[job.variables[0]] for job in jobs]
    shares = np.array([each.decision.table == name for each in variables], bool)
    if not any(each.decision.table == name for each in definition.variables):
        shares = np.array([each.is_pipe_size for each in variables], bool)
    if not shares.any():
        return jobs
    weights = np.where(shares, [job.cost for job in jobs], 0.0)
    if not weights.any():
        weights[shares] = 1.0
    parts = (cost * weights / weights.sum()).tolist()
    return [job._replace(cost=job.cost + part) for job, part in zip(jobs, parts, strict=True)]


def joined(jobs: Sequence[Job]) -> Job:
    return Job(
        [variable for job in jobs for variable in job.variables],
        [choice for job in jobs for choice in job.choices],
        float(sum(job.cost for job in jobs)),
        frozenset(site for job in jobs for site in job.sites),
    )


def packaged(jobs: list[Job], count: int, network: Network) -> list[Job]:
    """As so many jobs, each of those that follow one another on a walk through the network."""
    if len(jobs) <= count:
        return jobs
    rank = _walk_through(network)
    places = []
    for job in jobs:
        first = job.choices[0]
        if first.is_node:
            places.append(rank[network.node_index[first.id]])
        else:
            places.append(rank[network.ends[network.link_index[first.id]]].max())
    parts = np.array_split(np.argsort(places, kind="stable"), count)
    return [joined([jobs[index] for index in part]) for part in parts]


def _walk_through(network: Network) -> np.ndarray:
    """Each node's place in a depth-first walk from the sources."""
    from scipy.sparse import csgraph, csr_array

    n_nodes = len(network.node_ids)
    sources = np.arange(network.n_junctions, n_nodes)
    from_root = np.column_stack([np.full(len(sources), n_nodes), sources])
    pairs = np.vstack([network.ends, from_root]).astype(np.int32)
    graph = csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(n_nodes + 1,) * 2)
    order = csgraph.depth_first_order(graph, n_nodes, directed=False, return_predecessors=False)
    rank = np.full(n_nodes + 1, n_nodes + 1)
    rank[order] = np.arange(len(order))
    return rank
