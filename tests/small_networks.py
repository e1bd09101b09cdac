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
