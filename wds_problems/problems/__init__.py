"""The pymoo problems, and the project files that describe them."""
