"""From bytes to plain data: encodings, YAML, and the line of each key."""
