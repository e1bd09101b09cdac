"""What an engine is given and what it returns, in SI units."""
