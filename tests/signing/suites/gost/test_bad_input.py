"""Bad input gets our own error on both back ends. An abort in a library would end the test run."""

import os
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signing.encoding import der
from signing.encoding.armor import to_pem, unarmor
from signing.errors import SigningError
from signing.keys.pkcs12 import read_pkcs12
from signing.suites import GOST_256, algorithms, libcrypto
from signing.suites.base import Protection
from signing.suites.gost import structures
from signing.suites.gost.gcrypt import key_wrap
from signing.suites.gost.gcrypt.primitives import arithmetic
from signing.suites.gost.parameters import CIPHERS, SBOX_TC26_Z
from tests.support import gost, openssl


def code_of(call, *arguments):
    with pytest.raises(SigningError) as caught:
        call(*arguments)
    return caught.value.code


def wrapped_for(one):
    encryption = one.suite.encrypt_for(one.certificate, 1, None)
    return structures.read_wrapped_key(encryption.encrypted_key, encryption.key_algorithm)


def unwrap(one, wrapped):
    encoded = structures.write_wrapped_key(wrapped.sender, wrapped.ukm, wrapped.encrypted, wrapped.sbox)
    return one.key.unwrap(encoded, one.certificate.key_algorithm_der)


def invalid_points(info):
    """Off the curve; and, where the curve has them, on it but outside the subgroup."""
    curve, (x, y) = arithmetic(info.curve), info.point
    prime = curve._prime
    yield from ((x, y ^ 1), (0, 0), (prime, prime), (256**info.curve.size - 1, y))
    if info.curve.cofactor > 1:
        # The curve's a and b follow from two of its points, and the root of y² from prime % 4 == 3.
        (u, v) = curve.base
        a = (y * y - v * v - x**3 + u**3) * pow(x - u, -1, prime) % prime
        b = (y * y - x**3 - a * x) % prime
        found = [(n, pow(n**3 + a * n + b, (prime + 1) // 4, prime)) for n in range(1, 20)]
        mixed = next(p for p in found if curve.contains(p) and curve.multiply(curve.order, p, secret=False))
        yield from (mixed, curve.multiply(curve.order, mixed, secret=False))


@pytest.mark.parametrize("curve", ["256-A", "256-TCA", "512-C"])
def test_an_invalid_point_is_never_used(backend, curve):
    one = gost.identity(curve)
    wrapped, size = wrapped_for(one), int(curve[:3]) // 8
    assert len(unwrap(one, wrapped)) == 32
    for point in invalid_points(wrapped.sender):
        invalid = replace(wrapped.sender, point=point)
        with pytest.raises(SigningError, match="not a valid point"):
            unwrap(one, replace(wrapped, sender=invalid))
        check = (invalid.der, one.suite.digest_oid, bytes(size), b"\1" * 2 * size)
        assert code_of(algorithms.check_digest, *check) == "bad_certificate"


def test_a_coordinate_that_is_not_reduced_is_refused(gcrypt):
    info = structures.read_public_key(gost.issued("256-B")[1].certificate.public_key_der)
    x, y = arithmetic(info.curve).base
    unreduced = replace(info, point=(x + arithmetic(info.curve)._prime, y))
    assert (
        code_of(algorithms.check_digest, unreduced.der, GOST_256.digest_oid, bytes(32), b"\1" * 64) == "bad_certificate"
    )


def test_a_sender_s_key_on_another_curve_never_meets_our_private_key(backend, monkeypatch):
    monkeypatch.setattr(libcrypto.Key, "unwrap", lambda *_: pytest.fail("the engine was asked"))
    monkeypatch.setattr(key_wrap, "unwrap", lambda *_: pytest.fail("a secret was derived"))
    assert code_of(unwrap, gost.identity("256-A"), wrapped_for(gost.identity("256-TCA"))) == "cannot_decrypt"


def test_a_wrapped_key_that_was_altered_or_is_for_another_key(backend):
    one = gost.identity("256-A")
    wrapped = wrapped_for(one)
    others = [wrapped_for(gost.identity(curve)) for curve in ("256-XA", "256-B", "512-A")]
    altered = [replace(wrapped, ukm=bytes(8)), replace(wrapped, encrypted=wrapped.encrypted[::-1])]
    assert {code_of(unwrap, one, each) for each in (*others, *altered)} == {"cannot_decrypt"}


def test_signatures_at_the_edges_are_just_bad(backend):
    one = gost.identity("256-A")
    order = arithmetic(structures.read_curve(one.certificate.key_algorithm_der)).order
    numbers = [each.to_bytes(32) for each in (0, 1, order, 2**256 - 1)]
    cases = [(bytes(32), s + r) for s in numbers for r in numbers]
    cases += [(b"", b""), (b"\1" * 31, b"\1" * 62), (b"\1" * 33, b"\1" * 64), (b"\1" * 64, b"\1" * 128)]
    for digest, signature in cases:
        check = (one.certificate.public_key_der, GOST_256.digest_oid, digest, signature)
        assert code_of(algorithms.check_digest, *check) == "bad_signature"
    assert code_of(one.key.sign_digest, b"short") == "wrong_length"


def test_an_unknown_curve_is_our_lack_and_not_a_bad_signature(backend):
    root, one = gost.issued("256-A")
    unknown = root.certificate.public_key_der.replace(der.oid(gost.CURVES["256-A"]), der.oid("1.2.643.2.2.35.9"))
    with pytest.raises(SigningError, match=r"curve 1\.2\.643\.2\.2\.35\.9, which is not supported"):
        algorithms.made_by(one.certificate.der, unknown)


@pytest.mark.parametrize(
    ("parameters", "key", "code"),
    [
        (der.NULL, bytes(32), "cannot_decrypt"),
        (structures.CipherParameters(bytes(7), SBOX_TC26_Z).der, bytes(32), "cannot_decrypt"),
        (structures.CipherParameters(bytes(8)).der, bytes(32), "cannot_decrypt"),
        (structures.CipherParameters(bytes(8), SBOX_TC26_Z).der, bytes(16), "cannot_decrypt"),
        (structures.CipherParameters(bytes(8), "1.2.643.2.2.30.1").der, bytes(32), "unsupported_algorithm"),
    ],
    ids=["no parameters", "short IV", "no S-box", "short key", "unknown S-box"],
)
def test_a_cipher_is_not_started_on_bad_parameters(backend, parameters, key, code):
    protection = Protection(der.sequence(der.oid(CIPHERS["gost28147"].oid), parameters))
    assert code_of(GOST_256.decryptor, protection, key) == code


@pytest.mark.parametrize(
    ("cipher", "mac"), [("kuznyechik-omac", None), ("magma-omac", b"short"), ("gost28147", b"any")]
)
def test_a_mac_cannot_be_left_out_cut_or_added(cipher, mac):
    with gost.using("engine"):
        encryption = GOST_256.encrypt_for(gost.issued("256-A")[1].certificate, 1, cipher)
        with pytest.raises(SigningError, match="MAC is missing"):
            GOST_256.decryptor(Protection(encryption.content_algorithm, mac), bytes(32))


def test_a_pkcs12_cannot_hold_parts_without_end(gcrypt):
    def data(content):
        return der.sequence(der.oid("1.2.840.113549.1.7.1"), der.tagged(der.EXPLICIT_0, der.octets(content)))

    bundle = der.sequence(der.integer(3), data(der.sequence(data(der.sequence()) * 17)))
    assert code_of(read_pkcs12, bundle, b"p") == "too_large"


def sample_and_reader(kind, folder):
    issued, one = gost.issued("256-TCA")[1], gost.identity("256-TCA")
    match kind:
        case "public key":
            check = (GOST_256.digest_oid, bytes(32), b"\1" * 64)
            return one.certificate.public_key_der, lambda data: algorithms.check_digest(data, *check)
        case "wrapped key":
            return wrapped_for(one).der, lambda data: one.key.unwrap(data, one.certificate.key_algorithm_der)
        case "key":
            key = unarmor(issued.key_pem)[0][1]
            return key, lambda data: GOST_256.load_key(to_pem("PRIVATE KEY", data), None).sign_digest(bytes(32))
        case "locked key":
            options = ["-topk8", "-v2", "gost89", "-iter", "1", "-passout", "pass:p", "-outform", "DER"]
            key = openssl.openssl("pkcs8", *options, stdin=issued.key_pem)
            return key, lambda data: GOST_256.load_key(to_pem("ENCRYPTED PRIVATE KEY", data), b"p")
    certificate, key = issued.save(folder, "a")
    options = ["-export", "-iter", "1", "-nomac", "-keypbe", "NONE", "-certpbe", "gost89", "-passout", "pass:"]
    return openssl.openssl("pkcs12", "-in", certificate, "-inkey", key, *options), lambda data: read_pkcs12(data, b"")


@pytest.mark.parametrize("kind", ["public key", "wrapped key", "key", "locked key", "pkcs12"])
def test_damage_anywhere(backend, kind, tmp_path):
    sample, read = sample_and_reader(kind, tmp_path)

    @settings(max_examples=int(os.environ.get("MUTATIONS", 60)))
    @given(st.integers(0, len(sample) - 1), st.sampled_from([1, 1, 1, 0, 4, len(sample)]), st.integers(0, 255))
    def check(at, removed, byte):
        with suppress(SigningError):
            read(sample[:at] + bytes([byte]) + sample[at + removed :])

    check()
