"""The ops of a change: one class for each, listed in `registry`."""
