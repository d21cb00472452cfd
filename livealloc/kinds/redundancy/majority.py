"""`need: majority`: a quorum, as of etcd or ZooKeeper."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from livealloc.errors import KeyPath
from livealloc.fields.checker import Checker, Key, shown
from livealloc.fields.records import declare
from livealloc.fields.values import Choice
from livealloc.kinds.formulas import ArrayModule, Numbers
from livealloc.kinds.redundancy.base import Redundancy
from livealloc.kinds.redundancy.k_out_of_n import KOutOfN


class _TheWord(Choice):
    def read(self, check: Checker, value: object, path: KeyPath, key: Key) -> str | None:
        if value == "majority":
            return "majority"
        forms = "a whole number with no quotes, majority, or {load, capacity}"
        hint = check.suggestion(value, self.among) or f"; write {forms}"
        check.fail((*path, key), f"{shown(value)} is not known{hint}")
        return None


@dataclass(frozen=True, slots=True)
class Majority(Redundancy):
    """⌊n/2⌋ + 1 of the n planned replicas must work, so four are worse than three."""

    kind = "majority"
    mixes = need_grows = need_is_derived = True
    combine = staticmethod(KOutOfN.combine)

    need: str = declare(_TheWord(["majority"]))

    @classmethod
    def asked_for(cls, module: Mapping[str, Any]) -> bool:
        return isinstance(module.get("need"), str)

    @staticmethod
    def needed(xp: ArrayModule, planned: Numbers, fewest: Numbers) -> Numbers:
        return planned // 2 + 1
