"""A module for each service of a Compose project."""

from collections.abc import Iterator, Mapping, Sequence

from livealloc.importers.architecture import Architecture, Declaration
from livealloc.importers.base import Options
from livealloc.importers.figures import FIGURES
from livealloc.importers.formats.compose.project import LABEL_PREFIX, Project, Service
from livealloc.importers.settings import Setting, apply_settings
from livealloc.model.syntax.yaml.nodes import Node
from livealloc.tables.header import column_key

_RUN_ONCE = "service_completed_successfully"
_CONDITIONS = ("service_started", "service_healthy", _RUN_ONCE)


def read_compose(documents: Sequence[Node], options: Options, architecture: Architecture) -> None:
    """Declare the services of `documents`, merged in order as `docker compose -f` would."""
    project = Project(documents[0].file.parent, options.environment, options.encoding)
    for document in documents:
        project.merge(document)
    architecture.warnings += dict.fromkeys(project.warnings)
    services = project.services
    active = {name.strip() for name in project.variables.get("COMPOSE_PROFILES", "").split(",")}
    links = {name: list(_dependencies(service, services)) for name, service in services.items()}
    jobs = {needed for found in links.values() for needed, kind in found if kind == "once"}
    idle = {
        name: reason
        for name, service in services.items()
        if (reason := "runs once" if name in jobs else _idle_reason(service, active))
    }
    running = [link for name, found in links.items() if name not in idle for link in found]
    optional = {needed for needed, kind in running if kind == "optional"}
    needed_idle = _reached_idle(links, idle)

    for name, service in services.items():
        declaration = Declaration(name, running=name not in idle)
        if replicas := _replicas(service):
            declaration.figures["replicas"] = replicas
        apply_settings(_labels(service), declaration, architecture)
        if name in idle:
            architecture.set_aside(declaration, idle[name])
        elif name in optional:
            architecture.set_aside(declaration, "is an optional dependency")
        # A test runner that waits for `web` must not keep `web` from being an entry point.
        if name not in idle or name in needed_idle or declaration.entry:
            declaration.needs |= {needed for needed, kind in links[name] if kind == "required"}
        architecture.add(declaration)


def _dependencies(service: Service, known: Mapping[str, Service]) -> Iterator[tuple[str, str]]:
    """Each service that this one refers to, and how: `required`, `optional` or `once`."""
    for keys, value in service.items():
        kind = "required"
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
                if condition and condition.text == _RUN_ONCE:
                    kind = "once"
            case ("links" | "volumes_from", text) if not text.startswith("container:"):
                name = text.removeprefix("service:").partition(":")[0]
            case ("network_mode" | "ipc" | "pid",) if value.text.startswith("service:"):
                name = value.text.removeprefix("service:")
            case _:
                continue
        if keys[0] != "depends_on" and ("depends_on", name) in service:
            continue
        name = value.name(name)
        if name not in known:
            raise value.error(f"there is no service {name!r}: also give the file that defines it")
        yield name, kind


def _reached_idle(links: Mapping[str, list[tuple[str, str]]], idle: Mapping[str, str]) -> set[str]:
    """The idle services that a running one requires all the same."""
    reached: set[str] = set()
    waiting = [name for name in links if name not in idle]
    while waiting:
        for needed, kind in links[waiting.pop()]:
            if kind == "required" and needed in idle and needed not in reached:
                reached.add(needed)
                waiting.append(needed)
    return reached


def _idle_reason(service: Service, active_profiles: set[str]) -> str | None:
    profiles = {keys[1] for keys in service if keys[0] == "profiles"}
    if profiles and not active_profiles & {*profiles, "*"}:
        return "runs only under a profile that COMPOSE_PROFILES does not name"
    if (mode := service.get(("deploy", "mode"))) and mode.text.endswith("-job"):
        return "runs once"
    return "is scaled to 0" if _replicas(service) == 0 else None


def _replicas(service: Service) -> int | None:
    setting = service.get(("deploy", "replicas")) or service.get(("scale",))
    if setting is None or not setting.text:
        return None
    return int(setting.figure(FIGURES["replicas"])) if setting.number() else 0


def _labels(service: Service) -> dict[str, Setting]:
    return {
        column_key(keys[-1].removeprefix(LABEL_PREFIX)): value
        for keys, value in service.items()
        if keys[:-1] in (("labels",), ("deploy", "labels"))
    }
