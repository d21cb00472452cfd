import pytest

from livealloc.service.transport.websocket.outbox import _header
from livealloc.wire.codec import JSON, MSGPACK


@pytest.mark.parametrize(
    ("codec", "size", "expected"),
    [
        # The examples of RFC 6455, section 5.7, and the sizes on either side of each form.
        (JSON, 5, "8105"),
        (MSGPACK, 256, "827e0100"),
        (MSGPACK, 65536, "827f0000000000010000"),
        (JSON, 125, "817d"),
        (JSON, 126, "817e007e"),
        (JSON, 65535, "817effff"),
    ],
)
def test_a_frames_header_follows_the_standard(codec, size, expected):
    assert _header(codec, size).hex() == expected
