"""What a source has seen of real requests."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Tally(NamedTuple):
    """Its fields are those of the `observe` op."""

    trials: int
    failures: int
    window: str


class Journey(NamedTuple):
    """One kind of request, which becomes a program."""

    requests: Tally
    # Module → the requests that fail for each unit of its own failure rate. It may be above 1.
    impacts: dict[str, float]

    def renamed(self, names: Mapping[str, str]) -> "Journey":
        """With only the modules that `names` has, each under the name that it gives."""
        return self._replace(impacts={names[n]: x for n, x in self.impacts.items() if n in names})

    def record(self) -> dict[str, Any]:
        return self.requests._asdict() | {"impacts": dict(self.impacts)}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Journey":
        impacts = {name: float(impact) for name, impact in record["impacts"].items()}
        return cls(Tally(*(record[key] for key in Tally._fields)), impacts)
