"""What an engineer should know, though it breaks no limit."""
