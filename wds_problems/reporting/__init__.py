"""Result folders, reports and drawings."""
