"""The limits that a CA sets on what is below it."""

import pytest

from signing.encoding import der
from signing.pki import names
from tests.support import pki
from tests.support.gateway import SCOPE, authority
from tests.support.pki import IS_CA, fault, judged, quick, raw_extension, signature

SNILS = "11223344595"


def under(*limits, subject="A", extensions=()):
    between = quick(authority("rsa").root, "CA", IS_CA, *limits, key="C")
    return signature(quick(between, subject, *extensions), between)


def subtree(tag, base):
    return raw_extension("2.5.29.30", der.sequence(der.tagged(tag, der.sequence(base))), critical=True)


def company(title):
    return pki.name((names.ORGANISATION, title), (names.COMMON_NAME, "A"), (names.SNILS, SNILS), ("2.5.4.20", "+7"))


@pytest.mark.parametrize(("tag", "inside", "outside"), [(0xA0, None, "bad_path"), (0xA1, "bad_path", None)])
def test_permitted_and_excluded_names(tag, inside, outside):
    limit = subtree(tag, der.tagged(0xA4, pki.name((names.ORGANISATION, "Север"))))
    found = [judged(under(limit, subject=company(each)), pki.policy("rsa")).fault for each in ("Север", "Юг")]
    assert [each and each.code for each in found] == [inside, outside]
    assert SNILS not in str(found[0] or found[1])


def test_a_refusal_does_not_quote_a_personal_number_that_a_constraint_names():
    limit = subtree(0xA0, der.tagged(0xA4, pki.name((names.SNILS, "1"))))
    found = judged(under(limit, subject=pki.name((names.SNILS, SNILS))), pki.policy("rsa")).fault
    assert found.code == "bad_path" and SNILS not in found.message


def test_other_names_are_relied_on_once_a_ca_constrains_them():
    limit = subtree(0xA1, der.tagged(0x81, b"bad.example"))

    def with_other_names(value):
        return fault(under(limit, extensions=[raw_extension("2.5.29.17", value)]), pki.policy("rsa"))

    assert with_other_names(der.sequence(der.tagged(0x81, b"a@good.example"))) is None
    assert with_other_names(der.sequence(der.tagged(0x81, b"a@bad.example"))) == "bad_path"
    assert with_other_names(b"\x30\x05\x01") == "bad_certificate"


def test_a_required_policy():
    policy = pki.extension("certificate_policies", [{"policy_identifier": SCOPE}])
    required = pki.extension("policy_constraints", {"require_explicit_policy": 0}, critical=True)
    assert fault(under(policy, required, extensions=[policy]), pki.policy("rsa")) is None
    assert fault(under(policy, required), pki.policy("rsa")) == "bad_path"


def test_a_ca_that_may_not_sign_certificates():
    assert fault(under(pki.extension("key_usage", {"crl_sign"})), pki.policy("rsa")) == "bad_path"


def test_a_name_or_an_extension_of_any_length():
    """asn1crypto encodes a value anew if its length ends in 0x80."""
    for size in range(0x170, 0x182):
        odd = raw_extension("2.5.29.17", der.sequence(der.tagged(0x82, b"a" * size)), critical=True)
        assert fault(under(subject="я" * (size // 8 + size % 64), extensions=[odd]), pki.policy("rsa")) is None


def test_each_holder_under_one_ca_gets_its_own_verdict():
    limit = subtree(0xA0, der.tagged(0xA4, pki.name((names.ORGANISATION, "Север"))))
    strict, free = (quick(authority("rsa").root, "CA", IS_CA, *each, key="C") for each in ([limit], []))
    unknown = raw_extension("2.999.7", der.NULL, critical=True)
    holders = [(strict, "Север"), (strict, "Юг"), (free, "Север"), (free, "Юг", unknown)]
    signatures = [signature(quick(ca, company(title), *more), ca) for ca, title, *more in holders]
    assert [fault(each, pki.policy("rsa")) for each in signatures] == [None, "bad_path", None, "bad_path"]
