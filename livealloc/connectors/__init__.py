"""Other running systems, read as they run, and the changes that keep a live model in step."""

# Starts the key of a change that has only measurements, which a pulled file may be pushed over.
MEASURED = "measured-"
