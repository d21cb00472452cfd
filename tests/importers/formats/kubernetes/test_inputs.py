"""Folders, pipes and Lists, other formats beside them, and live systems."""

import json
import subprocess
import sys

import pytest

from tests.cli.in_process import livealloc
from tests.support.manifests import service, stream, thing, workload

SHOP = (
    workload("web", env={"API_URL": "http://api"}),
    service("web", type="LoadBalancer"),
    workload("api"),
    service("api"),
)


def test_a_folder_a_list_and_a_pipe_give_what_a_file_does(write, tmp_path, imported):
    expected = livealloc("import", write("all.yaml", stream(*SHOP)), "--json").json
    (tmp_path / "k8s/api").mkdir(parents=True)
    write("k8s/0.yml", stream(*SHOP[:2]))
    write("k8s/api/all.json", stream(*SHOP[2:]))
    write("k8s/values.yaml", "image: x")
    write("k8s/README.md", "a: b: c")
    ran = livealloc("import", tmp_path / "k8s", "--json")
    assert ran.json == expected and "values.yaml" in ran.err
    assert imported({"apiVersion": "v1", "kind": "List", "items": SHOP}).json == expected
    line = f"{sys.executable} -m livealloc import <(cat {tmp_path}/all.yaml) --json"
    assert json.loads(subprocess.check_output(["bash", "-c", line])) == expected


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("", "standard input: is empty"),
        ("a: [", "standard input: line"),
        ("kind: x\n{{- if .Values.on }}\na: b", "helm template"),
        ("{apiVersion: v1, kind: List, items: []}", "but no Deployment"),
    ],
)
def test_bad_standard_input_is_named(text, told):
    ran = livealloc("import", "-", stdin=text.encode())
    assert ran.status == 2 and told in ran.err


def test_a_chart_or_an_empty_folder_is_refused(write, tmp_path):
    assert "has no YAML or JSON file" in livealloc("import", tmp_path).err
    write("Chart.yaml", "name: shop")
    assert "helm template" in livealloc("import", tmp_path).err


def test_a_patch_gives_only_its_annotations(imported):
    notes = {"annotations": {"livealloc/cost": "7"}}
    ran = imported(thing("Deployment", "api", {"replicas": 3}, metadata=notes), *SHOP)
    module = ran.json["modules"]["api"]
    assert (module["uses"]["cost"], module["current"]) == (7, {"replicas": 1})
    assert "standard input: line 1: this patches Deployment api" in ran.err


def test_other_formats_mix_with_manifests(write):
    table = write("more.csv", "module,reliability,depends on\napi,99.9%,db\n")
    compose = write("compose.yaml", "services: {db: {}}")
    model = livealloc("import", "-", table, compose, "--json", stdin=stream(*SHOP).encode()).json
    assert model["programs"] == {"web": {"modules": ["web", "api", "db"]}}
    assert model["modules"]["api"]["reliability"] == 0.999


def test_a_sync_follows_the_cluster(imported, server):
    flags = ("--sync", "clustered", "--source", "cluster", "--url", server.url)
    assert imported(*SHOP, flags=flags).json["revision"] == 1
    assert not imported(*reversed(SHOP), flags=flags).json["changed"]
    later = (*SHOP, workload("api-2", replicas=2, labels={"app": "api", "v": "2"}))
    assert (
        "api-2"
        in imported(*later, flags=(*flags, "--dry-run")).json["allocation"]["plan"]["modules"]
    )
    assert imported(*later, flags=flags).json["revision"] == 2
    assert not imported(*later, flags=flags).json["changed"]
    model = livealloc("pull", "clustered", "--json", "--url", server.url).json
    assert {"parallel": ["api", "api-2"]} in model["programs"]["web"]["structure"]["series"]
    # A listing of the wrong namespace must not empty the system.
    assert imported({"apiVersion": "v1", "kind": "List", "items": []}, flags=flags).status == 2
    assert imported(*SHOP, flags=flags).json["revision"] == 3
    model = livealloc("pull", "clustered", "--json", "--url", server.url).json
    assert model["programs"] == {"web": {"modules": ["web", "api"]}}


def test_a_guess_at_the_encoding_names_standard_input(caplog):
    livealloc("import", "-", stdin=b"# caf\xe9\n" + stream(*SHOP).encode())
    assert caplog.messages[0].startswith("standard input is not UTF-8")


def test_a_setting_on_a_service_is_not_dropped_in_silence(imported):
    annotated = service("web")
    annotated["metadata"]["annotations"] = {"livealloc/cost": "3"}
    assert "settings of Service web have no effect" in imported(workload("web"), annotated).err


def test_team_labels_are_kept_and_a_workloads_own_win_over_its_pods(imported):
    pods = {"app": "web", "team": "front", "owner": "ada", "version": "2"}
    web = workload("web", labels=pods, metadata={"labels": {"owner": "core"}})
    assert imported(web).json["modules"]["web"]["labels"] == {
        "team": "front",
        "owner": "core",
    }
