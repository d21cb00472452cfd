"""Results as text for a person. Nothing here prints, or calls the service."""
