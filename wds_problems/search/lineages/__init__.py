"""Several searches at once, which now and then share their best.

Each `Lineage` runs a method on engines of its own, a `Stint` at a time. `method` deals the stints
out to a `Crew`, and passes all that they have evaluated on to the algorithm.
"""
