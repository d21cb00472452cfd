"""Which services each service needs: those that it states, and those that its settings name."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Literal

from livealloc.importers.addresses import TELEMETRY_PORTS, is_for_telemetry, mentions
from livealloc.importers.formats.compose.roles import Role, image_of
from livealloc.importers.formats.compose.values import Service, text_of, under

Kind = Literal["required", "optional", "once"]

_RUN_ONCE = "service_completed_successfully"
_CONDITIONS = ("service_started", "service_healthy", _RUN_ONCE)
# `postgres:16` is a version.
_LOWEST_PORT = 80
# Proxies that find their routes on the containers, by the image's name: the label or variable.
_ROUTES = {
    "traefik": re.compile(r"traefik\.(enable|frontend\.rule|(http|tcp)\.routers\..*)"),
    "caddy-docker-proxy": re.compile(r"caddy(_[0-9]+)?"),
    "nginx-proxy": re.compile(r"VIRTUAL_HOST"),
}


def stated(
    service: Service, known: Collection[str], is_enabled: bool
) -> Iterator[tuple[str, Kind]]:
    """Each service that this one refers to, and how."""
    for keys, value in service.items():
        kind: Kind = "required"
        match keys:
            case ("depends_on", name):
                condition = service.get((*keys, "condition"))
                required = service.get((*keys, "required"))
                if condition and condition.text not in _CONDITIONS:
                    raise condition.error(f"must be one of {', '.join(_CONDITIONS)}")
                if required and not required.truth():
                    if name not in known:
                        continue
                    kind = "optional"
                elif condition and condition.text == _RUN_ONCE:
                    kind = "once"
            case ("links" | "volumes_from", text) if not text.startswith("container:"):
                name = text.removeprefix("service:").partition(":")[0]
            case ("network_mode" | "ipc" | "pid",) if value.text.startswith("service:"):
                name = value.text.removeprefix("service:")
            case _:
                continue
        if keys[0] != "depends_on" and ("depends_on", name) in service:
            continue
        if (name := value.name(name)) in known:
            yield name, kind
        elif is_enabled:
            raise value.error(f"there is no service {name!r}: also give the file that defines it")


def awaited_jobs(service: Service) -> list[str]:
    names = under(service, "depends_on")
    return [n for n in names if text_of(service, "depends_on", n, "condition") == _RUN_ONCE]


def routing_proxy(service: Service) -> str | None:
    """The kind of proxy whose labels route requests to this service."""
    marks = under(service, "labels") | under(service, "deploy", "labels")
    if "traefik.enable" in marks and marks["traefik.enable"].text.lower() != "true":
        return None
    marks |= under(service, "environment")
    return next((kind for kind, key in _ROUTES.items() if any(map(key.fullmatch, marks))), None)


def _texts(service: Service) -> list[tuple[str, str, str]]:
    """Where an address may stand: the place for people, the variable's name, and the value."""
    texts = [(f"variable {k}", k, v.text) for k, v in under(service, "environment").items()]
    return texts + [(f"its {key}", "", text_of(service, key)) for key in ("entrypoint", "command")]


class Addresses:
    """The running services, by each name that they answer to."""

    def __init__(self, running: Mapping[str, Service], roles: Mapping[str, Role]) -> None:
        self._running, self._roles = running, roles
        # Many services share one env file.
        self._named = cache(self._services_in)
        self._hosts: dict[str, str] = {}
        self.proxies = defaultdict(list)
        for name, service in running.items():
            aliases = [keys[3] for keys in service if keys[0] == "networks" and keys[3:]]
            for host in (
                *aliases,
                text_of(service, "hostname"),
                text_of(service, "container_name"),
            ):
                self._hosts.setdefault(host.lower(), name)
            if (kind := image_of(service).rpartition("/")[2]) in _ROUTES:
                self.proxies[kind].append(name)
        self._hosts |= {name.lower(): name for name in running}

    def named_by(self, service: Service) -> Iterator[tuple[str, str]]:
        """Each service that it calls, and where that shows. A value may be secret."""
        for origin, key, text in _texts(service):
            yield from ((name, origin) for name in self._named(key, text))
        for proxy in self.proxies.get(routing_proxy(service) or "", ()):
            yield proxy, "its requests are routed by it"

    def clusters_named_by(self, service: Service) -> Iterator[tuple[str, ...]]:
        """Services that one value lists: stores of one image, or names that differ in a number."""
        for _, key, text in _texts(service):
            alike = defaultdict(set)
            for name in self._named(key, text):
                image = self._roles[name] == Role.STORE and image_of(self._running[name])
                alike[image or re.sub(r"[0-9]+", "", name)].add(name)
            yield from (tuple(sorted(names)) for names in alike.values() if len(names) > 1)

    def _services_in(self, key: str, text: str) -> list[str]:
        """A service's name alone is as often that of a database, a user or a mode."""
        names = [
            self._service_at(mention.host)
            for mention in mentions(key, text, self._service_at)
            if mention.is_address or (mention.is_joined and int(mention.port or 0) >= _LOWEST_PORT)
            if mention.port not in TELEMETRY_PORTS and not is_for_telemetry(key)
        ]
        return [name for name in names if self._roles[name] not in (Role.TELEMETRY, Role.TOOL)]

    def _service_at(self, host: str) -> str:
        return "" if host == "localhost" else self._hosts.get(host.lower().rstrip("."), "")
