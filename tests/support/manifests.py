"""Small Kubernetes objects, and the real Kustomize and schemas to judge overlays by."""

import json
import subprocess
import sys
from pathlib import Path

from kubernetes_validate import validate
from ruamel.yaml import YAML

ZONE = "topology.kubernetes.io/zone"
_VERSIONS = {
    **dict.fromkeys(("Deployment", "StatefulSet", "DaemonSet", "ReplicaSet"), "apps/v1"),
    **dict.fromkeys(("NetworkPolicy", "Ingress"), "networking.k8s.io/v1"),
    "HorizontalPodAutoscaler": "autoscaling/v2",
    "PodDisruptionBudget": "policy/v1",
}


def thing(kind, name, spec=None, *, namespace=None, version=None, metadata=(), **rest):
    head = {"name": name, **dict(metadata)} | ({"namespace": namespace} if namespace else {})
    version = version or _VERSIONS.get(kind, "v1")
    body = {"spec": spec} if spec is not None else {}
    return {"apiVersion": version, "kind": kind, "metadata": head} | body | rest


def workload(name, *, kind="Deployment", replicas=1, labels=None, env=(), **more):
    """`more` has keys of the `container` and the `pod`, `settings`, and what `thing` takes."""
    labels = labels or {"app": name}
    container = {
        "name": "main",
        "image": "example/app:1",
        "env": [{"name": key, "value": value} for key, value in dict(env).items()],
        "resources": {"requests": {"cpu": "100m", "memory": "1Gi"}},
    } | more.pop("container", {})
    pod = {"containers": [container]} | more.pop("pod", {})
    spec = {
        "selector": {"matchLabels": labels},
        "template": {"metadata": {"labels": labels}, "spec": pod},
    } | ({} if replicas is None else {"replicas": replicas})
    if settings := more.pop("settings", None):
        more["metadata"] = {"annotations": {f"livealloc/{k}": str(v) for k, v in settings.items()}}
    return thing(kind, name, spec, **more)


def service(name, *, app=None, port=80, namespace=None, **spec):
    spec = {"selector": {"app": app or name}, "ports": [{"port": port}]} | spec
    return thing("Service", name, spec, namespace=namespace)


def autoscaler(name, least, most, **more):
    target = {"apiVersion": "apps/v1", "kind": "Deployment", "name": name}
    spec = {"scaleTargetRef": target, "minReplicas": least, "maxReplicas": most}
    return thing("HorizontalPodAutoscaler", name, spec, **more)


def budget(app, **spec):
    return thing("PodDisruptionBudget", app, {"selector": {"matchLabels": {"app": app}}} | spec)


def spread(app, **changes):
    rule = {"topologyKey": ZONE, "maxSkew": 1, "whenUnsatisfiable": "DoNotSchedule"}
    rule |= {"labelSelector": {"matchLabels": {"app": app}}} | changes
    return {"topologySpreadConstraints": [rule]}


def stream(*objects):
    return "\n---\n".join(json.dumps(each, indent=1) for each in objects) + "\n"


def run_kustomize(folder):
    kubectl = Path(sys.executable).with_name("kubectl")
    return subprocess.run([kubectl, "kustomize", folder], capture_output=True, text=True)


def kustomize(folder):
    """The objects that it builds, by kind, namespace and name."""
    built = run_kustomize(folder)
    assert built.returncode == 0, built.stderr
    return {identity(each): each for each in YAML(typ="safe").load_all(built.stdout)}


def identity(document):
    return document["kind"], document["metadata"].get("namespace"), document["metadata"]["name"]


def check_schema(document):
    validate(document, "1.34", strict=True)
