"""The rules of practice, from a network's rows and plain EPANET's flows, in no code of ours."""

from collections import defaultdict

import networkx as nx

LINKS = ("PIPES", "PUMPS", "VALVES")


def _links_at(rows):
    found = defaultdict(list)
    for section in LINKS:
        for row in rows.get(section, ()):
            for node in row[1:3]:
                found[node].append((section, row))
    return found


def _sources(rows):
    wells = {row[0] for row in rows["JUNCTIONS"] if row[2] < 0}
    return wells | {row[0] for each in ("RESERVOIRS", "TANKS") for row in rows.get(each, ())}


def mains(rows, names):
    """The unbranched runs of these pipes, as sets."""
    graph = nx.Graph()
    graph.add_nodes_from(names)
    for node, links in _links_at(rows).items():
        ids = [row[0] for _, row in links]
        if len(ids) == 2 and set(ids) <= set(names) and node not in _sources(rows):
            graph.add_edge(*ids)
    return list(nx.connected_components(graph))


def sites(rows, worked):
    """Each as (ids, length)."""
    pipes = [row for row in rows["PIPES"] if row[0] in worked]
    found = []
    for nodes in nx.connected_components(nx.Graph([row[1:3] for row in pipes])):
        own = [row for row in pipes if row[1] in nodes]
        found.append(({row[0] for row in own}, sum(row[3] for row in own)))
    return found


def size_changes(rows, laid):
    """Bores that differ here do so by more than the 5% that would make them one size."""
    count = 0
    for node, links in _links_at(rows).items():
        pipes = [row for section, row in links if section == "PIPES" and row[7] != "Closed"]
        new = {round(row[4], 2) for row in pipes if row[0] in laid}
        old = {round(row[4], 2) for row in pipes if row[0] not in laid}
        if new and node not in _sources(rows):
            count += len(new - old) - (not old)
    return count


def reversals(rows, laid, todays_bores, flow):
    """`flow` is by id, and 0 for a link that is still."""
    found = set()
    for node, links in _links_at(rows).items():
        leaving = [row for _, row in links if flow[row[0]] * (1 if row[1] == node else -1) > 0]
        feeding = [(section, row) for section, row in links if flow[row[0]] and row not in leaving]
        if not feeding or node in _sources(rows) or any(each != "PIPES" for each, _ in feeding):
            continue
        widest = max(row[4] for _, row in feeding)
        widest_today = max(todays_bores.get(row[0], 0) for _, row in feeding)
        for row in leaving:
            if row in rows["PIPES"]:
                bore = row[4] if row[0] in laid else min(row[4], widest_today)
                found |= {row[0]} if bore > 1.05 * widest else set()
    return found
