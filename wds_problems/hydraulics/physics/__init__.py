"""The laws of pipes, pumps and tanks, and what both engines keep of each step."""
