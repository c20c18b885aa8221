"""Each back end against the other, against openssl and GnuTLS, and against other people's files."""

import base64
import hashlib
import random
from datetime import UTC, datetime

import pytest

from signing.cms import cades, envelopes
from signing.cms.verification import verify, verify_detached
from signing.encoding import der
from signing.encoding.armor import unarmor
from signing.errors import SigningError
from signing.keys import load_identity
from signing.pki.certificates import load_certificate
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Policy
from signing.suites import GOST_256, algorithms
from signing.suites.base import Protection
from signing.suites.gost.gcrypt import key_files, keys
from signing.suites.gost.parameters import (
    CIPHERS,
    GOST_94,
    KEY_256,
    SBOX_TC26_Z,
    SBOXES,
    STREEBOG_256,
    STREEBOG_512,
    WRAP_SBOXES,
)
from signing.suites.gost.structures import CipherParameters, read_curve, read_public_key
from signing.xmldsig import verify as verify_xml
from tests.support import gost, needs, openssl

NOW = datetime.now(UTC)
CONTENT = random.Random(14).randbytes(5000)  # the content key changes four times in it
PAIRS = [("engine", "gcrypt"), ("gcrypt", "engine"), ("gcrypt", "gcrypt")]
M1 = b"012345678901234567890123456789012345678901234567890123456789012"


