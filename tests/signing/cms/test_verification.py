"""Signatures that other software made."""

import base64
import hashlib
import subprocess
from dataclasses import replace

import pytest
from asn1crypto import cms, x509

from gateway.inbound.verifying import verify_file
from signing.cms import cades
from signing.cms.containers import SIGNED, Container
from signing.cms.verification import verify
from signing.encoding import ber, der
from signing.encoding.armor import unarmor
from signing.errors import SigningError
from signing.mail import smime
from signing.pki.certificates import Certificate, load_certificate
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Policy
from tests.support import needs, pki
from tests.support.gateway import authority, holder
from tests.support.long_term import Builder, attribute
from tests.support.openssl import openssl

CONTENT = b"first line\r\nsecond line\r\n" * 400


def public(name):
    needs.suite("gost2012-256")
    return needs.shared(f"public-files/gost-cms/{name}").read_bytes()


def flipped(data, part):
    at = data.rindex(part) + len(part) // 2
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


def signed_by_openssl(tmp_path, suite_name, *options, names=("A",)):
    signers = []
    for name in names:
        certificate, key = holder(suite_name, name).save(tmp_path, name)
        signers += ["-signer", certificate, "-inkey", key]
    return openssl("cms", "-sign", *signers, *options, stdin=CONTENT)


@pytest.mark.parametrize(
    ("name", "content", "certificate"),
    [
        ("signed_a111.pem", None, None),
        ("signed_a121.pem", None, None),
        ("bes-2012-256-detached.der.sig", "TC_pdf.pdf", None),
        ("bes-2012-256-detached.b64.sig", "TC_pdf.pdf", None),
        ("rfc4490-signed.der.p7s", None, "rfc4491-2001-cert.pem"),
    ],
)
def test_public_signatures_are_intact_until_one_byte_changes(name, content, certificate):
    given = [load_certificate(public(certificate))] if certificate else []
    policy, detached = Policy(TrustStore(), pki.days(0), certificates=given), content and public(content)
    result = verify(public(name), detached and [detached], policy)
    assert (result.intact, result.trusted, result.fault.code) == (True, False, "unknown_issuer")

    ((_, encoded),) = unarmor(public(name))
    value = Container(encoded).structure["signer_infos"][0]["signature"].native
    assert not verify(flipped(encoded, value), detached and [detached], policy).intact
    if detached:
        assert not verify(encoded, [flipped(detached, detached)], policy).intact
    else:
        assert not verify(flipped(encoded, b"".join(result.content())), None, policy).intact


def test_a_signature_with_no_certificate_says_so():
    result = verify(public("rfc4490-signed.der.p7s"), None, Policy(TrustStore(), pki.days(0)))
    assert (result.intact, result.fault.code) == (False, "no_certificate")


def test_a_loaded_root_needs_no_basic_constraints():
    root = load_certificate(public("root256_cert.pem"))
    assert root.is_ca is None
    assert verify(public("signed_a121.pem"), None, Policy(TrustStore([root]), pki.days(0))).trusted


def test_the_national_hierarchy():
    old, new, tax = (
        load_certificate(public(f"{name}.pem"))
        for name in ("root-minkomsvyaz-2018", "root-mintsifry-2022", "sub-fns-2025")
    )
    assert TrustStore([old, new]).require(tax, tax.not_before).path == (tax, new)
    with pytest.raises(SigningError, match="No loaded root"):
        TrustStore([old]).require(tax, tax.not_before)
    assert (old.inn, new.inn, new.ogrn) == ("007710474375", "7710474375", "1047702026701")


@pytest.mark.parametrize(
    "options",
    [
        "-binary -nodetach -outform DER",
        "-binary -nodetach -outform DER -stream",
        "-binary -nodetach -outform PEM -noattr",
        "-binary -nodetach -outform DER -keyid -cades",
        "",  # multipart/signed, with LF around a CRLF part
        "-crlfeol",
        "-nodetach -stream",
    ],
)
def test_each_spelling_that_openssl_writes(suite, options, tmp_path):
    data = signed_by_openssl(tmp_path, suite.name, *options.split())
    result = verify_file(data, "", {}, pki.policy(suite.name), allow_part=False).result
    assert result.trusted and b"".join(result.content()) == CONTENT


def test_bare_base64_and_a_message_stored_with_lf(tmp_path):
    detached = signed_by_openssl(tmp_path, "rsa", "-binary", "-outform", "DER")
    assert verify(base64.encodebytes(detached), [CONTENT], pki.policy("rsa")).trusted
    message = signed_by_openssl(tmp_path, "rsa").replace(b"\r\n", b"\n")
    assert smime.unwrap(message, {}, pki.policy("rsa")).verification.trusted
    assert not smime.unwrap(message.replace(b"second", b"Second", 1), {}, pki.policy("rsa")).verification.intact


def test_a_part_added_beside_the_signed_one_is_refused(tmp_path):
    message = signed_by_openssl(tmp_path, "rsa")
    end = message.rstrip().rpartition(b"\n")[2]
    with pytest.raises(SigningError, match="has 3"):
        smime.unwrap(message.replace(end, end[:-2] + b"\n\nforged\n" + end), {}, pki.policy("rsa"))


def test_every_signer_must_hold(tmp_path):
    data = signed_by_openssl(tmp_path, "rsa", "-binary", "-outform", "DER", names="AB")
    result = verify(data, [CONTENT], pki.policy("rsa"))
    assert result.trusted and {each.certificate.name for each in result.signers} == {"A", "B"}
    spoilt = verify(data[:-1] + bytes([data[-1] ^ 1]), [CONTENT], pki.policy("rsa"))
    assert [each.intact for each in spoilt.signers] == [True, False] and not spoilt.intact


