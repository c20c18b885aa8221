import random
import subprocess

import pytest

from gateway.inbound.verifying import decrypt_file
from signing.cms import envelopes
from signing.cms.containers import Container
from signing.encoding import ber, der
from signing.errors import SigningError
from signing.suites.gost import CIPHERS
from tests.support import needs, openssl
from tests.support.gateway import holder
from tests.support.pki import days

CONTENT = random.Random(4).randbytes(700_000)
GOST = ["gost89", *(f"{name}-ctr-acpkm{mac}" for name in ("magma", "kuznyechik") for mac in ("", "-omac"))]


def need(openssl_cipher):
    if (name := openssl_cipher.partition("-")[0]) in CIPHERS:
        needs.gost_cipher(name)


def enveloped(tmp_path, suite_name, options, content=CONTENT):
    certificate, _ = holder(suite_name, "B").save(tmp_path, "b")
    other, _ = holder(suite_name, "A").save(tmp_path, "a")
    return openssl.openssl(
        "cms", "-encrypt", "-binary", "-recip", other, "-recip", certificate, *options.split(), stdin=content
    )


@pytest.mark.parametrize("form", ["-outform DER", "-outform DER -stream", ""])
@pytest.mark.parametrize(
    ("suite_name", "cipher"),
    [(name, cipher) for name in ("gost2012-256", "gost2012-512") for cipher in GOST]
    + [("rsa", each) for each in ("aes-128-cbc", "aes-256-cbc", "aes-256-gcm", "aes256 -keyopt rsa_padding_mode:oaep")],
)
def test_700_kb_from_openssl(tmp_path, suite_name, cipher, form):
    need(cipher)
    envelope = enveloped(tmp_path, suite_name, f"-{cipher} {form}")
    assert b"".join(decrypt_file(envelope, holder(suite_name, "B").identity).result) == CONTENT


@pytest.mark.parametrize(
    ("name", "oid"),
    [
        ("id-Gost28147-89-CryptoPro-A-ParamSet", "1.2.643.2.2.31.1"),
        ("id-tc26-gost-28147-param-Z", "1.2.643.7.1.2.5.1.1"),
    ],
)
def test_both_parameter_sets_of_gost_28147(tmp_path, monkeypatch, name, oid):
    recipient = holder("gost2012-256", "B")
    monkeypatch.setenv("CRYPT_PARAMS", name)
    envelope = enveloped(tmp_path, "gost2012-256", "-gost89 -outform DER")
    assert der.oid(oid) in Container(envelope).fields[-1]
    assert envelopes.decrypt(envelope, recipient.identity) == CONTENT


@pytest.mark.parametrize("suite_name", ["gost2012-256", "gost2012-512"])
@pytest.mark.parametrize("cipher", CIPHERS)
def test_our_gost_ciphers(tmp_path, suite_name, cipher):
    needs.gost_cipher(cipher)
    recipient = holder(suite_name, "B")

    def encrypted(content):
        chunks = [content[start : start + 9999] for start in range(0, len(content), 9999)]
        return b"".join(envelopes.encrypt(chunks, len(content), recipient.certificate, days(0), cipher))

    assert envelopes.decrypt(encrypted(CONTENT), recipient.identity) == CONTENT
    # openssl's own decryption goes wrong past the first kilobyte (gost-engine issue 529).
    short = CONTENT[:1000]
    assert openssl.decrypt(encrypted(short), *recipient.save(tmp_path, "b"), "-inform", "DER", "-binary") == short


@pytest.mark.parametrize(
    ("suite_name", "cipher"),
    [("gost2012-256", "magma-ctr-acpkm-omac"), ("gost2012-256", "kuznyechik-ctr-acpkm-omac"), ("rsa", "aes-256-gcm")],
)
def test_an_altered_byte_is_an_error_where_there_is_a_mac(tmp_path, suite_name, cipher):
    need(cipher)
    envelope = bytearray(enveloped(tmp_path, suite_name, f"-{cipher} -outform DER"))
    envelope[600_000] ^= 1
    with pytest.raises(SigningError) as refusal:
        envelopes.decrypt(bytes(envelope), holder(suite_name, "B").identity)
    assert refusal.value.code == "cannot_decrypt"


def test_a_wrapped_key_of_the_wrong_length_never_reaches_the_library():
    recipient = holder("gost2012-256", "B")
    encryption = recipient.identity.suite.encrypt_for(recipient.certificate, 1, None)
    key_info, agreement = ber.fields(encryption.encrypted_key)
    short = der.sequence(der.sequence(der.octets(b"short"), ber.fields(key_info)[1]), agreement)
    with pytest.raises(SigningError, match="wrong length"):
        recipient.identity.key.unwrap(short, encryption.key_algorithm)


def test_key_agreement_and_strangers_are_refused_by_name(tmp_path):
    with pytest.raises(SigningError, match="not addressed"):
        envelopes.decrypt(enveloped(tmp_path, "rsa", "-aes256 -outform DER", b"x"), holder("rsa", "C").identity)
    request = "req -x509 -nodes -subj /CN=E -newkey ec -pkeyopt ec_paramgen_curve:P-256 -keyout key -out crt"
    subprocess.run([needs.program("openssl"), *request.split()], cwd=tmp_path, check=True, capture_output=True)
    envelope = openssl.openssl("cms", "-encrypt", "-aes256", "-outform", "DER", tmp_path / "crt", stdin=b"x")
    with pytest.raises(SigningError, match="key agreement"):
        envelopes.decrypt(envelope, holder("rsa", "B").identity)
