"""The commands of the GitHub action, the GitLab template and the script, against a real service."""

import asyncio
import json
import os
import re
import sys
import uuid
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from livealloc.client import Client
from livealloc.importers.architecture import Declaration
from livealloc.importers.drafting.draft import draft_model
from tests.support.programs import assert_fits_schema, program, run
from tests.support.proxies import HIDDEN_HOST, LOGIN, PROXY_VARIABLES, ForwardProxy, nginx_before
from tests.support.server import Server, clean_environment

CI = Path(__file__).parents[2] / "clients" / "ci"
ACTION = YAML(typ="safe").load(CI / "github-action" / "action.yml")
TEMPLATE = YAML(typ="safe").load(CI / "gitlab-ci.yml")

BRANCH = "--x$(touch${IFS}ran);`touch${IFS}ran`'\""
TITLE = "-n \"; touch ran; ' $(touch ran) \\u0041 %s\t支付 $HOME *"
WEAK = "services: {web: {labels: [livealloc.reliability=0.5, livealloc.max_replicas=1]}}"
GROWN = "services: {web: {depends_on: [db]}, db: {}}"


class Project:
    """A checkout, and the live system that it feeds."""

    def __init__(self, url, folder):
        self.url, self.folder, self.system = url, folder, f"-é {{a}}?#% {uuid.uuid4().hex}"
        self.call("put", draft_model({"web": Declaration("web")}, "org/shop") | self.limits)

    @property
    def limits(self):
        return {"budgets": {"cost": 9}, "target": 0.99}

    def call(self, method, *arguments):
        async def call():
            async with Client(self.url, "writer") as client:
                return await getattr(client, method)(self.system, *arguments)

        return asyncio.run(call())

    def run(self, *command, **variables):
        ran = run(*command, cwd=self.folder, env=clean_environment(**variables))
        assert not (self.folder / "ran").exists()
        return ran

    def tools(self, folder):
        """The installed command, and a pip and a python that only record how they were called."""
        folder.mkdir(parents=True, exist_ok=True)
        record = f'printf "%s\\n" "$@" > "{self.folder}/$(basename "$0").called"'
        scripts = {"pip": record, "python": record}
        scripts["livealloc"] = f'exec "{sys.executable}" -m livealloc "$@"'
        libraries = f'echo "$LD_LIBRARY_PATH" >> "{self.folder}/libraries"'
        for name, script in scripts.items():
            (folder / name).write_text(f"#!/bin/sh\n{libraries}\n{script}\n")
            (folder / name).chmod(0o755)
        return folder

    def installed(self):
        return (self.folder / "pip.called").read_text().splitlines()[-1]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    tokens = {"LIVEALLOC_WRITE_TOKENS": "writer", "LIVEALLOC_READ_TOKENS": "reader"}
    with Server(tmp_path_factory.mktemp("ci"), env=tokens) as started:
        yield started


@pytest.fixture
def project(server, tmp_path):
    return Project(server.url, tmp_path)


def run_action(project, event, head="org/shop", actor="bot[1]", **inputs):
    """Runs the action's shell steps as a runner would. Returns the last one's result."""
    tools = project.tools(project.folder / "temp" / "livealloc" / "bin")
    context = {
        "github.repository": "org/shop",
        "github.event.repository.default_branch": BRANCH,
        "github.event.head_commit.message": f"{TITLE}\n\nThe body.",
        "github.event.pull_request.head.repo.full_name": head if event == "pull_request" else "",
        "steps.python.outputs.python-path": str(tools / "python"),
    }

    def evaluate(text):
        return re.sub(r"\$\{\{ (\S+) \}\}", lambda found: context[found[1]], text)

    inputs = {"url": project.url, "system": project.system, **inputs}
    for name, declared in ACTION["inputs"].items():
        context[f"inputs.{name}"] = inputs.get(name, evaluate(declared.get("default", "")))
    runner = {
        "GITHUB_ACTION_PATH": str(CI / "github-action"),
        "GITHUB_ACTOR": actor,
        "GITHUB_EVENT_NAME": event,
        "GITHUB_OUTPUT": "output",
        "GITHUB_REF": f"refs/heads/{BRANCH}",
        "GITHUB_REF_NAME": BRANCH,
        "GITHUB_REPOSITORY": "org/shop",
        "GITHUB_SHA": "a" * 40,
        "GITHUB_STEP_SUMMARY": "summary",
        "RUNNER_TEMP": str(project.folder / "temp"),
    }
    for step in ACTION["runs"]["steps"]:
        if "run" in step:
            assert "${{" not in step["run"]
            variables = {name: evaluate(value) for name, value in step["env"].items()}
            ran = project.run("bash", "-eo", "pipefail", "-c", step["run"], **runner, **variables)
    return ran


