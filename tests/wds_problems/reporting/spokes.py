"""A branched network without coordinates."""

import random


def three_spokes(n_pipes):
    """Three long mains from one junction, each with many side branches."""
    chance = random.Random(1)
    lines = ["[JUNCTIONS]", *(f"J{node} {20 + node % 7} 0.4" for node in range(n_pipes))]
    lines += ["[RESERVOIRS]", "R 75", "[PIPES]", "P0 R J0 100 250 130"]
    for node in range(1, n_pipes):
        parent = max(node - 3 * chance.choice([1, 1, 1, 2, 4]), 0)
        lines.append(f"P{node} J{parent} J{node} {chance.randint(40, 300)} 250 130")
    return "\n".join([*lines, "[OPTIONS]", "Units LPS"])
