"""Many runs of many algorithms, with statistics and reports."""

from pymoo_aco.study.compare import compare, sweep
from pymoo_aco.study.results import Study
from pymoo_aco.study.rivals import rival

__all__ = ["Study", "compare", "rival", "sweep"]
