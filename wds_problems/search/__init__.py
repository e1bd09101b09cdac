"""The hydraulic search. docs/hydraulic_search.md has its equations.

`sizing` is the way in. It chooses between two methods, `annealing` and `descent`, which are built
on the parts in this folder. Files with compiled code take their array types from an `arrays`
module and never import a `tables` module, which builds those arrays from a definition: a kernel is
compiled again whenever anything that its file imports has changed.
"""
