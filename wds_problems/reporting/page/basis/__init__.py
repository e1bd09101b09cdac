"""The design basis: the question that was asked, in an engineer's words."""
