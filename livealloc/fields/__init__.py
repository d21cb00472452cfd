"""Typed fields: how one value of a document is read, and how it is described in a schema."""
