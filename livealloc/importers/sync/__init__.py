"""From an architecture to a change of a live model."""
