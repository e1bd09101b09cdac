"""Text in and out: network files, tables, price lists and profiles."""
