"""What livealloc is measured against. None of it shares code with livealloc."""
