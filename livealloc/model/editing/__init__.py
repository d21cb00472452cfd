"""What ops edit a document with: a copy-on-write draft, and edits that keep it consistent."""
