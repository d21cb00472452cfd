"""From a cluster's objects to modules, their needs and their entry points."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from livealloc.display.text import some_of
from livealloc.importers.architecture import UNREACHED, Architecture, Declaration, folded
from livealloc.importers.base import Options
from livealloc.importers.drafting.zones import ZONE_COUNT
from livealloc.importers.formats.kubernetes.calls import Calls
from livealloc.importers.formats.kubernetes.cluster import Cluster, Service, Workload
from livealloc.importers.formats.kubernetes.exposure import exposed_services
from livealloc.importers.formats.kubernetes.figures import Figures, settings_of
from livealloc.importers.formats.kubernetes.policies import allowed_calls
from livealloc.importers.formats.kubernetes.records import workload_records
from livealloc.importers.settings import Setting, apply_settings
from livealloc.kinds.zones import EVERY_ZONE
from livealloc.model.syntax.yaml.nodes import Node

# Kinds that cannot bear on a model, so that leaving them out needs no word.
_SILENT = {
    *("ServiceAccount", "Role", "RoleBinding", "ClusterRole", "ClusterRoleBinding", "Secret"),
    *("ConfigMap", "PersistentVolumeClaim", "Endpoints", "EndpointSlice", "Gateway"),
}
# Grafana's charts run one StatefulSet in each zone, and give them this label in common.
_ZONE_GROUP = "rollout-group"
_UNCALLED = "has a Service, but these files name no caller of it"


def read_kubernetes(
    documents: Sequence[Node], options: Options, architecture: Architecture
) -> None:
    cluster = Cluster(documents, architecture.warnings)
    if cluster.workloads:
        _Modules(cluster, architecture).declare(options)
    else:
        kinds = Counter(each["kind"].text() for each in documents)
        found = some_of(f"{kind} ({count})" for kind, count in sorted(kinds.items()))
        architecture.shortfalls.append(
            f"the manifests have {found}, but no Deployment, StatefulSet or DaemonSet:"
            " give the workloads' files in the same import"
        )


class _Modules:
    def __init__(self, cluster: Cluster, architecture: Architecture) -> None:
        self.cluster, self.architecture = cluster, architecture
        self.declared: dict[Workload, Declaration] = {}
        self.names = {workload.module for workload in cluster.workloads}
        self.outside: dict[Service, Declaration] = {}

    def declare(self, options: Options) -> None:
        cluster, figures = self.cluster, Figures(self.architecture, options.prices)
        for workload, record in workload_records(cluster).items():
            self.declared[workload] = declaration = figures.declare(workload)
            declaration.workload = record
            if workload.is_stopped:
                self.architecture.set_aside(declaration, "is scaled to 0 replicas")
        figures.report()
        self._pool()
        self._alias()
        self._expose()
        self._link()
        self._set_aside_unexposed()
        self._check_zones()
        for service in cluster.services.values():
            if service not in self.outside and settings_of(service.manifest):
                doubt = f"the settings of {service.manifest} have no effect: annotate its workload"
                cluster.warn(service.manifest.node, doubt)
        for declaration in (*self.declared.values(), *self.outside.values()):
            self.architecture.add(declaration)
        unread = [
            f"{kind} ({n})" for kind, n in cluster.objects.unread().items() if kind not in _SILENT
        ]
        if unread:
            cluster.warnings.append(f"these kinds are not read: {some_of(unread)}")

    def _pool(self) -> None:
        """Workloads behind one address stand in for each other, as their pods do."""
        groups = defaultdict(list)
        for workload in self.declared:
            if _ZONE_GROUP in workload.labels and not workload.is_stopped:
                groups[workload.manifest.namespace, workload.labels[_ZONE_GROUP]].append(workload)
        for place, service in self.cluster.services.items():
            if not service.is_headless and len(service.backends) > 1:
                groups[place] = service.backends
        for (namespace, name), group in sorted(groups.items(), key=lambda each: len(each[1])):
            if len(group) > 1 and not any(self.declared[each].pool for each in group):
                for workload in group:
                    self.declared[workload].pool = f"{namespace}/{name}"

    def _alias(self) -> None:
        sharing = Counter(name for _, name in self.cluster.services)
        for (namespace, name), service in self.cluster.services.items():
            if modules := [each.module for each in service.backends]:
                for alias in (f"{namespace}/{name}", *[name] * (sharing[name] == 1)):
                    self.architecture.aliases[folded(alias)] = modules
        for workload in self.declared:
            place = f"{workload.manifest.namespace}/{workload.manifest.name}"
            self.architecture.aliases[folded(place)] = [workload.module]

    def _link(self) -> None:
        calls, unserved = Calls(self.cluster), dict[str, None]()
        for workload, services in calls.made.items():
            for service, origin in services.items():
                callees = [each.module for each in service.backends]
                for callee in [self._outside(service)] if service.is_outside else callees:
                    self._need(workload, callee, origin)
                if not callees and not service.is_outside:
                    unserved[service.manifest.name] = None
        for caller, callee_workload, origin in allowed_calls(self.cluster):
            if not callee_workload.is_stopped:
                self._need(caller, callee_workload.module, origin)
        if unserved:
            self.cluster.warnings.append(
                "these Services are called, but select no running workload of these files, so are"
                f" left out: {some_of(unserved)}"
            )
        receivers = {each for service in calls.telemetry for each in service.backends}
        for workload in receivers:
            self.architecture.set_aside(self.declared[workload], "receives only telemetry")
        if names := sorted(each.module for each in receivers):
            self.cluster.warnings.append(
                f"telemetry is sent to these, which is taken as no dependency: {some_of(names)}"
            )

    def _need(self, caller: Workload, callee: str, origin: str) -> None:
        self.declared[caller].needs.add(callee)
        self.declared[caller].because.setdefault(callee, origin)

    def _outside(self, service: Service) -> str:
        """The module for what runs elsewhere, such as a managed database: one, and not priced."""
        if service not in self.outside:
            manifest = service.manifest
            name = manifest.name
            name = f"service:{manifest.namespace}/{name}" if name in self.names else name
            self.names.add(name := Setting(name, manifest.node.error).name())
            self.outside[service] = Declaration(name, figures={"max_replicas": 1, "cost": 0})
            apply_settings(settings_of(manifest), self.outside[service], self.architecture)
        return self.outside[service].name

    def _expose(self) -> None:
        for service, origin in exposed_services(self.cluster).items():
            if not service.backends:
                self.cluster.warnings.append(
                    f"{origin} leads to no running workload of these files"
                )
            for workload in service.backends:
                if self.declared[workload].entry is None:
                    self.declared[workload].entry = True
                    self.architecture.notes.append(f"{workload.module} is exposed by {origin}.")

    def _set_aside_unexposed(self) -> None:
        declared = {each.name: each for each in self.declared.values()}
        if any(
            each.entry for name, each in declared.items() if name not in self.architecture.ignored
        ):
            called = {name for each in declared.values() for name in each.needs}
            served = {each.module for s in self.cluster.services.values() for each in s.backends}
            for name, declaration in declared.items():
                reason = _UNCALLED if name in served and name not in called else UNREACHED
                self.architecture.set_aside(declaration, reason)

    def _check_zones(self) -> None:
        zones = {zone for each in self.declared.values() for zone in each.zones or ()}
        named = sorted(zones - {EVERY_ZONE})
        if EVERY_ZONE in zones and 0 < len(named) < ZONE_COUNT and not self.architecture.zone_count:
            self.cluster.warnings.append(
                f"a spread over all zones is taken to mean {some_of(named)}, as the files name no"
                " other: say how many there are with --zones N"
            )
