"""From blocks to trees of independent parts, and the scoring of those."""
