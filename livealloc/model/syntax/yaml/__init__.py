"""YAML: one parser, whose events are built into a model's `data` or into other tools' `nodes`."""
