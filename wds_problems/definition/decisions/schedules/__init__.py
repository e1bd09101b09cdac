"""How pumps and valves are run through the day."""
