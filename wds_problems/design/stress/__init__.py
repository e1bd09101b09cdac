"""The stress test of one design: the days that follow, a fine step, more demand, and water age."""
