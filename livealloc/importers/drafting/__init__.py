"""From an architecture to a first model."""
