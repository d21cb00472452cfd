"""Whether a workload keeps data. A second pod of such a one is no spare until it replicates."""

import re

from livealloc.importers.formats.kubernetes.cluster import Workload

_STORE_IMAGE = re.compile(
    r"(redis|valkey|mongo(db)?|mysql|mariadb|postgres(ql)?|rabbitmq|kafka|zookeeper|etcd|cassandra"
    r"|elasticsearch|opensearch|minio|nats|prometheus|dynamodb-local)(-server)?"
)
# Of Redis, MongoDB, MySQL, PostgreSQL, SQL Server, AMQP, Kafka and Cassandra.
_STORE_PORTS = {"6379", "27017", "3306", "5432", "1433", "5672", "9092", "9042"}


def keeps_data(workload: Workload) -> bool:
    volumes = workload.pod["volumes"].items()
    if workload.manifest.kind == "StatefulSet" or any(
        not volume["persistentVolumeClaim"].is_null for volume in volumes
    ):
        return True
    # Later containers are sidecars, which may be a store's proxy or a pod's own cache.
    for container in workload.pod["containers"].items()[:1]:
        image = re.split("[:@]", container["image"].text().rpartition("/")[2])[0]
        ports = {port["containerPort"].text() for port in container["ports"].items()}
        return bool(_STORE_IMAGE.fullmatch(image) or ports & _STORE_PORTS)
    return False
