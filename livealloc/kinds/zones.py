"""Zones, which fail independently and take the replicas in them down.

Nobody knows where a scheduler puts the odd replicas, so the worst is assumed: the zones that are
down are always the fullest.
"""

from livealloc.fields.records import optional
from livealloc.fields.shapes import ListOf, MapOf
from livealloc.fields.values import NAME, Choice
from livealloc.kinds.formulas import ArrayModule, Numbers
from livealloc.kinds.reliability import KNOWN_RELIABILITY

EVERY_ZONE = "all"
ZONES = optional(MapOf(KNOWN_RELIABILITY), "Each zone's reliability.")
SPREAD = optional(
    Choice([EVERY_ZONE]) | ListOf(NAME, 1),
    "The zones that its replicas are spread evenly over.",
    label="Zones",
)


def survivors(xp: ArrayModule, replicas: Numbers, zones: Numbers, down: Numbers) -> Numbers:
    """What is left of replicas that are spread over `zones`, when `down` of those are."""
    return replicas - down * (replicas // zones) - xp.minimum(down, replicas % zones)
