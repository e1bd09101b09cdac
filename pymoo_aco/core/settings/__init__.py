"""An algorithm's keywords: which it takes, who holds them, and how they are assigned and tuned."""
