"""What may be chosen: `decision.Decision`, one file for each kind of it, and their list."""
