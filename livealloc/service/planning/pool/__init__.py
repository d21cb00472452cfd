"""The node's worker processes: which search runs on which, and which may run now."""

from livealloc.service.planning.pool.pool import Pool

__all__ = ["Pool"]
