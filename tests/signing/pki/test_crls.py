"""A CRL counts only within its scope."""

from datetime import timedelta

import pytest

from signing.encoding import ber, der
from signing.encoding.armor import to_pem
from signing.errors import SigningError
from signing.pki.crls import Crl
from signing.pki.trust import read_trust_file
from tests.support import pki
from tests.support.gateway import authority
from tests.support.pki import IS_CA, ON_HOLD, crl, days, fault, quick, raw_extension, signature

HERE = "http://ca.example/here.crl"
ONLY_HOLDERS, ONLY_CAS, INDIRECT, ONLY_ATTRIBUTES = (bytes([tag, 1, 0xFF]) for tag in (0x81, 0x82, 0x84, 0x85))
ONLY_COMPROMISE, ALL_BUT_COMPROMISE = b"\x83\x02\x06\x40", b"\x83\x03\x07\x3f\x80"


@pytest.fixture
def root():
    return authority("rsa").root


def published_at(*points):
    return raw_extension("2.5.29.31", der.sequence(*points))


def verdict(signer, *crls, chain=(), required=True):
    return fault(signature(signer, *chain), pki.policy("rsa", *crls, require_crl=required))


@pytest.mark.parametrize(
    ("scope", "covers"),
    [
        ({}, True),
        ({"scope": ONLY_HOLDERS}, True),
        ({"address": HERE}, True),
        ({"scope": ONLY_CAS}, False),
        ({"scope": ONLY_ATTRIBUTES}, False),
        ({"address": "http://ca.example/there.crl"}, False),
        ({"address": HERE, "scope": ONLY_CAS}, False),
    ],
)
def test_only_a_list_that_covers_a_certificate_revokes_it_vouches_for_it_or_lifts_its_hold(root, scope, covers):
    signer = quick(root, "A", published_at(pki.distribution_point(HERE)))
    hold = crl(root, signer, issued=-1, reason=ON_HOLD)
    assert verdict(signer, crl(root, signer, **scope), required=False) == ("revoked" if covers else None)
    assert verdict(signer, crl(root, **scope)) == (None if covers else "crl_missing")
    assert verdict(signer, hold, crl(root, **scope)) == (None if covers else "revoked")


def test_a_list_of_holders_says_nothing_of_a_ca(root):
    between = quick(root, "CA", IS_CA, key="C")
    for scope, expected in ((ONLY_HOLDERS, "crl_missing"), (ONLY_CAS, "revoked")):
        assert verdict(quick(between, "A"), crl(between), crl(root, between, scope=scope), chain=[between]) == expected


def test_lists_for_some_reasons_add_up(root):
    signer = quick(root, "A")
    first, second = crl(root, scope=ONLY_COMPROMISE), crl(root, scope=ALL_BUT_COMPROMISE)
    hold = crl(root, signer, issued=-1, reason=ON_HOLD)
    assert [verdict(signer, first), verdict(signer, first, second)] == ["crl_missing", None]
    assert [verdict(signer, hold, first), verdict(signer, hold, second)] == ["revoked", None]
    assert verdict(signer, crl(root, signer, reason=1, scope=ONLY_COMPROMISE)) == "revoked"
    assert verdict(signer, first, crl(root, issued=-9, until=-1, scope=ALL_BUT_COMPROMISE)) == "crl_stale"


def test_a_place_may_be_a_directory_name(root):
    def place(name):
        return der.tagged(0xA0, der.tagged(0xA0, der.tagged(0xA4, name)))

    part = der.sequence(der.oid("2.5.4.3"), der.tagged(0x0C, b"CRL1"))
    whole = der.sequence(*ber.fields(root.certificate.subject_der), der.set_of(part))
    signer, relative = (
        quick(root, "A", published_at(der.sequence(place(whole)))),
        der.tagged(0xA0, der.tagged(0xA1, part)),
    )
    assert verdict(signer, crl(root, scope=relative)) is None
    assert verdict(quick(root, "B"), crl(root, scope=relative)) == "crl_missing"
    assert verdict(quick(root, "B"), crl(root, scope=place(root.certificate.subject_der))) is None


def test_unreadable_places_do_not_hide_a_revocation(root):
    signer = quick(root, "A", raw_extension("2.5.29.31", b"\x30\x05"))
    assert verdict(signer, crl(root, signer, address=HERE), required=False) == "revoked"
    assert verdict(signer, crl(root, address=HERE)) == "crl_missing"


def test_only_a_hold_is_lifted_and_only_by_a_later_list_within_the_certificates_life(root):
    signer = quick(root, "A", valid=(-9, 2))
    hold = crl(root, signer, issued=-1, reason=ON_HOLD)
    assert verdict(signer, crl(root, signer, issued=-1, reason=1), crl(root)) == "revoked"
    assert verdict(signer, hold, crl(root, issued=-2)) == verdict(signer, hold, crl(root, issued=3)) == "revoked"


def test_the_number_orders_two_lists_of_one_second(root, monkeypatch):
    now = days(0)
    monkeypatch.setattr(pki, "days", lambda number: now + timedelta(days=number))
    first, second = (Crl(crl(root, more=[raw_extension("2.5.29.20", der.integer(each))])) for each in (1, 2))
    assert second.supersedes(first) and not first.supersedes(second)


def test_a_serial_number_inside_another_is_not_taken_for_it(root):
    listed = quick(root, "Listed", serial=0x7702_0105)  # its last three bytes are the INTEGER 5
    revoking = crl(root, listed, quick(root, "Negative", serial=-7))
    found = [verdict(quick(root, "A", serial=each), revoking) for each in (5, 0x7702_0105, -7, 0xF9)]
    assert found == [None, "revoked", "revoked", None]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scope": INDIRECT}, "indirect"),
        ({"more": [raw_extension("2.5.29.27", der.integer(1))]}, "delta"),
        ({"more": [raw_extension("1.2.3", der.NULL, critical=True)]}, "1.2.3"),
        ({"more": [raw_extension("2.5.29.28", b"\x30\x05")]}, "not a readable CRL"),
    ],
)
def test_a_list_whose_meaning_is_not_known_is_refused(root, options, words):
    with pytest.raises(SigningError, match=words):
        read_trust_file(crl(root, **options))


@pytest.mark.parametrize("serial", [b"\x02\x02\x00\x05", b"\x02\x81\x01\x05", b"\x04\x01\x05"])
def test_an_entry_that_the_search_would_miss_is_refused(root, serial):
    signer = quick(root, "A", serial=5)
    signer.certificate.serial_der = serial
    with pytest.raises(SigningError, match="not a readable CRL"):
        read_trust_file(crl(root, signer))


def test_a_ca_that_may_not_sign_lists_has_none(root):
    between = quick(root, "CA", IS_CA, pki.extension("key_usage", {"key_cert_sign"}), key="C")
    assert verdict(quick(between, "A"), crl(root), crl(between), chain=[between]) == "crl_missing"


def test_a_list_under_an_unusual_label_is_not_dropped(root):
    certificates, crls = read_trust_file(root.key_pem + root.certificate.pem + to_pem("CRL", crl(root)))
    assert (len(certificates), len(crls)) == (1, 1)
