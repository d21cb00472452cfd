"""Bounds and cores for a programme with many local limits, such as a target on each program."""
