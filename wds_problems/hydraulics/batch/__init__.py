"""The batch engine: EPANET's hydraulics for eight designs at a time. It starts in `engine`."""
