"""The parts of the equations: the skeleton, and the links, demands and controls on it."""
