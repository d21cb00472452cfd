"""A write's way from its arrival to its commit: ordered, validated, stored and acknowledged."""
