"""What the commands that talk to a service share."""