def test_the_action_syncs_a_push_and_keeps_its_branch_and_message_as_text(project):
    (project.folder / "-my app.yaml").write_text(GROWN)
    (project.folder / "costs.csv").write_text("name,cost\ndb,2\n")
    (project.folder / "my ci.env").write_text("")
    files, options = "-my app.yaml\r\n\n costs.csv\n", "--entry=db\r\n\n --env-file  my ci.env\n"
    ran = run_action(project, "push", token="writer", files=files, options=options)
    assert ran.returncode == 0, ran.stdout
    assert "db" in project.call("get")["model"]["programs"]
    change = project.call("history")[-1]
    assert (change["author"], change["note"]) == ("bot[1]", f"{BRANCH} {'a' * 12} {TITLE}")
    assert project.call("get")["model"]["modules"]["db"]["uses"] == {"cost": 2}
    assert Path(project.installed(), "pyproject.toml").is_file()
    searched = (project.folder / "libraries").read_text().splitlines()
    libpython = str(project.folder / "temp" / "livealloc" / "lib")
    assert [paths.split(":")[0] for paths in searched] == [libpython] * 3


def test_the_action_gates_a_pull_request_with_a_read_token(project):
    (project.folder / "compose.yaml").write_text(WEAK)
    ran = run_action(project, "pull_request", token="reader", package="my wheel.whl")
    assert (ran.returncode, project.call("get")["revision"]) == (1, 1)
    report = Path((project.folder / "output").read_text().strip().removeprefix("report="))
    assert "misses a limit" in report.read_text() == (project.folder / "summary").read_text()
    assert project.installed() == "my wheel.whl"


@pytest.mark.parametrize(
    ("given", "compose", "status"),
    [
        ({"head": "fork/shop"}, WEAK, 0),
        ({"head": "fork/shop", "url": ""}, WEAK, 0),
        ({"actor": "dependabot[bot]"}, WEAK, 0),
        ({"head": "fork/shop"}, "services: [", 2),
        ({}, WEAK, 3),
    ],
)
def test_the_action_skips_the_gate_only_where_github_withholds_the_token(
    project, given, compose, status
):
    (project.folder / "compose.yaml").write_text(compose)
    ran = run_action(project, "pull_request", **given)
    assert ran.returncode == status
    assert ("\n::warning::The plan was not checked" in f"\n{ran.stdout}") == (status == 0)


@pytest.mark.parametrize("inputs", [{"dry-run": "no"}, {"url": ""}])
def test_the_action_refuses_a_doubtful_input(project, inputs):
    (project.folder / "compose.yaml").write_text(GROWN)
    assert run_action(project, "push", token="writer", **inputs).returncode == 2


def whole_job(name):
    job = TEMPLATE[name]
    return whole_job(job["extends"]) | job if "extends" in job else job