def test_the_certificate_may_be_only_in_cert_values_or_given(suite, tmp_path):
    bare = signed_by_openssl(tmp_path, suite.name, "-binary", "-outform", "DER", "-nocerts")
    certificate, policy = holder(suite.name, "A").certificate, pki.policy(suite.name)
    assert verify(bare, [CONTENT], replace(policy, certificates=[certificate])).trusted
    *head, infos = Container(bare).fields
    values = der.sequence(der.oid("1.2.840.113549.1.9.16.2.23"), der.set_of(der.sequence(certificate.der)))
    info = der.sequence(*ber.fields(ber.fields(infos)[0]), der.tagged(0xA1, values))
    long_term = der.sequence(der.oid(SIGNED), der.tagged(0xA0, der.sequence(*head, der.set_of(info))))
    assert verify(long_term, [CONTENT], policy).trusted


@pytest.mark.parametrize(
    ("key", "options", "code"),
    [
        ("ec -pkeyopt ec_paramgen_curve:P-384", "-md sha384", None),
        ("rsa:2048", "-md sha512 -keyopt rsa_padding_mode:pss", None),
        ("rsa:2048", "-md sha1", "weak_algorithm"),
        ("rsa:1024", "", "weak_key"),
    ],
)
def test_other_algorithms(key, options, code, tmp_path):
    pair = ["-keyout", tmp_path / "key", "-out", tmp_path / "crt"]
    line = [needs.program("openssl"), "req", "-x509", "-nodes", "-subj", "/CN=Other", "-newkey", *key.split(), *pair]
    subprocess.run(line, check=True, capture_output=True)
    signing = ["-signer", tmp_path / "crt", "-inkey", tmp_path / "key", *options.split()]
    data = openssl("cms", "-sign", "-binary", "-outform", "DER", *signing, stdin=CONTENT)
    policy = Policy(TrustStore([load_certificate((tmp_path / "crt").read_bytes())]), pki.days(1))
    result = verify(data, [CONTENT], policy)
    assert (result.trusted, result.fault and result.fault.code) == (code is None, code)
    assert not verify(data, [CONTENT + b"!"], policy).intact


def test_another_certificate_for_the_same_key_is_noticed():
    signer = holder("rsa", "A")
    parsed = cms.ContentInfo.load(cades.sign([CONTENT], signer.identity, pki.days(0)))
    twin = Certificate(signer.certificate.der[:-1] + bytes([signer.certificate.der[-1] ^ 1]))
    parsed["content"]["certificates"] = [x509.Certificate.load(twin.der)]
    assert verify(parsed.dump(), [CONTENT], pki.policy("rsa")).fault.code == "certificate_substituted"


def test_a_length_that_ends_in_0x80_is_not_taken_for_indefinite():
    """asn1crypto re-encodes such a value, and must not trip over the GOST key inside."""
    needs.suite("gost2012-256")
    ca = authority("gost2012-256")
    for padding in range(256):
        issued = pki.issue_under("gost2012-256", ca.root, "X", pki.extension("1.2.3", b"\0" * (200 + padding)))
        assert pki.policy("gost2012-256").trust.require(issued.certificate, pki.days(0)).path[-1] == ca.root.certificate


def test_a_verification_is_true_only_when_it_is_intact_and_trusted():
    signature = cades.sign([b"register"], holder("rsa", "A").identity, pki.days(0))
    assert verify(signature, [b"register"], pki.policy("rsa"))
    assert not verify(signature, [b"forged"], pki.policy("rsa"))
    assert not verify(signature, [b"register"], Policy(TrustStore(), pki.days(0)))


def test_the_type_of_the_content_is_signed():
    made = Builder(pki.signature(holder("rsa", "A")))
    made.head[2] = der.sequence(der.oid("1.2.840.113549.1.9.16.1.4"))
    assert verify(made.der, [b"x"], pki.policy("rsa")).fault.code == "content_altered"


def test_the_older_attribute_also_binds_a_signature_to_its_certificate():
    signer, digest = holder("rsa", "A").identity, hashlib.sha256(b"x").digest()
    for named, code in ((signer.certificate.der, None), (b"another", "certificate_substituted")):
        certificates = der.sequence(der.sequence(der.sequence(der.octets(hashlib.sha1(named).digest()))))
        signed = [
            attribute(cades.CONTENT_TYPE, der.oid(cades.DATA)),
            attribute(cades.MESSAGE_DIGEST, der.octets(digest)),
            attribute("1.2.840.113549.1.9.16.2.12", certificates),
        ]
        made = Builder(cades.sign([b"x"], signer, pki.days(0)))
        made.fields[3] = der.tagged(0xA0, *sorted(signed))
        made.fields[5] = der.octets(signer.key.sign_digest(hashlib.sha256(der.set_of(*signed)).digest()))
        found = verify(made.der, [b"x"], pki.policy("rsa")).fault
        assert (found and found.code) == code


def test_too_many_signers_certificates_or_lists_are_refused():
    plain = pki.signature(holder("rsa", "A"))
    *head, signers = Container(plain).fields
    many = [der.sequence(der.integer(each)) for each in range(65)]
    for fields, words in (
        ([*head, der.tagged(der.SET, ber.body(signers) * 17)], "17 signers"),
        ([*head[:3], der.tagged(0xA0, *many), signers], "65 certificates"),
        ([*head, der.tagged(0xA1, *many), signers], "65 CRLs"),
    ):
        with pytest.raises(SigningError, match=words):
            verify(der.sequence(der.oid(SIGNED), der.tagged(0xA0, der.sequence(*fields))), [b"x"], pki.policy("rsa"))
