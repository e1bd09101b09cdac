"""The demands, fires and outages that a design must meet, as cases for the engines."""
