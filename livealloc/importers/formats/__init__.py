"""One file or folder for each format, each with an `IMPORTER`."""
