"""What the batch engine does not model, so that a network with it goes to EPANET."""

from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.operations import NO_STATUS, Measure, Premise
from wds_problems.hydraulics.physics.zones import components


def unsupported_features(model: Model) -> list[str]:
    """In words, what the network has that the batch engine does not model."""
    network = model.network
    features = []
    if not _is_connected(network):
        features.append("nodes with no path to a source")
    if any(tokens[0].upper() == "RQTOL" for _, tokens in network.inp.rows("OPTIONS")):
        features.append("the option RQTOL")
    if any(_is_unsupported(network, premise) for premise in network.premises):
        features.append("a rule on a pipe's setting or a node's status")
    return features


def _is_connected(network: Network) -> bool:
    n_nodes = len(network.node_ids)
    return not components(n_nodes, network.ends, range(network.n_junctions, n_nodes)).any()


def _is_unsupported(network: Network, premise: Premise) -> bool:
    if premise.is_on_link:
        return premise.measure == Measure.SETTING and network.is_pipe[premise.element]
    return premise.status != NO_STATUS
