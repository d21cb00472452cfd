"""From a committed change to its plan: the supervision of searches, and of their workers."""
