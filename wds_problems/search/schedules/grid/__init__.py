"""The search on a coarse grid, such as whole hours, where no switch can move a little."""
