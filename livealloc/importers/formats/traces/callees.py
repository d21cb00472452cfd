"""Whom a call went to when no span answers it: a service that is down or is not traced."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from functools import lru_cache

from livealloc.importers.architecture import Architecture, folded
from livealloc.importers.formats.traces.names import as_name
from livealloc.importers.formats.traces.spans import Peer

OTHER_HOSTS = "(other hosts)"
_MOST_UNTRACED = 200
_NUMERIC = re.compile(r"(localhost|[\d.]+)(:\d+)?|.*:.*:.*")
_AFFIXES = re.compile(r"[-_.]|(?<=.)(service|svc)$")
_PORT = re.compile(r":\d+$")
# `cart.shop`, `cart.shop.svc.cluster.local` and their kin begin with the service's name.
_IN_CLUSTER = re.compile(r"[^.]+\.[^.]+|.*\.(svc|local|internal|consul)\.?")


class Callees:
    def __init__(
        self,
        services: Collection[str],
        answers: Mapping[tuple[Peer, str], int],
        architecture: Architecture,
    ) -> None:
        # Where other files know a service by another name, such as its workload's, that one counts.
        self.modules = {name: declared_as(name, architecture) or name for name in services}
        # The workloads that no service is, by their stems; and the names that were taken for one.
        self._free: dict[str, list[str]] = defaultdict(list)
        self.guessed: dict[str, str] = {}
        for name in architecture.declared.keys() - self.modules.values():
            if architecture.declared[name].workload:
                self._free[_stem(name)].append(name)
        for name in sorted(n for n in services if self.modules[n] not in architecture.declared):
            self.modules[name] = self._guess(name) or name
        self._architecture = architecture
        self._known = {folded(name): self.modules[name] for name in sorted(services)}
        answered: dict[object, Counter[str]] = defaultdict(Counter)
        addresses: dict[str, Counter[str]] = defaultdict(Counter)
        for (peer, service), count in sorted(answers.items()):
            address, _, rpc = peer
            for key in (peer, ("rpc", rpc), ("address", address)):
                if service and (key is peer or key[1]):
                    answered[key][self.modules[service]] += count
            if rpc and address and not _NUMERIC.fullmatch(address):
                addresses[rpc][address] += count
        self._answered = {key: names.most_common(1)[0][0] for key, names in answered.items()}
        self._addresses = {rpc: names.most_common(1)[0][0] for rpc, names in addresses.items()}
        self._name = lru_cache(maxsize=4096)(self._find)
        self.traced = set(self.modules.values())
        untraced = Counter[str]()
        for (peer, service), count in sorted(answers.items()):
            if not service and (name := self._name(peer)) not in self.traced:
                untraced[name] += count
        self._kept = self.traced | {name for name, _ in untraced.most_common(_MOST_UNTRACED)}

    def name(self, peer: Peer) -> str:
        return name if (name := self._name(peer)) in self._kept else OTHER_HOSTS

    def _find(self, peer: Peer) -> str:
        address, other, rpc = peer
        for key in (peer, ("rpc", rpc), ("address", address)):
            if key in self._answered:
                return self._answered[key]
        if not address or _NUMERIC.fullmatch(address):
            address = self._addresses.get(rpc) or other or rpc.rpartition(".")[2] or address
        if _NUMERIC.fullmatch(address):
            return as_name(address)
        host = _PORT.sub("", address)
        labels = host.split(".")
        shorter = [".".join(labels[:2]), labels[0]] if _IN_CLUSTER.fullmatch(host) else []
        for name in (host, *shorter):
            if known := self._known.get(folded(name)) or declared_as(name, self._architecture):
                return known
        name = as_name(labels[0] if "svc" in labels[2:3] else host)
        return self._guess(name) or name or OTHER_HOSTS

    def _guess(self, name: str) -> str | None:
        if len(self._free.get(stem := _stem(name), ())) == 1:
            self.guessed[name] = self._free.pop(stem)[0]
        return self.guessed.get(name)


def _stem(name: str) -> str:
    return _AFFIXES.sub("", folded(name))


def declared_as(name: str, architecture: Architecture) -> str | None:
    meant = architecture.meant_by(name)
    return meant[0] if len(meant) == 1 and meant[0] in architecture.declared else None
