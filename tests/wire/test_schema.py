"""The protocol's schema says all that a server sends, and nothing that it does not."""

import copy
import json

import pytest
from jsonschema import Draft202012Validator

import livealloc
from livealloc.wire.errors import HTTP_STATUS
from livealloc.wire.schema import protocol_schema
from tests.wire.closed_schema import ClosedSchema
from tests.wire.traffic import SEEDS, Traffic, varied_model

DEFINITIONS = protocol_schema()["$defs"]
SENT = {name for name in DEFINITIONS if name.endswith((".result", ".push"))} | {"error"}
CLOSED = ClosedSchema(protocol_schema())


@pytest.fixture(scope="module")
def traffic(tmp_path_factory):
    return Traffic(tmp_path_factory.mktemp("traffic"))


def test_a_server_publishes_this_schema(traffic):
    assert traffic.published_schema == protocol_schema()


def test_a_server_sends_nothing_undeclared(traffic):
    assert {fault for message in traffic.messages for fault in CLOSED.faults(*message)} == set()
    assert [frame for frame in traffic.frames if not CLOSED.frames.is_valid(frame)] == []


def test_every_declared_message_field_and_listed_value_is_sent(traffic):
    assert {part for part, _ in traffic.messages} == SENT
    declared = set().union(*map(CLOSED.declared_places, SENT))
    used = set().union(*(CLOSED.used_places(*message) for message in traffic.messages))
    # A what-if has a final plan to count its moves from, unless a stalled worker has lost it.
    assert declared - used <= {"WhatIfAllocation.moved_since = None"}


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_library_s_allocation_lacks_only_a_stamp(seed):
    allocation = json.loads(json.dumps(livealloc.solve(varied_model(seed))))
    assert CLOSED.faults("allocation.result", allocation | {"stamp": ""}) == []


@pytest.mark.parametrize(
    "path", ["", "search", "weights", "plan", "plan.modules.m0", "difference.status"]
)
def test_the_published_schema_allows_added_fields_and_the_closed_one_does_not(traffic, path):
    part = "whatif.result"
    tried = (sent for name, sent in traffic.messages if name == part)
    inner = added = copy.deepcopy(next(sent for sent in tried if "m0" in sent["plan"]["modules"]))
    for step in filter(None, path.split(".")):
        inner = inner[step]
    inner["added_later"] = 1
    Draft202012Validator({"$defs": DEFINITIONS, "$ref": f"#/$defs/{part}"}).validate(added)
    (fault,) = CLOSED.faults(part, added)
    assert "added_later" in fault


def test_every_kind_of_error_is_declared():
    assert set(DEFINITIONS["ErrorData"]["properties"]["kind"]["enum"]) == set(HTTP_STATUS)
