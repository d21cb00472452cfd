"""Other tools' files, read into an architecture, then drafted as a model or synced into one."""
