import pytest

from signing import xmldsig
from signing.cms import cades, envelopes
from signing.errors import SigningError
from signing.mail import mime, sealing
from tests.support.outside import OpensslTool, key_with_term
from tests.support.pki import days

WAYS_TO_SIGN = {
    "cades": lambda identity, at: cades.sign([b"x"], identity, at),
    "smime": lambda identity, at: b"".join(sealing.signed(mime.text_part("x"), identity, at)),
    "xmldsig": lambda identity, at: xmldsig.sign(b"<a/>", identity, at),
}


@pytest.mark.parametrize("way", WAYS_TO_SIGN)
@pytest.mark.parametrize(
    ("day", "code"), [(-41, "outside_key_term"), (-29, "outside_key_term"), (101, "certificate_not_valid")]
)
def test_a_key_signs_only_within_its_own_term(way, day, code):
    identity = key_with_term(-40, -30).identity
    assert WAYS_TO_SIGN[way](identity, days(-35))
    with pytest.raises(SigningError) as caught:
        WAYS_TO_SIGN[way](identity, days(day))
    assert caught.value.code == code


def test_a_key_past_its_term_still_decrypts():
    issued = key_with_term(-40, -30)
    assert (
        envelopes.decrypt(b"".join(envelopes.encrypt([b"x"], 1, issued.certificate, days(0))), issued.identity) == b"x"
    )


def test_an_outside_tool_is_not_asked_past_the_term(tmp_path, behind):
    tool = OpensslTool(tmp_path, issued=key_with_term(-40, -30))
    with pytest.raises(SigningError, match="may sign only"):
        cades.sign([b"x"], behind(tool), days(0))
    assert tool.calls() == []


def test_a_signature_that_the_tool_dates_past_the_term_is_refused(tmp_path, behind):
    """The term ended after the batch began."""
    with pytest.raises(SigningError, match=r"output was refused.*may sign only"):
        cades.sign([b"x"], behind(OpensslTool(tmp_path, issued=key_with_term(-40, -30))), days(-31))
