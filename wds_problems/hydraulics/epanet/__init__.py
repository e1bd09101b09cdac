"""The binding to EPANET 2.2: its library, reading a network through it, and the engine on it."""
