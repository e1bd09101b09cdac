"""The hydraulic search. docs/hydraulic_search.md has its equations."""
