"""The descent for a budget, and for cost against shortfall, pressure margin or energy."""
