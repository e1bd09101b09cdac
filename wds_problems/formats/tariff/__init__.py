"""Prices of energy through a week, as users state them."""
