"""The working copy in memory of each system: its head, its model and its latest plans."""
