"""HEAD, If-None-Match and weights, by RFC 9110."""

import asyncio

import pytest

from tests.service.models import set_budget, small

JSON, MSGPACK = "application/json", "application/msgpack"
IF_ABSENT = {"If-None-Match": "*"}


@pytest.fixture
async def system(http, name):
    path = f"/v1/systems/{name}"
    assert (await http.put(path, json=small())).status == 200
    assert (await http.get(f"{path}/allocation?revision=1")).status == 200
    return path


@pytest.fixture
def reads(system):
    others = ["/v1/systems", "/v1/schema", "/healthz", "/readyz", "/metrics", "/"]
    return [system, f"{system}/changes", f"{system}/allocation", "/dashboard/livealloc.js", *others]


async def revision(http, system):
    return (await (await http.get(system)).json())["revision"]


async def test_head_has_the_headers_of_get_and_no_body(server, http, system, reads):
    for path in [*reads, f"{system}-missing"]:
        got = await http.get(path, headers={"Accept-Encoding": "identity"})
        reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
        writer.write(f"HEAD {path} HTTP/1.0\r\n\r\n".encode())
        head, _, body = (await reader.read()).decode().partition("\r\n\r\n")
        writer.close()
        assert (int(head.split()[1]), body) == (got.status, ""), path
        assert f"Content-Type: {got.headers['Content-Type']}" in head
        # These two change with what other tests left running.
        if path not in ("/metrics", "/v1/systems"):
            assert f"Content-Length: {len(await got.read())}" in head.splitlines(), path


@pytest.mark.parametrize("method", ["GET", "HEAD"])
async def test_a_star_matches_whatever_exists(http, system, reads, method):
    for path in reads:
        assert (await http.request(method, path, headers=IF_ABSENT)).status == 304, path
        assert (await http.request(method, path, headers={"If-None-Match": '"*"'})).status == 200
    assert (await http.request(method, f"{system}-missing", headers=IF_ABSENT)).status == 404


async def test_tags_are_compared_weakly_and_in_lists(http):
    first = await http.get("/")
    tag = first.headers["ETag"]
    for held in (tag, tag.removeprefix("W/"), f'"a,b", {tag}, W/"c"'):
        again = await http.get("/", headers={"If-None-Match": held})
        assert again.status == 304
        for kept in ("ETag", "Vary", "Cache-Control"):
            assert again.headers[kept] == first.headers[kept]
    assert (await http.get("/", headers={"If-None-Match": '"a", W/"b"'})).status == 200


async def test_a_write_with_a_star_leaves_an_existing_system_alone(http, name):
    system, change = f"/v1/systems/{name}", {"ops": set_budget(9)}
    assert (await http.delete(system, headers=IF_ABSENT)).status == 404
    puts = await asyncio.gather(*(http.put(system, json=small(), headers=IF_ABSENT) for _ in "abc"))
    assert sorted(put.status for put in puts) == [200, 412, 412]
    assert (await http.post(f"{system}/changes", json=change, headers=IF_ABSENT)).status == 412
    refused = await http.delete(system, headers=IF_ABSENT)
    assert (refused.status, (await refused.json())["data"]["kind"]) == (412, "conflict")
    assert (await http.put(f"{system}?expect=1", json=small(), headers=IF_ABSENT)).status == 400
    assert (await http.put(f"{system}?expect=0", json=small())).status == 409
    assert await revision(http, system) == 1


@pytest.mark.parametrize(
    ("accept", "sent"),
    [
        (f"{MSGPACK};q=0", 406),
        (f"{MSGPACK};q=0, */*", JSON),
        (f"{MSGPACK}; Q=0.000, {JSON}", JSON),
        (f"{MSGPACK};q=0.4, {JSON};q=0.5", JSON),
        (f"{JSON};q=0, application/*", MSGPACK),
        (f"*/*;q=0, {MSGPACK};q=0.1", MSGPACK),
        (f'{MSGPACK};note="a;q=0,b"', MSGPACK),
        (f"{JSON}, {MSGPACK}", MSGPACK),
        ("application/x-msgpack", MSGPACK),
        (f"{JSON};q=0, {MSGPACK};q=0", 406),
        ("*/*", JSON),
        ("text/html", JSON),
    ],
)
async def test_weights_choose_the_encoding(http, accept, sent):
    reply = await http.get("/v1/systems", headers={"Accept": accept})
    assert (reply.content_type if reply.ok else reply.status) == sent


async def test_no_route_sends_what_is_ruled_out(http, reads):
    for path in reads:
        for header in ("Accept", "Accept-Encoding"):
            nothing = {header: "*/*;q=0" if header == "Accept" else "*;q=0"}
            assert (await http.get(path, headers=nothing)).status == 406, path
        for accepted, coding in (("gzip;q=0, deflate;q=0", None), ("identity;q=0, *", "gzip")):
            reply = await http.get(path, headers={"Accept-Encoding": accepted})
            assert (reply.status, reply.headers.get("Content-Encoding")) == (200, coding), path
            assert await reply.read()


async def test_metrics_come_in_the_format_with_the_greater_weight(http):
    for weight, sent in (("0", "text/plain"), ("0.9", "application/openmetrics-text")):
        accept = f"application/openmetrics-text;q={weight}, text/plain;q=0.5"
        assert (await http.get("/metrics", headers={"Accept": accept})).content_type == sent


@pytest.mark.parametrize("headers", [{"Accept": "*/*;q=0"}, {"Accept-Encoding": "identity;q=0"}])
async def test_a_write_whose_reply_is_ruled_out_is_not_made(http, system, headers):
    assert (await http.delete(system, headers=headers)).status == 406
    assert await revision(http, system) == 1
