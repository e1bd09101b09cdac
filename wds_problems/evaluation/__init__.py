"""Many designs at once: their objectives, violations and faults."""
