"""`wds-design list`."""

from wds_problems.benchmarks import PLANS, PROBLEMS, best_known_cost
from wds_problems.benchmarks.networks import FROM_FILE
from wds_problems.benchmarks.pumping import PUMPING
from wds_problems.cli.algorithms import ALGORITHMS
from wds_problems.cli.failure import SUCCESS


def list_names(_: object) -> int:
    """Prints the named problems with their best known costs, and the algorithms."""
    print(f"{'problem':18}{'best known':>16}")
    for name in PROBLEMS:
        print(f"{name:18}{_best_known(name):>16}  {_note(name)}".rstrip())
    print(f"\nAlgorithms: {', '.join(ALGORITHMS)}")
    return SUCCESS


def _best_known(name: str) -> str:
    cost = best_known_cost(name)
    if not cost:
        return ""
    return f"{cost:,.10g}"


def _note(name: str) -> str:
    if name.startswith(("forced", "conveyance")):
        return "a reconstruction"
    if name == "city":
        return "our stand-in for the private network of Baker et al."
    if name in FROM_FILE:
        return "needs its .inp file: --inp or WDS_NETWORKS"
    if name in PLANS:
        return "pipes, tanks, pumps and controls; needs its .inp file: --inp or WDS_FIELD"
    if name in PUMPING:
        return "pump scheduling; needs its .inp file: --inp or WDS_FIELD"
    return ""
