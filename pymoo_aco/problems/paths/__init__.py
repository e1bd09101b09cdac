"""Paths through a graph."""
