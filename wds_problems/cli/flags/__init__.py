"""Groups of flags, each with what it asks for."""
