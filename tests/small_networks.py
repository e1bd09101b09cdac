"""Writing small networks in a few lines, and asking what their designs come to."""

import itertools

import numpy as np

SIZES = {50: 40, 80: 58, 100: 70, 150: 102, 200: 142, 250: 190, 300: 245}


def text_of(**sections):
    """Rows are parted by commas."""
    sections["options"] = f"Units LPS, {sections.get('options', '')}"
    return "\n".join(f"[{k.upper()}]\n" + v.replace(", ", "\n") for k, v in sections.items()) + "\n"


def cheapest(problem):
    X = np.array(list(itertools.product(*(range(int(n) + 1) for n in problem.xu))))
    F, G = problem.evaluate(X)
    design = problem.design(X[np.where((G <= 0).all(axis=1), F[:, 0], np.inf).argmin()])
    assert design.feasible
    return design


def violation(problem, x):
    return np.maximum(problem.evaluate(np.array(x, float))[1], 0).sum()


def said(design):
    return {caution.kind: str(caution) for caution in design.cautions}


def friction(litres, millimetres, metres, roughness=130):
    """Hazen-Williams' loss of head, by hand."""
    conveyance = roughness**1.852 * (millimetres / 1000) ** 4.871
    return 10.667 * metres * (litres / 1000) ** 1.852 / conveyance


def tower(diameter=12, level=5, **more):
    """A reservoir at 60 m feeds a tank at 40 m by gravity, and that a town of 10 L/s at 10 m."""
    sections = {
        "junctions": "In 0 0, A 10 10",
        "reservoirs": "R 60",
        "tanks": f"T 40 {level} 0 8 {diameter} 0",
        "pipes": "Feed R In 1000 150 130, Riser In T 1 300 130, Main T A 500 150 130",
        "times": "Duration 24",
    }
    return text_of(**sections | more)


def well_and_tank(inflow, demand="10", area=100, **more):
    """A well fills a tank at 40 m, which starts 4 m deep, and feeds a town at 10 m."""
    sections = {
        "junctions": f"Well 0 {-inflow}, A 10 {demand}",
        "tanks": f"T 40 4 0 8 {(4 * area / np.pi) ** 0.5} 0",
        "pipes": "Riser Well T 1 300 130, Main T A 500 150 130",
        "times": "Duration 24",
    }
    return text_of(**sections | more)
