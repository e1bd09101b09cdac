"""A design study as plain, checked data, and the designs that it evaluates."""
