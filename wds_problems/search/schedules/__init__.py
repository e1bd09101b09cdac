"""The search for schedules. `method.py` has its class."""
