"""Decisions, limits and objectives, and the network `Problem` that joins them."""
