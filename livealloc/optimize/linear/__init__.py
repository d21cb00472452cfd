"""Whole numbers as an integer linear programme, and the bridge to HiGHS."""
