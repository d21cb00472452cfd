"""What a plan can decide about one replica: nothing, its reliability, or its hours of testing."""
