"""What must hold: the limits that a user states, and the safeguards."""
