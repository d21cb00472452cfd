"""`follow` between a real Prometheus and a real service."""

import json
import signal
import ssl
import subprocess
import sys
import threading
import urllib.request
import uuid
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import trustme

from livealloc.client import Client
from livealloc.connectors import prometheus as api
from livealloc.errors import TooLargeError
from tests.cli.in_process import livealloc
from tests.connectors import shop
from tests.support.postgres import free_port
from tests.support.programs import assert_passes, program
from tests.support.proxies import HIDDEN_HOST, PROXY_VARIABLES, ForwardProxy
from tests.support.server import Server, clean_environment, wait_until

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
MINUTES = 120
MODULE = {"reliability": 0.99, "replicas": {"min": 1, "max": 9}, "uses": {"cost": 1}}
MODEL = {
    "budgets": {"cost": 20},
    "search": {"generations": 1},
    "modules": dict.fromkeys(["admin", "cart", "checkout", "db", "ledger"], MODULE)
    | {"web": MODULE | {"need": {"load": 50, "capacity": 200}}},
    "programs": {
        "web": {"modules": ["web", "cart", "checkout", "db", "ledger"]},
        "admin": {"modules": ["admin"]},
    },
}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder, address = tmp_path_factory.mktemp("follow"), f"127.0.0.1:{free_port()}"
    tools = program("promtool"), program("prometheus")
    with ExitStack() as stack:
        server = Server(folder / "service").launch()
        stack.callback(server.stop)
        (folder / "history").write_text(shop.openmetrics(), encoding="utf-8")
        (folder / "prometheus.yml").write_text("{}")
        backfill = ("tsdb", "create-blocks-from", "openmetrics", "history", "data")
        assert_passes(tools[0], *backfill, cwd=folder)
        log = stack.enter_context((folder / "log").open("w"))
        flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
        command = [tools[1], *flags, f"--web.listen-address={address}"]
        process = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        stack.callback(process.kill)
        wait_until(lambda: "ready to receive" in (folder / "log").read_text())
        yield server.start(), f"http://{address}"


class System:
    def __init__(self, prometheus, folder):
        self.name, self.prometheus, self.file = uuid.uuid4().hex, prometheus, folder / "model.json"

    def push(self, model):
        self.file.write_text(json.dumps(model))
        assert livealloc("push", self.file, "--system", self.name, "--force").status == 0

    def arguments(self, cluster="istio", url=None):
        source = ["--prometheus", url or self.prometheus, "--label", f"cluster={cluster}"]
        return ["follow", self.name, *source, "--window", f"{MINUTES}m"]

    def follow(self, *flags, **source):
        return livealloc(*self.arguments(**source), "--once", *flags)

    @property
    def model(self):
        return livealloc("pull", self.name, "--json").json

    @property
    def revision(self):
        return self.model["pulled"]["revision"]


@pytest.fixture
def system(stack, monkeypatch, tmp_path):
    for name in PROXY_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("LIVEALLOC_URL", stack[0].url)
    system = System(stack[1], tmp_path)
    system.push(MODEL)
    return system


