"""What the `observe` op does with each kind of evidence."""
