"""What a checker is given: each load's network file, how it differs, and the fire flows."""
