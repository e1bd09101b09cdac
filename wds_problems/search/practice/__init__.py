"""Predicting what a move does under the rules of practice."""
