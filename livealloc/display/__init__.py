"""Figures and users' text as people read them, in a terminal or an exported file."""
