"""For a problem that no design solves: which limits are out of reach, why, and what is nearest."""
