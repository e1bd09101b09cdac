"""The search for master plans: pipes, equipment and controls, annealed together."""
