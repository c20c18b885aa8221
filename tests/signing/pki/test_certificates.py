"""Qualified certificates, and the small faults of real ones."""

import pytest

from signing.encoding import der
from signing.errors import SigningError
from signing.pki import names
from signing.pki.certificates import load_certificate
from signing.pki.crls import Crl
from signing.pki.names import COMMON_NAME, Name
from signing.pki.trust import TrustStore, read_trust_file
from signing.pki.verdicts import Policy
from tests.support import long_term, pki
from tests.support.gateway import SCOPE, authority
from tests.support.pki import IS_CA, codes, days, fault, judged, quick, raw_extension, signature

JUNK = b"\x30\x05\x01"
ODD_ATTRIBUTES = {
    "telephone as UTF8String": ("2.5.4.20", "+7 000 000-00-00"),
    "Cyrillic mail address": ("1.2.840.113549.1.9.1", der.tagged(0x16, "а@почта.рф".encode())),
    "Cyrillic PrintableString": ("2.5.4.7", der.tagged(0x13, "Москва".encode("cp1251"))),
    "broken UTF-8": ("2.5.4.11", der.tagged(0x0C, b"\xff\xfe")),
    "letters in a NumericString": (names.INN, der.tagged(0x12, b"n/a")),
    "a number for a string": ("2.5.4.5", der.integer(5)),
    "a character for private use": ("2.5.4.9", "\ue000"),
}
NOTICE = der.sequence(der.oid("1.3.6.1.5.5.7.2.2"), der.sequence(der.tagged(0x16, "Класс КС1".encode())))
ODD_EXTENSIONS = {
    **{f"malformed {oid}": raw_extension(oid, JUNK) for oid in [f"2.5.29.{n}" for n in (14, 17, 18, 31, 32, 35, 46)]},
    "empty authority information": raw_extension("1.3.6.1.5.5.7.1.1", b""),
    "Cyrillic other name": raw_extension("2.5.29.17", der.sequence(der.tagged(0x81, "а@почта.рф".encode()))),
    "odd notice": raw_extension("2.5.29.32", der.sequence(der.sequence(der.oid(SCOPE), der.sequence(NOTICE)))),
}


def key_term(start, end):
    ends = (bytes([tag]) + long_term.moment(day)[1:] for tag, day in ((0x80, start), (0x81, end)))
    return raw_extension("2.5.29.16", der.sequence(*ends))


@pytest.mark.parametrize("breach", [*ODD_ATTRIBUTES, *ODD_EXTENSIONS])
def test_a_harmless_breach_in_every_certificate_at_once_spoils_nothing(breach):
    more = [ODD_EXTENSIONS[breach]] if breach in ODD_EXTENSIONS else []

    def named(text):
        return pki.name((COMMON_NAME, text), *([ODD_ATTRIBUTES[breach]] if not more else []))

    root = quick(None, named("Root"), IS_CA, *more, key="C")
    between = quick(root, named("CA"), IS_CA, *more, key="D")
    signer, responder = quick(between, named("Signer"), *more), quick(between, named("OCSP"), long_term.FOR_OCSP, *more)
    service = long_term.service(root, named("Stamps"), *more)
    made = long_term.Builder(signature(signer, between)).stamp(service, 0)
    made.validation_data(answers=[long_term.answer(responder, between, signer, until=1)])
    trust = TrustStore(read_trust_file(root.certificate.pem)[0], [Crl(pki.crl(root))], require_crl=True)

    found = judged(made.der, Policy(trust, days(0.5)))

    assert found.trusted and found.stamped_at and found.certificate.name == "Signer"
    assert fault(made.der, Policy(trust.extended([], [Crl(pki.crl(between, signer))]), days(0.5))) == "revoked"


def test_an_ignored_extension_is_told_and_a_policy_survives_its_odd_notice():
    root = authority("rsa").root
    signer = quick(root, "A", ODD_EXTENSIONS["malformed 2.5.29.31"], ODD_EXTENSIONS["odd notice"])
    found = judged(signature(signer), pki.policy("rsa", pki.crl(root), scope=SCOPE))
    assert found.trusted and codes(found) == ["extension_ignored"]


