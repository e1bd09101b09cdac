"""The hydraulic search for the pipes of a steady network, on cost and resilience.

It starts in `method`. docs/hydraulic_search.md has its equations.
"""
