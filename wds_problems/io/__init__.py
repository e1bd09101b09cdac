"""Network, catalogue and project files in; results out."""
