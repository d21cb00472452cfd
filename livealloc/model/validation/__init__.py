"""From a document to a Model, reading again only what a change touched."""
