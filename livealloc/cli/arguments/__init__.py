"""Ops and paths as people type them."""
