"""Search operators that know hydraulics, for ants and for pymoo's genetic algorithms."""

from wds_problems.search.sizing import HydraulicRepair, HydraulicSearch

__all__ = ["HydraulicRepair", "HydraulicSearch"]
