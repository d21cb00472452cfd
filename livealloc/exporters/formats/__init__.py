"""One file for each value of `export --format`, each with an `EXPORTER`."""
