"""Whatever is cut or changed, a parser answers with our own error, and never with other content."""

import os
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.errors import REFUSALS
from gateway.inbound.verifying import verify_file
from signing import xmldsig
from signing.cms import cades, envelopes, timestamps
from signing.cms.verification import verify
from signing.errors import SigningError
from signing.keys.pkcs12 import is_pkcs12, read_pkcs12
from signing.mail import mime, sealing
from signing.pki.trust import read_trust_file
from tests.support import long_term, needs, pki
from tests.support.gateway import authority, holder
from tests.support.openssl import openssl

KINDS = ["signature", "stamped", "envelope", "omac", "message", "xml", "certificate", "crl", "pkcs12", "archived"]


@st.composite
def damaged(draw, data):
    changed = bytearray(data)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(data) - 1))
        changed[at : at + draw(st.sampled_from([1, 1, 1, 0, 4, len(data)]))] = draw(st.binary(min_size=1, max_size=1))
    return bytes(changed)


def sample_and_reader(kind, suite_name, folder):
    one, now, policy = holder(suite_name, "A"), pki.days(0), pki.policy(suite_name)

    def verified(expected):
        def read(data):
            result = verify_file(data, "", one.identity, policy, allow_part=False).result
            assert not result.intact or expected in b"".join(result.content())

        return read

    def trusted(data):
        certificates, crls = read_trust_file(data)
        for each in (*certificates, one.certificate):
            policy.trust.extended([], crls).require(each, now)

    signature = cades.sign([b"x"], one.identity, now)
    match kind:
        case "signature" | "stamped":
            if kind == "stamped":
                signature = timestamps.stamp(signature, pki.StampService(suite_name, folder).reply)[0]
            return signature, lambda data: verify(data, [b"x"], policy)
        case "archived":
            root = authority(suite_name).root
            service, made = long_term.service(root), long_term.Builder(signature)
            made.stamp(service, 0).validation_data(answers=[long_term.answer(root, root, one)]).cades_c(service, 0)
            return made.archive_v2(service, 0).archive_v3(service, 0).der, lambda data: verify(data, [b"x"], policy)
        case "envelope" | "omac":
            envelope = envelopes.encrypt([b"x"], 1, one.certificate, now, "kuznyechik-omac" if kind == "omac" else None)
            return b"".join(envelope), lambda data: envelopes.decrypt(data, one.identity)
        case "message":
            return b"".join(sealing.signed(mime.text_part("sum"), one.identity, now)), verified(b"c3Vt")
        case "xml":
            return xmldsig.sign(b"<a>100</a>", one.identity, now), verified(b"<a>100</a>")
        case "certificate":
            return one.certificate.der, trusted
        case "crl":
            return pki.crl(authority(suite_name).root, one, reason=pki.ON_HOLD), trusted
    certificate, key = one.save(folder, "a")
    bundle = openssl("pkcs12", "-export", "-in", certificate, "-inkey", key, "-passout", "pass:p", "-iter", "1")
    return bundle, lambda data: is_pkcs12(data) and read_pkcs12(data, b"p")


@pytest.mark.parametrize("suite_name", ["rsa", "gost2012-256"])
@pytest.mark.parametrize("kind", KINDS)
def test_only_our_own_errors(kind, suite_name, tmp_path):
    if kind == "omac" and suite_name != "rsa":
        needs.gost_cipher("kuznyechik-omac")
    sample, read = sample_and_reader(kind, suite_name, tmp_path)

    @settings(max_examples=int(os.environ.get("MUTATIONS", 100)))
    @given(damaged(sample))
    def check(data):
        with suppress(*REFUSALS):
            read(data)

    check()


@pytest.mark.parametrize("data", [b"\x30\x80" * 5000, b"\x30\x80" + b"\x04\x00" * 100_000 + b"\0\0"])
def test_deep_or_shredded_ber_is_refused(data):
    with pytest.raises(SigningError, match=r"nested|pieces"):
        verify(data, None, pki.policy("rsa"))