def run_job(project, name, **variables):
    job = whole_job(name)
    variables = {
        "PATH": f"{project.tools(project.folder / 'bin')}:{os.environ['PATH']}",
        "CI_COMMIT_REF_NAME": BRANCH,
        "CI_COMMIT_SHORT_SHA": "abcd1234",
        "CI_COMMIT_TITLE": TITLE,
        "CI_PROJECT_PATH": "org/shop",
        "GITLAB_USER_LOGIN": "bot",
        "LIVEALLOC_PACKAGE": "my wheel.whl",
        "LIVEALLOC_SYSTEM": project.system,
        "LIVEALLOC_URL": project.url,
        **variables,
    }
    script = "\n".join([*job["before_script"], *job["script"]])
    return project.run("bash", "-eo", "pipefail", "-c", script, **variables)


def test_the_gitlab_sync_keeps_its_branch_and_message_as_text(project):
    (project.folder / "app.yaml").write_text(GROWN)
    given = {"LIVEALLOC_FILES": "*.yaml", "LIVEALLOC_OPTIONS": "--entry web --entry db"}
    ran = run_job(project, "livealloc-sync", LIVEALLOC_WRITE_TOKEN="writer", **given)
    assert ran.returncode == 0, ran.stderr
    assert project.call("get")["model"]["programs"].keys() == {"web", "db"}
    assert project.call("history")[-1]["note"] == f"{BRANCH} abcd1234 {TITLE}"
    assert project.installed() == "my wheel.whl"


def test_the_gitlab_gate_fails_and_leaves_its_report(project):
    (project.folder / "compose.yaml").write_text(WEAK)
    assert run_job(project, "livealloc-gate", LIVEALLOC_READ_TOKEN="reader").returncode == 1
    (report,) = TEMPLATE["livealloc-gate"]["artifacts"]["paths"]
    assert "misses a limit" in (project.folder / report).read_text()


def test_the_gitlab_jobs_join_a_merge_request_s_pipeline_and_never_start_one():
    def stages(**variables):
        def holds(condition):
            code = re.sub(r"\$(\w+)", lambda found: repr(variables.get(found[1])), condition)
            return eval(code.replace("&&", "and"))

        variables["CI_DEFAULT_BRANCH"] = "main"
        jobs = [whole_job(name) for name in TEMPLATE if not name.startswith(".")]
        return [job["stage"] for job in jobs if any(holds(rule["if"]) for rule in job["rules"])]

    assert stages(CI_PIPELINE_SOURCE="merge_request_event") == [".post"]
    assert stages(CI_PIPELINE_SOURCE="push", CI_COMMIT_BRANCH="topic") == ["test"]
    assert stages(CI_PIPELINE_SOURCE="push", CI_COMMIT_BRANCH="main") == ["deploy"]
    assert stages(CI_PIPELINE_SOURCE="push", CI_COMMIT_TAG="v1") == []


def test_the_gitlab_jobs_install_nothing_until_a_source_is_named(project):
    ran = run_job(project, "livealloc-sync", LIVEALLOC_PACKAGE="")
    assert "LIVEALLOC_PACKAGE" in ran.stderr
    assert not (project.folder / "pip.called").exists()


@pytest.mark.parametrize(
    ("name", "schema"),
    [("github-action/action.yml", "vendor.github-actions"), ("gitlab-ci.yml", "vendor.gitlab-ci")],
)
def test_a_template_fits_its_forge_s_schema(name, schema):
    assert_fits_schema(CI / name, schema)


@pytest.fixture(params=["sh", "bash"])
def script(request, project):
    """Runs the script with nothing but curl on its PATH."""
    (only_curl := project.folder / "bin").mkdir()
    (only_curl / "curl").symlink_to(program("curl"))
    shell = program(request.param)

    def script(command, *arguments, target=None, **variables):
        if target is not None:
            ops = json.dumps([{"op": "patch", "patch": {"target": target}}], indent=1)
            (project.folder / "ops.json").write_text(ops, encoding="utf-8-sig", newline="\r\n")
            arguments = ("ops.json",)
        variables = {"LIVEALLOC_URL": f"{project.url}/", "LIVEALLOC_TOKEN": "writer", **variables}
        words = (CI / "livealloc.sh", command, project.system, *arguments)
        return project.run(shell, *words, PATH=str(only_curl), **variables)

    return script


