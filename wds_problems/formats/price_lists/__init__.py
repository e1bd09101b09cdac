"""Price lists of pipes: which columns give the bore and the price, and what they mean."""
