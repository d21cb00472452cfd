"""Logs of failures found in testing, and the growth curves that fit them."""
