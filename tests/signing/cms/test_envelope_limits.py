import pytest

from signing.cms import envelopes
from signing.cms.containers import ENVELOPED
from signing.cms.enveloped_data import MAX_RECIPIENTS, EnvelopedData
from signing.encoding import ber, der
from signing.errors import SigningError
from tests.support.gateway import holder
from tests.support.pki import days


def envelope_of(content, length):
    return b"".join(envelopes.encrypt([content], length, holder("rsa", "A").certificate, days(0)))


@pytest.mark.parametrize("length", [2, 4])
def test_content_of_another_length_than_announced_gives_no_envelope(length):
    with pytest.raises(SigningError, match="has 3 bytes"):
        envelope_of(b"abc", length)


def test_an_envelope_with_too_many_recipients_is_refused():
    version, infos, content = ber.fields(ber.body(ber.fields(envelope_of(b"abc", 3))[1]))

    def with_recipients(count):
        body = der.sequence(version, der.tagged(der.SET, ber.body(infos) * count), content)
        return der.sequence(der.oid(ENVELOPED), der.tagged(der.EXPLICIT_0, body))

    assert envelopes.decrypt(with_recipients(2), holder("rsa", "A").identity) == b"abc"
    with pytest.raises(SigningError, match="more than 1000 recipients"):
        EnvelopedData(with_recipients(MAX_RECIPIENTS + 1))
