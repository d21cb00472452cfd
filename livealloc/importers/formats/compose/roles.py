"""What a service is for, as far as its image, its name and its ports show."""

import re
from enum import Enum, auto
from typing import NamedTuple

from livealloc.importers.formats.compose.values import Service, text_of, under


class Role(Enum):
    APPLICATION = auto()
    # A database, a cache or a broker.
    STORE = auto()
    # Receives traces, metrics or logs, which are sent in the background.
    TELEMETRY = auto()
    # For monitoring, administration or testing.
    TOOL = auto()


_STORES = (
    "db|database|postgres(ql)?|postgis|pgvector|pgbouncer|timescaledb(-ha)?|mysql|mariadb|mssql"
    "|mongo(db)?|cockroach(db)?|cassandra|scylla(db)?|couchdb|neo4j|clickhouse|influxdb|redis"
    "|valkey|keydb|memcached|elasticsearch|opensearch|solr|meilisearch|qdrant|minio|etcd|consul"
    "|zookeeper|kafka|redpanda|rabbitmq|nats|activemq|mosquitto|localstack"
)
_TELEMETRY = (
    "jaeger(-[a-z]+)?|jaegertracing/.*|zipkin(-slim)?|otel(col)?|otel-lgtm|tempo|loki|statsd"
    "|(otel|opentelemetry)-collector(-contrib)?|datadog(.agent)?|apm-server|fluentd|fluent-bit"
    "|logstash|pyroscope|pushgateway"
)
_TOOLS = (
    "prom/.*|prometheus(community/.*)?|alertmanager|grafana(/.*)?|kibana|opensearch-dashboards"
    f"|cadvisor|promtail|telegraf|netdata|(file|metric)beat|(node|nginx|prometheus|{_STORES})-exporter"
    "|adminer|pgadmin4?|pgweb|phpmyadmin|mongo-express|redis-?(commander|insight)|kafka-ui|kafdrop"
    "|akhq|flower|portainer(-ce)?|dozzle|watchtower|autoheal|certbot|swagger-ui"
    "|mailhog|mailpit|maildev|mail-?catcher|smtp4dev"
    "|load-?(gen|generator|test)|locust|k6|jmeter|gatling|cypress(/.*)?|selenium(/.*)?|playwright"
    f"|^(metrics|monitoring|tests?)|cleanup|backups?|e2e|({_STORES})-admin"
)
# The last words count: `orders-redis` is a store, and `redis-sync` is not.
_NAMED = {
    role: re.compile(rf"(^|[-./])({words})(-server)?-?[0-9]*$")
    for role, words in ((Role.TELEMETRY, _TELEMETRY), (Role.TOOL, _TOOLS), (Role.STORE, _STORES))
}
_STORE_PORTS = {"1433", "2181", "3306", "5432", "5672", "6379", "9042", "9092", "11211", "27017"}
_HTTP_CHECK = re.compile(r"\b(curl|wget|https?:)")
_WORKER = re.compile(r"(?i)(^|[-_.])(worker|consumer|sidekiq|scheduler|cron)s?[-_]?[0-9]*$")
_JOB = re.compile(r"(?i)^init[-_.]|(^|[-_.])(init|setup|migrate|migrations?)$")
_LONGEST_NAME = 200


class Port(NamedTuple):
    # On the host: a number or a range; empty for a variable that is not set; None if Docker picks.
    host: str | None
    target: str
    is_local: bool


def ports_of(service: Service) -> list[Port]:
    ports = []
    for text in under(service, "ports"):
        *outside, target = text.partition("/")[0].rsplit(":", 2)
        address, host = ("", *outside)[-2:] if outside else ("", None)
        is_picked = host == "0" or (address and not host)
        is_local = address.startswith(("127.", "[::1]", "::1"))
        ports.append(Port(None if is_picked else host, target, is_local))
    return ports


def answers_calls(name: str, service: Service) -> bool:
    """It exposes a port, or its health is checked over HTTP. A worker's are for monitoring."""
    is_worker = _WORKER.search(name) or "worker" in text_of(service, "command").split()
    return _listens(service) and not is_worker


def _listens(service: Service) -> bool:
    return bool(
        under(service, "expose") or _HTTP_CHECK.search(text_of(service, "healthcheck", "test"))
    )


def looks_like_a_job(name: str, service: Service, is_needed: bool) -> bool:
    """By its name, or as a store's image that is run once for its client."""
    restart = text_of(service, "restart")
    if restart in ("always", "unless-stopped") or _listens(service) or ports_of(service):
        return False
    has_command = text_of(service, "command") or text_of(service, "entrypoint")
    is_client = has_command and under(service, "depends_on") and not is_needed
    return bool(
        _JOB.search(name)
        or (restart == "no" and is_client and role_of(name, service) == Role.STORE)
    )


def writes_to_a_volume(service: Service) -> bool:
    return any(mode.text == "rw" for mode in under(service, "volumes").values())


def image_of(service: Service) -> str:
    """Without its tag and digest."""
    return re.sub(r"(:[^/]*)?(@.*)?$", "", text_of(service, "image")[:_LONGEST_NAME], count=1)


def role_of(name: str, service: Service) -> Role:
    for text in (image_of(service), name):
        for role, pattern in _NAMED.items():
            if pattern.search(text.lower().replace("_", "-")):
                return role
    ports = ports_of(service)
    return Role.STORE if ports and ports[0].target in _STORE_PORTS else Role.APPLICATION
