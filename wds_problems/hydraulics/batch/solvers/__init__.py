"""The compiled solvers: `gravity` for pipes alone, and `stepping` for everything else."""
