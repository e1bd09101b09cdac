"""How a design runs its pumps: their spells, their bill, and all that in words."""
