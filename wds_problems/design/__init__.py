"""The answer: one evaluated design, its cautions, its file and its words."""
