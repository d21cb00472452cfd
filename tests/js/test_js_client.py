import json
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.proxies import nginx_before
from tests.support.server import Server, clean_environment
from tests.support.tools import find_tool, node_command, run_node_tests

HERE = Path(__file__).parent
PACKAGE = HERE.parents[1] / "clients" / "js"
TOKENS = {"LIVEALLOC_WRITE_TOKENS": "writer", "LIVEALLOC_READ_TOKENS": "reader"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    find_tool("node", "nodejs")
    folder = tmp_path_factory.mktemp("server")
    with Server(folder, "--limit", "message_bytes=65536", env=TOKENS) as running:
        yield running


def test_the_client_passes_its_own_tests_against_a_real_service(server):
    run_node_tests(HERE / "client.test.mjs", SERVICE_URL=server.url)


def test_a_proxy_s_own_authorization_does_not_hide_the_token(server):
    script = f"""
        import {{ Client }} from "{(PACKAGE / "livealloc.js").as_uri()}";
        for (const token of ["reader", undefined]) {{
          const client = new Client(process.argv[1], {{ token }});
          console.log(await client.rights().then(({{ access }}) => access, ({{ kind }}) => kind));
          client.close();
        }}
    """
    with nginx_before(server) as url:
        command = [*node_command(), "--input-type=module", "-e", script, f"{url}/sets"]
        assert subprocess.check_output(command, text=True).split() == ["read", "unauthorized"]


def test_writes_and_a_stream_go_on_after_the_service_is_killed(tmp_path):
    node = node_command()
    with Server(tmp_path) as server:
        command = [*node, HERE / "survivor.mjs", server.url]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as script:
            try:
                assert script.stdout.readline() == "half way\n"
                server.kill()
                script.stdin.write("go on\n")
                script.stdin.close()
                server.start()
                seen = json.loads(script.stdout.read())
                assert script.wait(60) == 0
            finally:
                script.kill()
    assert seen == {"revisions": list(range(2, 42)), "costs": list(range(1, 41))}


def test_the_readme_s_example_runs_on_the_installed_package(server, tmp_path):
    (tmp_path / "node_modules").mkdir()
    (tmp_path / "node_modules" / "livealloc").symlink_to(PACKAGE)
    example = re.search(r"```js\n(.*?)```", (PACKAGE / "README.md").read_text(), re.DOTALL)[1]
    (tmp_path / "example.mjs").write_text(example.replace("http://127.0.0.1:8765", server.url))
    done = subprocess.run(
        [*node_command(), tmp_path / "example.mjs"],
        env=clean_environment(LIVEALLOC_TOKEN="writer"),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == "2 4"
