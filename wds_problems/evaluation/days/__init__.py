"""The days that follow the stated period: running designs on, and judging whether they last."""
