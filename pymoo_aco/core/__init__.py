"""What makes a variant a pymoo algorithm: its budget, evaluation, ask and tell, and settings."""