def test_the_script_sends_a_change_once_with_its_note_as_text(project, script):
    note = f"{BRANCH}\n{TITLE}\x01"
    for _ in range(2):
        ran = script("change", target=0.9, LIVEALLOC_NOTE=note, LIVEALLOC_KEY="run 7")
        assert (ran.returncode, ran.stdout) == (0, '{"revision":2}\n'), ran.stderr
    assert project.call("history")[-1]["note"] == note
    assert json.loads(script("plan", "2").stdout)["target"] == 0.9


def test_the_script_cuts_a_long_author_between_characters(project, script):
    assert script("change", target=0.9, LIVEALLOC_AUTHOR="語" * 300).returncode == 0
    assert project.call("history")[-1]["author"] == "語" * 86


def test_the_script_exits_as_the_command_line_does(script):
    assert script("whatif", target=0.9, LIVEALLOC_TOKEN="reader").returncode == 0
    assert script("whatif", target=0.9999999, LIVEALLOC_TOKEN="reader").returncode == 1
    assert script("change", target=7).returncode == 2
    assert script("change", "missing.json").returncode == 2
    assert script("change", target=0.9, LIVEALLOC_TOKEN="reader").returncode == 3
    assert script("plan", LIVEALLOC_TOKEN="").returncode == 3


@pytest.fixture
def proxy(monkeypatch):
    for name in PROXY_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    with ForwardProxy() as started:
        yield started


def test_the_script_uses_a_proxy_but_not_for_loopback_or_exempt_hosts(
    server, project, script, proxy
):
    # This curl knows the hidden host too, so that it is never looked up.
    (curl := project.folder / "bin" / "curl").unlink()
    direct = f"--resolve {HIDDEN_HOST}:{server.port}:127.0.0.1"
    curl.write_text(f'#!/bin/sh\nexec {program("curl")} "$@" {direct}\n')
    curl.chmod(0o755)

    def proxied(host, **variables):
        before = len(proxy.heads)
        ran = script("plan", LIVEALLOC_URL=f"http://{host}:{server.port}", **variables)
        assert ran.returncode == 0, ran.stderr
        return len(proxy.heads) > before

    for variable, exempt in (("HTTP_PROXY", "no_proxy"), ("http_proxy", "NO_PROXY")):
        named = {variable: proxy.address}
        assert proxied(HIDDEN_HOST, **named)
        assert not proxied(HIDDEN_HOST, **named, **{exempt: "livealloc.test"})
        assert not proxied("127.0.0.1", **named)
        assert not proxied("localhost", **named)
    script("plan", LIVEALLOC_URL="https://other.livealloc.test", HTTPS_PROXY=proxy.address)
    assert proxy.heads[-1][0] == "CONNECT other.livealloc.test:443 HTTP/1.1"


def test_the_script_s_token_passes_a_proxy_that_has_a_password(server, script):
    with nginx_before(server) as url:
        for address in (f"{url}/sets", f"{url}/asks".replace("//", f"//{LOGIN}@")):
            assert script("plan", LIVEALLOC_URL=address).returncode == 0
            assert script("plan", LIVEALLOC_URL=address, LIVEALLOC_TOKEN="").returncode == 3


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_the_script_does_not_call_a_full_disk_infeasible(project):
    words = ("sh", "-c", 'sh "$@" >/dev/full', "sh", CI / "livealloc.sh", "plan", project.system)
    ran = project.run(*words, LIVEALLOC_URL=project.url, LIVEALLOC_TOKEN="reader")
    assert ran.returncode == 4
    assert "cannot write to standard output" in ran.stderr
