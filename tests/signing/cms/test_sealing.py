import base64
import os
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from signing.cms import cades, envelopes
from signing.cms.verification import verify_detached
from signing.errors import SigningError
from signing.mail import mime
from tests.support import openssl
from tests.support.gateway import authority, holder

NOW = datetime.now(UTC)


def test_stock_tools_accept_our_signature(suite, tmp_path):
    content = os.urandom(5000)
    (tmp_path / "content").write_bytes(content)
    (tmp_path / "sig").write_bytes(cades.sign([content[:7], content[7:]], holder(suite.name, "A").identity, NOW))
    root, _ = authority(suite.name).root.save(tmp_path, "ca")
    openssl.verify_detached(tmp_path / "content", tmp_path / "sig", root)


def test_altered_content_or_signature_fails(suite):
    signer = holder(suite.name, "A")
    signature = cades.sign([b"register"], signer.identity, NOW)
    assert verify_detached([b"register"], signature) == signer.certificate
    with pytest.raises(SigningError, match="not what was signed"):
        verify_detached([b"registeR"], signature)
    with pytest.raises(SigningError, match="not made with"):
        verify_detached([b"register"], signature[:-1] + bytes([signature[-1] ^ 1]))


@pytest.mark.parametrize("size", [1, 16, 1023, 1025, 700_000])
def test_openssl_opens_our_envelope_at_any_size(suite, size, tmp_path):
    content, recipient = os.urandom(size), holder(suite.name, "B")
    chunks = [content[start : start + 999] for start in range(0, size, 999)]
    envelope = b"".join(envelopes.encrypt(chunks, size, recipient.certificate, NOW))
    assert openssl.decrypt(envelope, *recipient.save(tmp_path, "b"), "-inform", "DER", "-binary") == content
    assert envelopes.decrypt(envelope, recipient.identity) == content


def test_nothing_is_signed_with_or_encrypted_to_an_expired_certificate():
    old = authority("rsa").issue("Old", valid=(NOW - timedelta(days=9), NOW - timedelta(days=1)))
    with pytest.raises(SigningError, match="not valid"):
        cades.sign([b"x"], old.identity, NOW)
    with pytest.raises(SigningError, match="not valid"):
        list(envelopes.encrypt([b"x"], 1, old.certificate, NOW))


@given(st.lists(st.binary(max_size=200)))
def test_base64_does_not_depend_on_chunking(chunks):
    assert b"".join(mime.base64_lines(chunks)) == base64.encodebytes(b"".join(chunks)).replace(b"\n", b"\r\n")


@given(st.text(min_size=1, max_size=300) | st.sampled_from(["a\r\nBcc: x@y.example", 'a"; b="c', "a\n\nb"]))
def test_no_text_can_add_a_header(text):
    entity = mime.header("Subject", text) + b"".join(mime.attachment(text, "application/octet-stream", [b"x"]))
    head = entity.partition(b"\r\n\r\n")[0].split(b"\r\n")
    names = [line.partition(b":")[0] for line in head if not line.startswith(b" ")]
    assert names == [b"Subject", b"Content-Type", b"Content-Disposition", b"Content-Transfer-Encoding"]
    assert entity.isascii() and max(map(len, head)) < 998
