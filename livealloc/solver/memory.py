"""What a solver remembers between revisions, and its stored form."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import msgpack
import numpy as np

from livealloc.problem.arrays import Floats
from livealloc.search.warm import Prices, Retained
from livealloc.solver.settled import Claims, Scored, Settled
from livealloc.stability.baseline import Baseline

# Stored with every population. Every earlier format must still be read.
_FORMAT = 2


@dataclass(frozen=True)
class Memory:
    retained: Retained | None = None
    baseline: Baseline | None = None
    settled: Settled | None = None

    def renamed(self, renames: Mapping[str, str]) -> "Memory":
        """For the next revision, which has yet to settle."""
        return Memory(
            self.retained and self.retained.renamed(renames),
            self.baseline and self.baseline.renamed(renames),
        )

    def to_bytes(self) -> bytes:
        stored: dict[str, object] = {"format": _FORMAT}
        if (retained := self.retained) is not None:
            stored["retained"] = {
                "keys": retained.keys,
                "plans": len(retained.genes),
                "genes": _packed(retained.genes),
                "prices": retained.prices and asdict(retained.prices),
            }
        if (baseline := self.baseline) is not None:
            stored["baseline"] = {
                "revision": baseline.revision,
                "feasible": baseline.feasible,
                "names": baseline.names,
                "modules": _packed(
                    np.stack([baseline.kinds, baseline.continuous_choice, baseline.replicas])
                ),
                "options": baseline.options,
                "counts": _packed(baseline.counts),
            }
        if (settled := self.settled) is not None:
            genes, values = settled.joined()
            stored["settled"] = {
                "digest": settled.digest,
                "keys": settled.keys,
                "plans": len(genes),
                "genes": _packed(genes),
                "values": _packed(values),
                "place": settled.place,
                **settled.claims._asdict(),
            }
        return bytes(msgpack.packb(stored))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Memory":
        """Raises ValueError where the bytes are not a saved memory."""
        try:
            stored = msgpack.unpackb(data)
            if stored["format"] not in _PRICE_READERS:
                raise ValueError(f"format {stored['format']} is unknown")
            retained, baseline = stored.get("retained"), stored.get("baseline")
            return cls(
                None if retained is None else _read_retained(retained, stored["format"]),
                None if baseline is None else _read_baseline(baseline),
                _read_settled(stored["settled"]) if "settled" in stored else None,
            )
        except (KeyError, TypeError, AttributeError, ValueError, msgpack.UnpackException) as error:
            raise ValueError(f"not a saved population: {error}") from error


def _read_retained(kept: dict[str, Any], format_: int) -> Retained:
    genes = _unpacked(kept["genes"], kept["plans"], len(kept["keys"]))
    if not len(genes):
        raise ValueError("it has no plans")
    prices = _PRICE_READERS[format_](kept["prices"]) if kept["prices"] else None
    return Retained([str(key) for key in kept["keys"]], genes, prices)


def _read_prices(kept: dict[str, Any]) -> Prices:
    worth = {str(name): float(price) for name, price in kept["worth"].items()}
    return Prices(str(kept["objective"]), worth)


def _read_marked_prices(kept: dict[str, Any]) -> Prices | None:
    """Format 1 lists the objective among the prices, and marks it with a price of -1."""
    worth = {name: price for name, price in kept.items() if price != -1}
    marked = kept.keys() - worth.keys()
    return _read_prices({"objective": marked.pop(), "worth": worth}) if len(marked) == 1 else None


_PRICE_READERS = {1: _read_marked_prices, _FORMAT: _read_prices}


def _read_baseline(kept: dict[str, Any]) -> Baseline:
    names, options = ([str(name) for name in kept[key]] for key in ("names", "options"))
    if not names:
        raise ValueError("its last plan has no modules")
    kinds, continuous_choice, replicas = _unpacked(kept["modules"], 3, len(names))
    counts = _unpacked(kept["counts"], len(options)).astype(np.intp)
    revision, feasible = int(kept["revision"]), bool(kept["feasible"])
    return Baseline(
        revision,
        feasible,
        names,
        kinds,
        continuous_choice,
        replicas.astype(np.intp),
        options,
        counts,
    )


def _read_settled(kept: dict[str, Any]) -> Settled:
    keys, place, bound = [str(key) for key in kept["keys"]], kept["place"], kept["bound"]
    genes = _unpacked(kept["genes"], kept["plans"], len(keys))
    # These may be infinite, and are checked when they are used.
    values = np.frombuffer(kept["values"], "<f8").reshape(len(genes), -1)
    if len(genes) < 2 or place not in (range(len(genes) - 2) or [None]):
        raise ValueError("its last plan is not on its front")
    bound = None if bound is None else float(bound)
    claims = Claims(bool(kept["proven"]), bound, float(kept["given_up"]), bool(kept["finished"]))
    return Settled(bytes(kept["digest"]), keys, [Scored(genes, values)], place, claims)


def _packed(numbers: np.ndarray) -> bytes:
    return numbers.astype("<f8").tobytes()


def _unpacked(data: bytes, *shape: int) -> Floats:
    numbers = np.frombuffer(data, "<f8").reshape(shape)
    if not np.isfinite(numbers).all():
        raise ValueError("its plans are damaged")
    return numbers
