"""Which Services each workload calls, as far as its configuration names them."""

from collections import defaultdict
from functools import cache

from livealloc.display.text import some_of
from livealloc.importers.addresses import (
    TELEMETRY_PORTS,
    Mention,
    is_for_telemetry,
    mentions,
    sole_host,
)
from livealloc.importers.formats.kubernetes.cluster import Cluster, Service, Workload
from livealloc.importers.formats.kubernetes.configuration import Configuration, Value

_REMEDY = "Where requests need one, name it in the annotation livealloc/depends-on"


class Calls:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        # Many workloads mount the same large file.
        self._named = cache(self._services_in)
        self._service_at = cache(cluster.service_at)
        self._unknown: dict[str, str] = {}
        # For each workload, the Services that it calls and where each is named.
        self.made: dict[Workload, dict[Service, str]] = defaultdict(dict)
        self.telemetry: set[Service] = set()
        configuration = Configuration(cluster.objects)
        for workload in cluster.workloads:
            for value in configuration.values(workload):
                self._read(workload, value)
        lacking = {
            "these hosts are no Service of these files, so are left out": self._unknown.values(),
            "these ConfigMaps are not in the files, so their calls are unknown": sorted(
                configuration.missing_maps
            ),
            "these addresses are in Secrets, which are not read": sorted(
                configuration.secret_addresses
            ),
        }
        cluster.warnings += [
            f"{what}: {some_of(names)}. {_REMEDY}" for what, names in lacking.items() if names
        ]

    def _read(self, workload: Workload, value: Value) -> None:
        namespace = workload.manifest.namespace
        is_telemetry = not value.is_file and is_for_telemetry(value.key)
        named = self._named(namespace, value.key, value.text)
        for service, port in named:
            # A workload that names its own Service looks for its peers.
            if workload in service.backends:
                continue
            if is_telemetry or port in TELEMETRY_PORTS:
                self.telemetry.add(service)
            else:
                self.made[workload].setdefault(service, value.origin)
        host = None if named or is_telemetry else sole_host(value.key, value.text)
        if host and host != "localhost" and not self._service_at(host, namespace):
            self._unknown.setdefault(host, f"{host} ({value.origin} of {workload.module})")

    def _services_in(self, namespace: str, key: str, text: str) -> list[tuple[Service, str | None]]:
        return [
            (self._behind(service), mention.port)
            for mention in mentions(key, text, lambda host: self._service_at(host, namespace))
            if (service := self._service_at(mention.host, namespace)) and _is_call(mention, service)
        ]

    def _behind(self, service: Service) -> Service:
        """An ExternalName may stand for a Service of another namespace."""
        host = service.manifest.spec["externalName"].text()
        return (".svc" in host and self._service_at(host, service.manifest.namespace)) or service


def _is_call(mention: Mention, service: Service) -> bool:
    """A Service's name alone is as often that of a database, a user or a mode."""
    if mention.is_address or ".svc" in mention.host:
        return True
    return mention.port in service.ports or (mention.is_joined and service.is_headless)
