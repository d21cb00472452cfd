"""Names for programs and modules, from the text in spans."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import TypeVar

from livealloc.fields.names import MAX_NAME_LENGTH, name_fault

Key = TypeVar("Key", bound=Hashable)

ID = "{id}"
OTHER = "(other)"
_IDS = re.compile(
    r"""(?<![^\W_])(?:
        [0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}   # a UUID
      | (?<=[/=#])\d+(?:[-.]\d+)*(?=$|[/;,\s])        # a step of a path that is a number or a date
      | (?<![:.])\d{4,}                               # any long number but a port
      | (?=[a-f]*\d)[0-9a-f]{8,}                      # a hash
      | (?<=/)(?-i:(?=[A-Z]*\d)[A-Z\d]{8,})           # a product code
      | (?<=/)(?=(?:[a-z]*\d+[a-z]){2})[a-z\d]{8,}    # letters and digits in turn
      | (?<=/)[^/\s@]+@[^/\s@]+                       # an email address
    )(?![^\W_])""",
    re.IGNORECASE | re.VERBOSE,
)
_QUERY = re.compile(r"(/\S*?)\?\S*")
_MOST_PROGRAMS = 100
_LEAST_SHARE = 0.001
# A service with more operations than this has ids in them that were not recognised.
_MANY, _SELDOM = 20, 5
_MOST_COUNTED = 50_000


@lru_cache(maxsize=4096)
def as_name(text: str) -> str:
    """Nobody can mend the names in old traces, so what a name cannot hold is replaced."""
    name = unicodedata.normalize("NFC", " ".join(text.split())).replace("|", "/")
    name = "".join(
        letter if letter.isprintable() or not name_fault(letter) else "_" for letter in name
    )
    return name[:MAX_NAME_LENGTH].rstrip()


@lru_cache(maxsize=4096)
def without_ids(operation: str) -> str:
    return _IDS.sub(ID, _QUERY.sub(r"\1", operation))


def count_within_bounds(counts: Counter[Key], key: Key, count: int = 1) -> None:
    """Past so many keys the rarer half is forgotten, so only the frequent ones can be trusted."""
    counts[key] += count
    if len(counts) > _MOST_COUNTED:
        for rare, _ in counts.most_common()[_MOST_COUNTED // 2 :]:
            del counts[rare]


def frequent_operations(requests: Mapping[tuple[str, str], int]) -> set[tuple[str, str]]:
    """Of services and their operations: those that get a program of their own."""
    least, variety = _LEAST_SHARE * sum(requests.values()), Counter(key[0] for key in requests)
    ranked = sorted(requests, key=lambda key: (-requests[key], key))[:_MOST_PROGRAMS]
    frequent = {
        key
        for key in ranked
        if requests[key] >= max(least, _SELDOM if variety[key[0]] > _MANY else 0)
    }
    rare = defaultdict(list)
    for key in requests.keys() - frequent:
        rare[key[0]].append(key)
    # Gathering a single operation would only lose its name.
    return frequent | {keys[0] for keys in rare.values() if len(keys) == 1}
