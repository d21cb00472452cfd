"""Statistics of failure data, in plain Python: the service's event loop imports no numerics.

The `observe` op is replayed from the log, so what these compute is part of the stored format.
"""