def in_pieces(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def encrypted_for(certificate):
    return b"".join(envelopes.encrypt(in_pieces(CONTENT, 333), len(CONTENT), certificate, datetime.now(UTC)))


@pytest.mark.parametrize(
    ("oid", "message", "start"),
    [
        (STREEBOG_256, M1, "9d151eefd8590b89daa6ba6cb74af927"),  # RFC 6986, example 1
        (STREEBOG_512, M1, "1b54d01a4af5b9d5cc3d86d68d285462"),
        (GOST_94, b"abc", "b285056dbf18d7392d7677369524dd14"),
    ],
)
def test_known_digests_and_a_copy_taken_half_way(backend, oid, message, start):
    first = algorithms.hasher(oid)
    first.update(message[:2])
    second = first.copy()
    first.update(b"something else")
    del first
    second.update(message[2:])
    assert second.digest().hex().startswith(start)


@pytest.mark.parametrize("oid", [STREEBOG_256, STREEBOG_512, GOST_94])
def test_the_back_ends_hash_alike_where_a_sum_carries(oid):
    for message in (CONTENT, b"\xff" * 200, b"\xee" * 64 + b"\x16" + b"\x11" * 62 + b"\x16"):
        digests = {needs.gost_backend(name).hasher(oid) for name in gost.BACKENDS}
        for each in digests:
            each.update(message)
        assert len({each.digest() for each in digests}) == 1


@pytest.mark.parametrize(("sender", "recipient"), PAIRS)
@pytest.mark.parametrize("curve", gost.CURVES)
def test_what_one_back_end_makes_the_other_accepts(curve, sender, recipient):
    certificate = gost.issued(curve)[1].certificate
    assert der.oid(gost.CURVES[curve]) in certificate.key_algorithm_der
    with gost.using(sender):
        signature, envelope = (
            cades.sign([CONTENT], gost.identity(curve), datetime.now(UTC)),
            encrypted_for(certificate),
        )
    with gost.using(recipient):
        assert verify_detached([CONTENT], signature) == certificate
        assert envelopes.decrypt(envelope, gost.identity(curve)) == CONTENT
        with pytest.raises(SigningError, match="not made with"):
            verify_detached([CONTENT], signature[:-1] + bytes([signature[-1] ^ 1]))


@pytest.mark.parametrize(("signer", "verifier"), PAIRS[:2])
@pytest.mark.parametrize("curve", ["256-TCA", "512-C"])
@pytest.mark.parametrize("byte", [b"\x00", b"\xff"])
def test_a_digest_that_is_zero_or_longer_than_the_order_of_the_curve(curve, byte, signer, verifier):
    with gost.using(signer):
        one = gost.identity(curve)
        signature = one.key.sign_digest(digest := byte * (int(curve[:3]) // 8))
    with gost.using(verifier):
        algorithms.check_digest(one.certificate.public_key_der, one.suite.digest_oid, digest, signature)


@pytest.mark.parametrize("curve", gost.CURVES)
def test_openssl_both_ways_with_a_key_of_its_making(backend, curve, tmp_path):
    certificate, key, content = (tmp_path / name for name in ("crt", "key", "content"))
    content.write_bytes(CONTENT)
    kind = ["-newkey", f"gost2012_{curve[:3]}", "-pkeyopt", f"paramset:{curve[4:]}"]
    openssl.openssl("req", "-x509", "-nodes", "-subj", "/CN=A", *kind, "-keyout", key, "-out", certificate)
    one = load_identity(load_certificate(certificate.read_bytes()), key.read_bytes())
    assert der.oid(gost.CURVES[curve]) in one.certificate.key_algorithm_der

    def cms(*options, stdin=CONTENT):
        return openssl.openssl("cms", "-binary", "-inform", "DER", "-outform", "DER", *options, stdin=stdin)

    signature = cades.sign([CONTENT], one, datetime.now(UTC))
    assert cms("-verify", "-cades", "-content", content, "-CAfile", certificate, stdin=signature) == CONTENT
    assert cms("-decrypt", "-recip", certificate, "-inkey", key, stdin=encrypted_for(one.certificate)) == CONTENT
    assert verify_detached([CONTENT], cms("-sign", "-signer", certificate, "-inkey", key)) == one.certificate
    assert envelopes.decrypt(cms("-encrypt", "-gost89", certificate), one) == CONTENT


@pytest.mark.parametrize("curve", ["256-A", "256-XA", "256-TCB", "512-A"])  # GnuTLS has no other
def test_gnutls_both_ways(backend, curve, tmp_path):
    root, holder = gost.issued(curve)
    (content := tmp_path / "content").write_bytes(CONTENT)
    (signature := tmp_path / "sig").write_bytes(cades.sign([CONTENT], gost.identity(curve), datetime.now(UTC)))
    openssl.verify_by_gnutls(content, signature, root.save(tmp_path, "ca")[0])
    certificate, key = holder.save(tmp_path, "a")
    signer = ["--load-certificate", certificate, "--load-privkey", key]
    theirs = openssl.certtool("--p7-detached-sign", "--p7-time", "--outder", *signer, "--infile", content)
    assert verify_detached([CONTENT], theirs) == holder.certificate


@pytest.mark.parametrize("sbox", WRAP_SBOXES)
@pytest.mark.parametrize("curve", ["256-TCA", "512-A"])
def test_a_key_wrapped_with_each_s_box(backend, curve, sbox):
    """Only libgcrypt can be told which S-box to wrap with."""
    one, key = gost.identity(curve), CONTENT[:32]
    wrapped = (
        needs.gost_backend("gcrypt").public_key(read_public_key(one.certificate.public_key_der)).wrap(key, None, sbox)
    )
    assert der.oid(sbox) in wrapped and one.key.unwrap(wrapped, one.certificate.key_algorithm_der) == key


@pytest.mark.parametrize("sbox", SBOXES)
@pytest.mark.parametrize(("sender", "recipient"), PAIRS[:2])
def test_key_meshing_with_each_s_box_does_not_depend_on_the_pieces(sender, recipient, sbox):
    mode, parameters, key = CIPHERS["gost28147"], CipherParameters(b"8 bytes.", sbox), CONTENT[:32]
    protection = Protection(der.sequence(der.oid(mode.oid), parameters.der))
    for sent, received in ((5000, 7), (7, 5000), (1023, 1025), (1024, 1024), (1025, 1023)):
        cipher = needs.gost_backend(sender).encryptor(mode, parameters, key).cipher
        encrypted = b"".join(map(cipher.update, [b"", *in_pieces(CONTENT, sent)])) + cipher.finalize()
        with gost.using(recipient):
            cipher = GOST_256.decryptor(protection, key)
        assert b"".join(map(cipher.update, in_pieces(encrypted, received))) + cipher.finalize() == CONTENT


def test_what_the_engine_once_made(backend):
    """Recorded, so that a machine with no engine also checks libgcrypt against another library."""
    algorithm = der.sequence(der.oid(KEY_256), der.sequence(der.oid(gost.CURVES["256-TCA"])))
    example, key = keys.SecretKey(algorithm, read_curve(algorithm), 14), bytes(range(32))
    wrapped = base64.b64decode(
        "MIGhMCgEIIzR6LCFPkhvzS5ZVM2kpC2yssbYrIYoxj/+sv1iReYuBATC98d4oHUGCSqFAwcBAgUBAaBeMBcGCCqFAwcBAQEBMAsGCSqFAwcB"
        "AgEBAQNDAARAua7IMglJ6fsvgomnO2GuHUcbYI7EYRA/7uPz6Q/OSBNoIwx9ao+TCy4RfynGZUrePZIHmK4MYbeb5sv/NN5TMgQI"
        "XNwji2vjZWo="
    )
    assert GOST_256.load_key(key_files.write_pem(example, b""), None).unwrap(wrapped, algorithm) == key
    signature = "PHmUA43K4i5PvHXbpWvYvuHtpuQE6dg/HxGV3GDvP50BgMnIU9CQZkK9oica6Gra+JB/4p2ND5OK36lKMvS/VA=="
    algorithms.check_digest(example.public_info().der, STREEBOG_256, key, base64.b64decode(signature))
    cipher = needs.gost_backend(backend).encryptor(CIPHERS["gost28147"], CipherParameters(bytes(8), SBOX_TC26_Z), key)
    assert hashlib.sha256(cipher.cipher.update(bytes(3000))).hexdigest().startswith("09f1966efb1d99596e23a17079653f28")


def public(name):
    return needs.shared(f"public-files/{name}").read_bytes()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("signed_a111.pem", None),
        ("signed_a121.pem", None),
        ("rfc4490-signed.der.p7s", None),
        ("bes-2012-256-detached.der.sig", "TC_pdf.pdf"),
    ],
)
def test_other_peoples_signatures(backend, name, content):
    policy = Policy(TrustStore(), NOW, certificates=[load_certificate(public("gost-cms/rfc4491-2001-cert.pem"))])
    ((_, signature),) = unarmor(public(f"gost-cms/{name}"))
    assert verify(signature, content and [public(f"gost-cms/{content}")], policy).intact


def test_the_xml_signature_of_xmlsec(backend):
    assert verify_xml(public("gost-xmldsig/xmlsec-enveloped-gost2012-256.xml"), Policy(TrustStore(), NOW)).intact


def test_the_certificates_of_the_state_authorities(backend):
    names = ("root-minkomsvyaz-2018", "root-mintsifry-2022", "sub-fns-2025")
    old, new, sub = (load_certificate(public(f"gost-cms/{name}.pem")) for name in names)
    signed = [
        (each, by) for each in (old, new, sub) for by in (old, new) if algorithms.made_by(each.der, by.public_key_der)
    ]
    assert signed == [(old, old), (new, new), (sub, new)]
