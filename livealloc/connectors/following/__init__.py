"""From a reading of the metrics to a change of a live model."""
