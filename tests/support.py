"""Problems, files and an independent EPANET run that several test modules use."""

from pathlib import Path

import numpy as np
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
TOWN = ROOT / "examples" / "town"
PRICES = {80: 20, 100: 30, 150: 50, 200: 75, 300: 140}

LOOP = """[TITLE]
A loop and a branch
[JUNCTIONS]
 A  10  0
 B  12  20  ; the brewery
 C  15  15
 D  11  10
[RESERVOIRS]
 R  60
[PIPES]
 P1  R  A  800  200  120  0  Open  ; the trunk
 P2  A  B  600  150  110  2  Open
 P3  A  C  700  150  100
 P4  B  C  500  100  120  0  Open
 P5  C  D  400  100  120  0  Open
[OPTIONS]
 Units LPS
[COORDINATES]
 R 0 0
 A 1 0
 B 2 1
 C 2 -1
 D 3 -1
[END]
"""


def loop_with(extra):
    return LOOP.replace("[END]", f"{extra}\n[END]")


class Target(Problem):
    """Integers from -2 to 4, best at a known point, times `scale` plus `shift`."""

    BEST = (3, -2, 0, 1, 4, -1)

    def __init__(self, scale=1.0, shift=0.0):
        super().__init__(n_var=6, xl=-2, xu=4, vtype=int)
        self.scale, self.shift = scale, shift

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = ((X - self.BEST) ** 2).sum(axis=1) * self.scale + self.shift


class Menu(ElementwiseProblem):
    """Named variables of each kind, with both kinds of constraint. The optimum is -7."""

    def __init__(self, real=False, **kwargs):
        variables = {
            "n": Integer(bounds=(1, 6)),
            "on": Binary(),
            "dish": Choice(options=["a", "b", "c"]),
        }
        variables |= {"m": Integer(bounds=(0, 5))} | ({"x": Real(bounds=(-1, 1))} if real else {})
        super().__init__(vars=variables, n_ieq_constr=1, n_eq_constr=1, **kwargs)

    def _evaluate(self, x, out, *args, **kwargs):
        dish = {"a": 1, "b": -2, "c": 0}[x["dish"]]
        out["F"] = dish - x["n"] - x["on"] + (x.get("x", 0.3) - 0.3) ** 2
        out["G"], out["H"] = [x["n"] - 4], [x["n"] + x["m"] - 5]


def run_in_epanet(path, nodes, links=()):
    """Pressures and flows at every step of a file, through wntr's own wrapper."""
    from wntr.epanet.toolkit import ENepanet

    toolkit, pressures, flows = ENepanet(), [], []
    toolkit.ENopen(str(path), f"{path}.rpt", "")
    toolkit.ENopenH()
    toolkit.ENinitH(0)
    while True:
        toolkit.ENrunH()
        pressures.append([toolkit.ENgetnodevalue(toolkit.ENgetnodeindex(n), 11) for n in nodes])
        flows.append([toolkit.ENgetlinkvalue(toolkit.ENgetlinkindex(n), 8) for n in links])
        if not toolkit.ENnextH():
            break
    toolkit.ENcloseH()
    toolkit.ENclose()
    return np.array(pressures), np.array(flows)


def random_designs(problem, n, seed=0):
    return np.random.default_rng(seed).integers(0, problem.xu + 1, (n, problem.n_var))
