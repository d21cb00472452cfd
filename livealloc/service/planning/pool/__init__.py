"""The node's worker processes: which search runs on which, and which may run now.

A step is slow when it has taken 0.1 s, not counting waits for a core. A model of over 50 KB starts
on a worker of its own. A search that had to move unfinished, or a new system of a client that has
just caused a slow step, is on trial there for 0.25 s. At most `slow_steps` private workers and
what-ifs are in a slow step at once, and as many again in a long search of quick steps. The rest are
paused, which does not count against a search's `seconds`.

When what-ifs, private workers or slow steps run out, a client that has at least two more than
another gives one up. A system counts as the client that last wrote to it through this node.
"""

from livealloc.service.planning.pool.pool import Pool

__all__ = ["Pool"]
