"""A large message is read from a temporary file, a chunk at a time. Here both sizes are made tiny."""

import base64
import binascii

import pytest

from signing import buffers
from signing.encoding.armor import decode_base64
from signing.mail.entities import Entity

BODIES = [b"one\r\n--bb\r\n--b x", b"", b"--b--x\n-\n"]
MESSAGE = b"Content-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\n\r\n%s\r\n--b   \t  \n\n%s\n--b\r\n\r\n%s\r\n--b--"


@pytest.fixture(autouse=True, params=[1, 2, 3, 5, 7, 16])
def tiny(request, monkeypatch):
    monkeypatch.setattr(buffers, "CHUNK", request.param)
    monkeypatch.setattr(buffers, "MOST_IN_MEMORY", 0)


def test_the_parts_are_the_same_wherever_a_chunk_ends():
    entity = Entity(buffers.gather([MESSAGE % tuple(BODIES)]))
    assert isinstance(entity.encoded, buffers.FileBytes)
    assert [each.content() for each in entity.parts] == BODIES
    assert [each.is_last for each in entity.delimiters()] == [False, False, False, True]


def test_base64_may_be_padded_in_the_middle_and_not_at_the_end():
    text = base64.encodebytes(b"a" * 61) + base64.encodebytes(b"bc") + base64.b64encode(b"defg").rstrip(b"=")
    entity = Entity(buffers.gather([b"Content-Transfer-Encoding: base64\r\n\r\n", text]))
    assert entity.decoded()[:] == b"a" * 61 + b"bcdefg"


@pytest.mark.parametrize("text", [b"YWJjZ", b"YWJjZ=YWJj", b"YWJj*GVm"])
def test_broken_base64_is_refused(text):
    with pytest.raises(binascii.Error):
        decode_base64(text)
