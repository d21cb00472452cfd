"""Branch and bound for a few large branches in parallel, such as regions."""
