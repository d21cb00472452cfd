"""A module for each service of a Compose project."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from livealloc.display.text import some_of
from livealloc.importers.architecture import Architecture, Declaration, Door
from livealloc.importers.base import Options
from livealloc.importers.drafting.graph import reached
from livealloc.importers.figures import FIGURES
from livealloc.importers.formats.compose.dependencies import (
    Addresses,
    awaited_jobs,
    routing_proxy,
    stated,
)
from livealloc.importers.formats.compose.project import Project
from livealloc.importers.formats.compose.roles import (
    Role,
    answers_calls,
    image_of,
    looks_like_a_job,
    ports_of,
    role_of,
    writes_to_a_volume,
)
from livealloc.importers.formats.compose.values import LABEL_PREFIX, Service, text_of, under
from livealloc.importers.settings import Setting, apply_settings, misspelt
from livealloc.model.syntax.yaml.nodes import Node
from livealloc.tables.header import column_key

_RUNS_ONCE = "runs once"
_ASIDE = {
    Role.TELEMETRY: "only receives telemetry",
    Role.TOOL: "looks like a tool for monitoring, upkeep or testing",
}
_UNSET = {
    True: "Compose would not start without these variables, though the model can do without them",
    False: "these variables are not set, so a port or a dependency may be missed",
}
_WEB_PORTS, _USUAL_PORTS = {"80", "443"}, {"3000", "8000", "8080", "8443"}
_GATEWAY = re.compile(
    r"(?i)(^|[-_./])(gateway|edge|proxy|ingress|nginx|haproxy|kong|envoy)($|[-_.])"
)
_FRONT = re.compile(r"(?i)(^|[-_.])(web|www|ui|front(end)?)($|[-_.])")


def read_compose(documents: Sequence[Node], options: Options, architecture: Architecture) -> None:
    project = Project(documents, options)
    architecture.warnings += dict.fromkeys(project.warnings)
    for is_required, what in _UNSET.items():
        if names := sorted(name for name in project.unset if project.unset[name] == is_required):
            remedy = "Set them, or give --env-file FILE"
            architecture.warnings.append(f"{what}: {some_of(names, 5)}. {remedy}")
    named = {document.file.resolve() for document in documents}
    if unread := [
        str(path)
        for path in architecture.passed_over
        if path.resolve() not in named and not project.draws_on(path)
    ]:
        architecture.warnings.append(
            f"these are left out, as Compose reads them only if told to: {some_of(unread)}."
            " To merge one, give it as a further argument"
        )
    architecture.behind_doors |= project.services.keys()
    _Services(project, architecture).declare()


class _Services:
    def __init__(self, project: Project, architecture: Architecture) -> None:
        self.architecture, self.services = architecture, project.services
        self.stated = {
            name: dict(stated(service, self.services, project.is_enabled(service)))
            for name, service in self.services.items()
        }
        jobs = {job for service in self.services.values() for job in awaited_jobs(service)}
        self.idle = {
            name: reason
            for name, service in self.services.items()
            if (reason := _idle_reason(service, name in jobs, project.is_enabled(service)))
        }
        self.roles = {name: role_of(name, service) for name, service in self.services.items()}
        self.idle |= dict.fromkeys(self._unawaited_jobs(), _RUNS_ONCE)
        self.running = {n: service for n, service in self.services.items() if n not in self.idle}
        self.addresses = Addresses(self.running, self.roles)
        self.proxies = {name for names in self.addresses.proxies.values() for name in names}
        if all(self.roles[name] != Role.APPLICATION for name in self.running.keys() - self.proxies):
            # Here monitoring, or a database, is itself what users come for.
            self.roles |= {n: Role.APPLICATION for n, r in self.roles.items() if r != Role.STORE}
        self.calls = self._calls()
        # Of each service, the running ones that need it, and those that can do without it.
        self.users: dict[str, list[str]] = defaultdict(list)
        self.optional: set[str] = set()
        for name in self.running:
            for needed in self.calls[name]:
                self.users[needed].append(name)
            self.optional |= {n for n, kind in self.stated[name].items() if kind == "optional"}

    def _unawaited_jobs(self) -> set[str]:
        """Those that look like jobs, unless they are routed to or another has their address."""
        started = {n: service for n, service in self.services.items() if n not in self.idle}
        needed = {name for links in self.stated.values() for name in links}
        jobs = {
            name
            for name, service in started.items()
            if looks_like_a_job(name, service, name in needed) and not routing_proxy(service)
        }
        if not jobs:
            return jobs
        addresses = Addresses(started, self.roles)
        return jobs - {n for each in started.values() for n, _ in addresses.named_by(each)}

    def declare(self) -> None:
        for name, service in self.services.items():
            declaration = Declaration(name, running=name in self.running, idle=name in self.idle)
            if replicas := _replicas(service):
                declaration.figures["replicas"] = replicas
            for needed, origin in self._past_jobs(name):
                declaration.needs.add(needed)
                declaration.because |= {needed: origin} if origin else {}
            labels = under(service, "deploy", "labels") | under(service, "labels")
            self.architecture.warnings += misspelt(labels, LABEL_PREFIX, "label")
            apply_settings(_settings(labels), declaration, self.architecture)
            self._place(declaration, service)
            self.architecture.add(declaration)
            if obstacle := _obstacle_to_scaling(service):
                self.architecture.unscalable[name] = obstacle
            if self.roles[name] == Role.STORE and writes_to_a_volume(service):
                self.architecture.stateful.add(name)
            if name in self.running:
                self.architecture.clusters.update(self.addresses.clusters_named_by(service))

    def _place(self, declaration: Declaration, service: Service) -> None:
        """Tell the architecture what bears on the choice of entry points."""
        name, architecture = declaration.name, self.architecture
        role, users = (
            self.roles[name],
            {self.roles[each] for each in self.users[name]} - {Role.TOOL},
        )
        if reason := self.idle.get(name) or _ASIDE.get(role):
            architecture.sidelined[name] = reason
        elif role == Role.STORE and users == {Role.TELEMETRY}:
            architecture.sidelined[name] = "only holds telemetry"
        # A store's port is published for developers.
        elif role != Role.STORE and (door := self._door(name, service)):
            architecture.doors[name] = door
        elif name in self.optional:
            architecture.set_aside(declaration, "is an optional dependency")
        elif not users and (role == Role.STORE or answers_calls(name, service)):
            architecture.uncalled.add(name)

    def _calls(self) -> dict[str, dict[str, str]]:
        """For each service, what it needs, and where that shows unless it is stated."""
        required = {
            name: [needed for needed, kind in links.items() if kind != "optional"]
            for name, links in self.stated.items()
        }
        callers: dict[str, list[str]] = {name: [] for name in required}
        for name, needs in required.items():
            for needed in needs:
                callers[needed].append(name)
        calls = {}
        for name, service in self.services.items():
            role = self.roles[name]
            calls[name] = {
                needed: ""
                for needed in required[name]
                if self.roles[needed] != Role.TELEMETRY or role in (Role.TELEMETRY, Role.TOOL)
            }
            named = [each for each in self.addresses.named_by(service) if each[0] != name]
            # A shared env file, or a link back to the front end, names a service's own callers.
            above = reached([name], callers) if named else set()
            for needed, origin in named:
                is_plausible = role != Role.STORE or self.roles[needed] == Role.STORE
                if is_plausible and needed not in above and needed not in self.stated[name]:
                    calls[name].setdefault(needed, origin)
        return calls

    def _past_jobs(self, name: str) -> Iterator[tuple[str, str]]:
        """A service that waits for a migration needs the database, and not the migration."""
        waiting, seen = [name], {name}
        for caller in waiting:
            for needed, origin in self.calls[caller].items():
                if needed in seen:
                    continue
                seen.add(needed)
                if self.idle.get(needed) == _RUNS_ONCE:
                    waiting.append(needed)
                else:
                    yield needed, origin if caller == name else f"through the job {caller}"

    def _door(self, name: str, service: Service) -> Door | None:
        is_gateway = any(_GATEWAY.search(text) for text in (name, image_of(service)))
        is_front, ports = is_gateway or bool(_FRONT.search(name)), ports_of(service)
        if name in self.proxies and any(routing_proxy(self.running[n]) for n in self.users[name]):
            # Requests are told apart by the service that they are routed to.
            return None
        if name not in self.proxies and (proxy := routing_proxy(service)):
            return Door(f"a route of {proxy}", is_on_the_web=True, is_front=is_front)
        if not ports:
            return None
        hosts = dict.fromkeys(port.host for port in ports if port.host)
        return Door(
            f"port {'/'.join(list(hosts)[:3])}" if hosts else "a published port",
            is_fixed=any(port.host is not None for port in ports),
            is_local=all(port.is_local for port in ports),
            is_on_the_web=any(port.host in _WEB_PORTS and not port.is_local for port in ports),
            is_front=is_front,
            is_gateway=is_gateway,
            is_usual=not _USUAL_PORTS.isdisjoint(hosts),
        )


def _idle_reason(service: Service, is_awaited: bool, is_enabled: bool) -> str | None:
    if is_awaited or text_of(service, "deploy", "mode").endswith("-job"):
        return _RUNS_ONCE
    if not is_enabled:
        return "runs only under a profile that COMPOSE_PROFILES does not name"
    return "is scaled to 0" if _replicas(service) == 0 else None


def _obstacle_to_scaling(service: Service) -> str | None:
    if text_of(service, "container_name"):
        return "container_name"
    # Several replicas behind one port are Swarm's, which shares it among them.
    has_one_port = any(port.host and "-" not in port.host for port in ports_of(service))
    return "a fixed host port" if has_one_port and (_replicas(service) or 1) == 1 else None


def _replicas(service: Service) -> int | None:
    setting = service.get(("deploy", "replicas")) or service.get(("scale",))
    if setting is None or not setting.text:
        return None
    return int(setting.figure(FIGURES["replicas"])) if setting.number() else 0


def _settings(labels: dict[str, Setting]) -> dict[str, Setting]:
    return {
        column_key(key.removeprefix(LABEL_PREFIX)): value
        for key, value in labels.items()
        if key.startswith(LABEL_PREFIX)
    }
