"""A design's works, in the order in which to build them."""