@pytest.mark.parametrize(
    "extensions",
    [
        *([raw_extension(f"2.5.29.{number}", JUNK)] for number in (15, 16, 19, 30, 36, 37)),
        *([raw_extension(f"2.5.29.{number}", JUNK, critical=True)] for number in (17, 31, 32)),
        [raw_extension("2.5.29.16", der.sequence(der.tagged(0x81, b"20990101000000")))],
        [pki.extension("key_usage", {"digital_signature"}), pki.extension("key_usage", {"key_agreement"})],
    ],
)
def test_a_breach_in_a_limit_or_a_critical_extension_refuses(extensions):
    signer = quick(authority("rsa").root, "A", *extensions)
    with pytest.raises(SigningError, match="is malformed"):
        load_certificate(signer.certificate.pem)
    with pytest.raises(SigningError, match="is malformed"):
        pki.policy("rsa").trust.require_unrevoked(signer.certificate, days(0))
    assert fault(signature(signer), pki.policy("rsa")) == "bad_certificate"


def test_an_issuer_is_found_however_its_name_is_spelt():
    root = quick(None, pki.name((COMMON_NAME, der.tagged(0x13, b"Test  CA"))), IS_CA, key="C")
    signer = quick(root, "A", issuer_name=pki.name((COMMON_NAME, "test ca")))
    revoking = pki.crl(root, signer, named=pki.name((COMMON_NAME, der.tagged(0x1E, "TEST CA".encode("utf-16-be")))))
    assert fault(signature(signer), Policy(TrustStore([root.certificate]), days(0))) is None
    assert fault(signature(signer), Policy(TrustStore([root.certificate], [Crl(revoking)]), days(0))) == "revoked"


def test_the_stored_key_of_a_name_never_changes():
    assert Name(pki.name((COMMON_NAME, "Тестовый УЦ"), (names.OGRN, "1"))).key == "3614f91c2ee2009b8516f97c3c436b2a"


@pytest.mark.parametrize(
    ("attributes", "person", "organisation"),
    [
        ({names.SURNAME: "Иванов", names.GIVEN_NAME: "Иван", names.ORGANISATION: "ООО Юг"}, "Иванов Иван", "ООО Юг"),
        ({names.OGRN: "1027700000019", names.SNILS: "11223344595"}, None, "Имя"),
        ({names.SNILS: "11223344595"}, "Имя", None),
        ({names.SURNAME: der.tagged(0x14, "Иванов".encode("cp1251"))}, "Иванов", None),
        ({}, None, None),
    ],
)
def test_who_holds_it(attributes, person, organisation):
    found = Name(pki.name((COMMON_NAME, "Имя"), *attributes.items()))
    assert (found.person, found.organisation) == (person, organisation)


@pytest.mark.parametrize(
    ("term", "dated", "stamped", "flags"),
    [
        ((-50, 50), 0, None, []),
        ((-50, -10), 0, None, ["key_term_over"]),
        ((-50, -10), -20, None, ["key_term_unproved"]),
        ((-50, -10), -20, -19, []),
        ((-50, -10), -20, -5, ["key_term_unproved"]),
        ((10, 50), 0, None, ["key_term_not_begun"]),
    ],
)
def test_a_signature_outside_the_term_of_its_key_is_flagged(term, dated, stamped, flags):
    root = authority("rsa").root
    signer = quick(root, "A", key_term(*term))
    assert signer.certificate.key_valid_until.date() == days(term[1]).date()
    signer.certificate.key_valid_from = signer.certificate.key_valid_until = None  # or our own code would not sign
    made = long_term.Builder(signature(signer, on=dated))
    if stamped:
        made.stamp(long_term.service(root), stamped)
    assert codes(judged(made.der, pki.policy("rsa", pki.crl(root)))) == flags


def test_an_unreadable_stranger_in_a_signature_is_told_and_spoils_nothing():
    root = authority("rsa").root
    made = long_term.Builder(signature(signer := quick(root, "A")))
    made.head[3] = der.tagged(0xA0, der.sequence(der.integer(1)), signer.certificate.der)
    found = judged(made.der, pki.policy("rsa", pki.crl(root)))
    assert found.trusted and codes(found) == ["carried_unused"]
