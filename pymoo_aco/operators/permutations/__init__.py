"""Tours, and the compiled loops that build and improve permutations."""
