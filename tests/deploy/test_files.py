"""What can be checked of the deployment files without a container engine or a cluster."""

import json
import re
import sys
import tomllib
import urllib.request
from pathlib import PurePosixPath

import pytest
import typer

from livealloc.cli import build_app
from livealloc.connectors.prometheus import TOKEN_VARIABLE
from tests.deploy.files import DEPLOY, ROOT, STACK, load
from tests.support.programs import assert_fits_schema, assert_passes, program, run
from tests.support.server import Server, clean_environment

DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
UNIT = (DEPLOY / "systemd/livealloc.service").read_text()
POD = load("kubernetes/deployment.yaml")["spec"]["template"]
(CONTAINER,) = POD["spec"]["containers"]
SERVE = typer.main.get_command(build_app("serve")).commands["serve"]


def test_every_setting_that_is_used_exists():
    known = {option.envvar for option in SERVE.params}
    known |= {"LIVEALLOC_WRITE_TOKENS", "LIVEALLOC_READ_TOKENS"}
    servers = {name: each for name, each in STACK["services"].items() if name != "follow"}
    texts = [DOCKERFILE, UNIT, json.dumps([servers, POD])]
    assert set(re.findall(r"LIVEALLOC_\w+", "".join(texts))) - known == set()
    flags = set(re.findall(r"--[\w-]+", re.search("ExecStart=.*", UNIT)[0]))
    assert flags <= {flag for option in SERVE.params for flag in option.opts}


def test_the_operations_page_lists_exactly_the_settings_of_serve():
    page = (ROOT / "docs/operations.md").read_text()
    listed = set(re.findall(r"^\|`(--[\w-]+)", page, re.MULTILINE))
    assert listed == {flag for option in SERVE.params if option.envvar for flag in option.opts}


def test_the_image_gets_what_the_package_is_built_from_and_does_not_run_as_root():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project = settings["project"]
    copied = " ".join(re.findall(r"^COPY (?!--)(.*) \S+$", DOCKERFILE, re.MULTILINE)).split()
    let_in = re.findall(r"^!(.*)", (DEPLOY / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    needed = {"pyproject.toml", project["readme"], "livealloc", *project.get("license-files", ())}
    needed |= set(settings["tool"]["hatch"]["build"]["targets"]["wheel"].get("force-include", ()))
    assert copied == let_in
    for path in needed:
        assert any(PurePosixPath(path).is_relative_to(part) for part in copied), path
    assert re.search(r"/source\[(\w+)\]", DOCKERFILE)[1] in project["optional-dependencies"]
    user = int(re.search(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)[1])
    assert user == POD["spec"]["securityContext"]["runAsUser"] != 0
    assert load("kubernetes/kustomization.yaml")["images"][0]["newTag"] == project["version"]


def test_the_probes_pass_without_a_token_and_the_health_check_fails_once_the_server_stops(tmp_path):
    _, *arguments = json.loads(re.search(r'CMD (\["python".*)', DOCKERFILE)[1])
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with Server(tmp_path, env={"LIVEALLOC_WRITE_TOKENS": "secret"}) as server:
        variables = clean_environment(LIVEALLOC_PORT=str(server.port))
        assert_passes(sys.executable, *arguments, env=variables)
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            with direct.open(server.url + CONTAINER[probe]["httpGet"]["path"]) as response:
                assert response.status == 200
    assert run(sys.executable, *arguments, env=variables).returncode == 1


def test_the_stack_fits_the_compose_specification():
    assert_fits_schema(DEPLOY / "compose/compose.yaml", "vendor.compose-spec")


def mounted(service, inside):
    """The file of this project that a container sees at a path."""
    for volume in STACK["services"][service]["volumes"]:
        source, target, *_ = volume.split(":")
        if PurePosixPath(inside).is_relative_to(target):
            return DEPLOY / "compose" / source / PurePosixPath(inside).relative_to(target)
    raise AssertionError(f"nothing is mounted at {inside}")


def test_the_stack_s_parts_find_each_other():
    port = next(option.default for option in SERVE.params if option.name == "port")
    (job,) = load(mounted("prometheus", "/etc/prometheus/prometheus.yml"))["scrape_configs"]
    nodes = [name for name, service in STACK["services"].items() if "build" in service]
    nodes.remove("follow")
    assert job["static_configs"][0]["targets"] == [f"{name}:{port}" for name in nodes]
    (secret,) = STACK["services"]["prometheus"]["secrets"]
    assert job["authorization"]["credentials_file"] == f"/run/secrets/{secret}"
    provisioning = mounted("grafana", "/etc/grafana/provisioning")
    (provider,) = load(provisioning / "dashboards/livealloc.yaml")["providers"]
    assert (mounted("grafana", provider["options"]["path"]) / "livealloc.json").is_file()
    build = STACK["services"][nodes[0]]["build"]
    assert (DEPLOY / "compose" / build["context"] / build["dockerfile"]).is_file()
    assert CONTAINER["ports"][0]["containerPort"] == port


def test_the_kubernetes_objects_select_the_pod_which_is_spared_service_variables():
    labels = POD["metadata"]["labels"]
    for name in load("kubernetes/kustomization.yaml")["resources"]:
        selector = load(f"kubernetes/{name}")["spec"]["selector"]
        assert selector.get("matchLabels", selector) == labels
    assert POD["spec"]["enableServiceLinks"] is False


def test_each_way_to_run_follow_gives_it_what_it_needs():
    follow = typer.main.get_command(build_app("follow")).commands["follow"]
    known = {option.envvar for option in follow.params} | {"LIVEALLOC_TOKEN", TOKEN_VARIABLE}
    pod = load("kubernetes/follow/deployment.yaml")["spec"]["template"]
    (container,) = pod["spec"]["containers"]
    in_pod = {variable["name"]: variable.get("value") for variable in container["env"]}
    service, port = STACK["services"]["follow"], CONTAINER["ports"][0]["containerPort"]
    for arguments, variables, host in [
        (container["args"], in_pod, load("kubernetes/service.yaml")["metadata"]["name"]),
        (service["command"], service["environment"], "node-1"),
    ]:
        assert {"LIVEALLOC_PROMETHEUS", "LIVEALLOC_TOKEN"} <= variables.keys() <= known
        assert variables["LIVEALLOC_URL"] == f"http://{host}:{port}"
        follow.make_context("follow", [*arguments[1:], "--prometheus", "URL"])
    # The service's Service must not send requests to it.
    assert not POD["metadata"]["labels"].items() <= pod["metadata"]["labels"].items()
    images = [load(f"kubernetes/{at}/kustomization.yaml")["images"] for at in (".", "follow")]
    assert images[0] == images[1]


@pytest.mark.parametrize("name", ["livealloc.service", "livealloc-follow@shop.service"])
def test_systemd_has_no_remark_on_the_unit(tmp_path, name):
    text = (DEPLOY / "systemd" / name.replace("shop", "")).read_text()
    (unit := tmp_path / name).write_text(
        text.replace("/opt/livealloc/bin/livealloc", sys.executable)
    )
    ran = assert_passes(program("systemd-analyze"), "verify", unit)
    assert unit.name not in ran.stdout + ran.stderr
