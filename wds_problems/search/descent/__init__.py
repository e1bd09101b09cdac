"""The hydraulic search over time, over many loads, and with pumps, valves and tanks.

It starts in `method`. docs/hydraulic_search.md has its equations.
"""
