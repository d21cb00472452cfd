"""Statistics of failure data, in plain Python: the service's event loop imports no numerics."""
