"""The question: what may be chosen, under which loads, what must hold, and what is wanted."""