@contextmanager
def gateway(prometheus, tls=None):
    """In front of Prometheus. Its `answer(request)` may give a status and a body of its own."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            form = self.rfile.read(int(self.headers.get("Content-Length", 0))) or None
            if (answer := server.answer(self)) is None:
                with DIRECT.open(prometheus + self.path, form) as response:
                    answer = 200, response.read()
            self.send_response(answer[0])
            self.send_header("Location", f"{server.url}/elsewhere")
            self.end_headers()
            body = answer[1]
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.answer, server.handle_error = lambda request: None, lambda *_: None
        server.url = f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.shutdown()


def counts(holder):
    return holder["observed"]["trials"], holder["observed"]["failures"]


def near(*per_minute, extra=0):
    requests, failures = (MINUTES * count for count in per_minute)
    return pytest.approx((requests + extra, failures), rel=0.02, abs=2)


@pytest.mark.parametrize("flavour", shop.FLAVOURS)
def test_each_flavour_gives_the_shop_s_known_figures_and_then_nothing(system, flavour):
    ran = system.follow(cluster=flavour)
    assert ran.status == 0, ran.err
    assert "add module payment" in ran.out and "no metrics match these modules: ledger." in ran.err
    model, rush = system.model, shop.RUSH * len(shop.RUSH_MINUTES)
    modules, programs = model["modules"], model["programs"]
    for name, own in shop.OWN.items():
        assert counts(modules[name]) == near(*own, extra=rush * (name == "web")), name
        assert modules[name]["observed"]["scope"] == "module"
        assert modules[name]["current"] == {"replicas": shop.REPLICAS[name]}
    assert modules["ledger"] == MODULE
    assert modules["web"]["need"]["load"] == pytest.approx((6000 + shop.RUSH) / 60)

    cart = modules["cart"]["followed"]
    assert cart["samples"] == pytest.approx(2 * MINUTES, abs=2)
    assert (cart["unready"], cart["stated"]) == (len(shop.UNREADY_MINUTES), 0.99)
    assert cart["ready"][0] < 1 - cart["unready"] / cart["samples"] < cart["ready"][1]
    assert modules["checkout"]["followed"]["unready"] == 0

    assert "payment" in programs["web"]["modules"]
    assert programs["admin"]["modules"] == ["admin", "db"]
    assert counts(programs["web"]) == near(*shop.CALLS[None, "web"], extra=rush)
    assert programs["web"]["weight"] / programs["admin"]["weight"] == pytest.approx(3.5, rel=0.02)
    shares = programs["web"]["opinions"]["prometheus"]["weights"]
    assert shares["db"] / shares["payment"] == pytest.approx(10, rel=0.02)

    again = system.follow("--json", cluster=flavour).json
    assert (again["changed"], again["revision"], system.revision) == (False, 2, 2)


def test_the_plan_sets_what_was_measured_beside_a_prediction_that_matches(system):
    model = json.loads(json.dumps(MODEL))
    model["programs"] = {"admin": {"modules": ["payment"]}}
    model["modules"] = {"payment": MODULE}
    system.push(model)
    system.follow()
    measured = livealloc("watch", system.name, "--once", "--json").json["measured"]["admin"]
    assert measured["reliability"] == pytest.approx(0.985, abs=1e-4)
    assert measured["predicted"] == pytest.approx(0.985, abs=1e-3)


def test_a_counter_that_starts_with_its_only_failure_counts(system):
    system.push({"modules": {"api": {"reliability": 0.999}}})
    system.follow(cluster="rare")
    assert counts(system.model["modules"]["api"])[1] == len(shop.RARE_MINUTES)


def test_a_window_longer_than_the_history_counts_what_there_is(system):
    assert system.follow("--window", "7d").status == 0
    per_minute = [count / shop.MINUTES for count in counts(system.model["modules"]["db"])]
    assert per_minute == pytest.approx(shop.OWN["db"], rel=0.02)


def test_span_metrics_give_operations_and_any_name_stays_text(system):
    names = [f"{shop.ODD_NAME} {operation}" for operation in ("GET /", "POST /orders/{id}")]
    programs = {name: {"modules": [shop.ODD_NAME]} for name in names}
    system.push({"modules": {shop.ODD_NAME: {"reliability": 0.999}}, "programs": programs})
    assert system.follow(cluster=shop.ODD_NAME).status == 0
    browse, order = (system.model["programs"][name] for name in names)
    assert (counts(browse), counts(order)) == (near(900, 3), near(100, 0))


def test_a_dry_run_shows_the_ops_that_a_real_one_sends(system):
    shown = system.follow("--dry-run", "--json").json
    assert shown["changed"] and system.revision == 1
    sent = system.follow("--json").json
    assert [op["op"] for op in sent["ops"]] == [op["op"] for op in shown["ops"]]


def test_another_writer_s_change_is_kept(system, monkeypatch):
    change, raced = Client.change, []

    async def racing(client, name, ops, **options):
        if not raced:
            rename = {"op": "rename_module", "name": "ledger", "to": "payment"}
            raced.append(await change(client, name, [rename]))
        return await change(client, name, ops, **options)

    monkeypatch.setattr(Client, "change", racing)
    assert "add module" not in system.follow().out
    assert counts(system.model["modules"]["payment"]) == near(*shop.OWN["payment"])


def test_a_change_that_is_too_large_for_the_service_is_split(system, monkeypatch):
    change = Client.change

    async def limited(client, name, ops, **options):
        if sum(op["op"] == "observe" for op in ops) > 8:
            raise TooLargeError("this change takes too many steps")
        return await change(client, name, ops, **options)

    monkeypatch.setattr(Client, "change", limited)
    assert system.follow().status == 0 and system.revision > 2
    assert not system.follow("--json").json["changed"]


def test_measurements_do_not_block_the_push_of_a_pulled_file(system):
    system.follow("--window", "10m")
    pulled = system.model
    system.follow()
    assert system.revision == 3
    system.file.write_text(json.dumps(pulled | {"budgets": {"cost": 30}}))
    assert livealloc("push", system.file).status == 0
    model = system.model
    assert model["budgets"] == {"cost": 30} and model["modules"]["web"]["need"]["load"] == 300


def vector(*values, **more):
    rows = [{"metric": {"server": "web"}, "value": [0, value]} for value in values]
    return 200, {"status": "success", "data": {"resultType": "vector", "result": rows}, **more}


def test_no_bad_reply_changes_anything(system, monkeypatch):
    system.follow(cluster="traces")
    monkeypatch.setattr(api, "MOST_REPLY_BYTES", 100_000)
    timed_out = {"status": "error", "errorType": "timeout", "error": "query timed out"}
    replies = [
        (vector(), 0, "stay"),
        (vector("NaN", "+Inf"), 0, "stay"),
        (vector("0", warnings=["a store is down"]), 3, "partial reply (a store is down)"),
        ((503, timed_out), 3, "shorten --window"),
        ((502, b"<html>"), 3, "HTTP 502"),
        ((200, b'{"status": "success", "data": {"resu'), 3, "does not answer as Prometheus"),
        ((200, [1]), 3, "does not answer as Prometheus"),
        ((302, b""), 3, "redirects"),
        ((200, b" " * 200_000), 3, "sent a reply of over"),
    ]
    with gateway(system.prometheus) as front:
        for reply, status, message in replies:
            front.answer = lambda request, reply=reply: reply if "failed" in request.path else None
            ran = system.follow(cluster="traces", url=front.url)
            assert ran.status == status and message in ran.err, ran.err
        front.answer = lambda request: vector()
        assert "no recent requests" in system.follow(url=front.url).err
        silence = threading.Event()
        front.answer = lambda request: silence.wait(30) and vector()
        assert "no answer in 0.2 s" in system.follow("--timeout", "0.2s", url=front.url).err
        silence.set()
    assert system.revision == 2


def test_a_token_and_an_authority_are_used_and_the_token_is_never_shown(
    system, tmp_path, monkeypatch
):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trust, token = ("--prometheus-ca-file", tmp_path / "ca.pem"), tmp_path / "token"

    def answer(request):
        given = request.headers["Authorization"]
        if given != "Bearer sesame":
            return 400 if given else 401, {"status": "error", "error": f"who is {given}?"}
        return None

    with gateway(system.prometheus, tls) as front:
        front.answer = answer
        assert "not trusted" in system.follow(url=front.url).err
        assert "needs a token" in system.follow(*trust, url=front.url).err
        monkeypatch.setenv(api.TOKEN_VARIABLE, "barley")
        assert "who is Bearer <token>?" in system.follow(*trust, url=front.url).err
        token.write_bytes(b"\xef\xbb\xbfsesame\r\n")
        assert system.follow(*trust, "--prometheus-token-file", token, url=front.url).status == 0
    assert system.revision == 2


def test_the_proxy_of_the_environment_is_used(system, monkeypatch):
    hidden = system.prometheus.replace("127.0.0.1", HIDDEN_HOST)
    with ForwardProxy() as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy.address)
        assert system.follow(url=hidden).status == 0
    assert {head[0].split()[1] for head in proxy.heads} == {hidden.removeprefix("http://")}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--every", "60"], "--every: give a number and s, m"),
        (["--window", "0s"], "--window"),
        (["--label", 'a"}=b'], "NAME=VALUE"),
        (["--graph", "envoy"], "istio, linkerd or traces"),
        (["--prometheus", "http://ana:sesame@127.0.0.1:1"], "leave the password"),
        (["--prometheus", "ftp://127.0.0.1"], "give an address"),
        (["--prometheus-token-file", "absent"], "cannot read the token file"),
        (["--prometheus-ca-file", "absent"], "cannot read the CA file"),
    ],
)
def test_bad_settings_are_refused_before_any_poll(system, flags, message):
    ran = livealloc(*system.arguments(), *flags)
    assert ran.status == 2 and message in ran.err and "sesame" not in ran.err


def test_it_rides_out_outages_of_both_sides_and_ends_on_sigterm(system, stack, tmp_path):
    server, log = stack[0], tmp_path / "log"
    with gateway(system.prometheus) as front, log.open("w") as out:
        front.answer = lambda request: (503, b"")
        command = [sys.executable, "-m", "livealloc", *system.arguments(url=front.url)]
        command += ["--every", "0.1s", "--url", server.url]
        with subprocess.Popen(command, env=clean_environment(), stdout=out, stderr=out) as process:
            try:
                wait_until(lambda: "HTTP 503" in log.read_text())
                server.stop()
                wait_until(lambda: "cannot reach" in log.read_text())
                front.answer = lambda request: None
                server.start()
                wait_until(lambda: "is at revision 2" in log.read_text())
                asked, silence = threading.Event(), threading.Event()
                front.answer = lambda request: asked.set() or (silence.wait(30) and vector())
                assert asked.wait(30)
                process.send_signal(signal.SIGTERM)
                assert process.wait(10) == 0
                silence.set()
            finally:
                process.kill()
    assert log.read_text().count("HTTP 503") == 1
    assert "Following again" in log.read_text() and "Traceback" not in log.read_text()
