"""How long a signature stays provable: stamps, later stamps over them, and the data that it carries."""

from dataclasses import replace

import pytest

from signing.cms import timestamps
from signing.cms.signed_data import TIME_STAMP, SignedData
from signing.cms.verification import verify
from signing.encoding import der
from signing.errors import SigningError
from signing.pki.ocsp import request_status
from signing.pki.verdicts import Proof
from tests.support import pki
from tests.support.gateway import authority
from tests.support.long_term import FOR_OCSP, Builder, Responder, answer, attribute, revocation_values, service, token
from tests.support.openssl import openssl
from tests.support.pki import IS_CA, codes, crl, days, fault, judged, quick, signature

ARCHIVES = {
    "v2": Builder.archive_v2,
    "v2 without the tag": lambda *given: Builder.archive_v2(*given, tagged=False),
    "v3": Builder.archive_v3,
    "v3 with the first index": lambda *given: Builder.archive_v3(*given, index_oid="0.4.0.1733.2.5"),
}


class Story:
    """A signer that lasts until day 10, and services that last until days 100, 200 and 300."""

    def __init__(self, suite_name="rsa"):
        self.suite_name, self.root = suite_name, authority(suite_name).root
        self.signer = quick(self.root, "A", valid=(-10, 10))
        self.first, self.second, self.third = (service(self.root, f"До {n}", valid=(-10, n)) for n in (100, 200, 300))
        self.made = Builder(signature(self.signer))

    def on(self, day, *crls, **policy):
        return judged(self.made.der, replace(pki.policy(self.suite_name, *crls, at=days(day)), **policy))


def ends_with(signer, last):
    return signer.trusted and signer.provable_until == last.certificate.not_after


@pytest.fixture
def story():
    return Story()


def test_a_stamp_proves_only_while_its_service_has_a_valid_certificate(story):
    assert ends_with(story.on(5), story.signer)
    story.made.stamp(story.first, 1)
    assert ends_with(story.on(5), story.first) and ends_with(story.on(99), story.first)
    lapsed = story.on(101)
    assert (lapsed.fault.code, lapsed.stamped_at, lapsed.provable_until) == ("expired", None, None)
    assert "has lapsed" in lapsed.fault.message


def test_a_late_stamp_neither_helps_nor_spoils(story):
    story.made.stamp(story.third, 50)
    assert ends_with(story.on(5), story.signer) and story.on(60).fault.code == "expired"
    story.made.stamp(story.first, 1)
    assert ends_with(story.on(60), story.first) and not story.on(150).trusted


@pytest.mark.parametrize("kind", ARCHIVES)
def test_each_archive_stamp_keeps_those_under_it_alive(suite, kind):
    story = Story(suite.name)
    story.made.stamp(story.first, 1).validation_data(crls=[crl(story.root)])
    ARCHIVES[kind](story.made, story.second, 90)
    assert ends_with(story.on(150), story.second) and not story.on(250).trusted
    ARCHIVES[kind](story.made, story.third, 190)
    assert ends_with(story.on(250), story.third) and story.on(250).warnings == []


@pytest.mark.parametrize("kind", ARCHIVES)
def test_a_tool_that_writes_der_sorts_the_attributes_at_each_step(story, kind):
    story.made.stamp(story.first, 1).validation_data().unsigned.sort()
    for by, day in ((story.second, 90), (story.third, 190)):
        ARCHIVES[kind](story.made, by, day).unsigned.sort()
    assert ends_with(story.on(250), story.third)


@pytest.mark.parametrize("kind", ARCHIVES)
def test_a_renewal_that_came_too_late_revives_nothing(story, kind):
    ARCHIVES[kind](story.made.stamp(story.first, 1), story.second, 110)
    assert "has lapsed" in story.on(150).fault.message


@pytest.mark.parametrize("kind", [*ARCHIVES, "cades_c"])
def test_a_stamp_slipped_in_under_a_later_one_is_not_kept_alive(story, kind):
    story.made.stamp(story.first, 50).validation_data()
    ARCHIVES.get(kind, Builder.cades_c)(story.made, story.second, 90)
    story.made.stamp(story.first, 1)  # by whoever has the expired service's key
    assert not story.on(150).trusted
    del story.made.unsigned[0]
    assert not story.on(150).trusted


@pytest.mark.parametrize("kind", ARCHIVES)
def test_an_archive_stamp_does_not_count_once_something_under_it_is_gone(story, kind):
    ARCHIVES[kind](story.made.validation_data(crls=[crl(story.root)]), story.second, 5)
    assert ends_with(story.on(150), story.second)
    del story.made.unsigned[0]
    assert "stamp_unused" in codes(story.on(150)) and not story.on(150).trusted


@pytest.mark.parametrize("kind", [*ARCHIVES, "cades_c", "stamp"])
def test_the_stamp_of_another_signature_does_not_count(story, kind):
    other = Builder(signature(story.signer, on=-1))
    story.made.add(*(ARCHIVES.get(kind) or getattr(Builder, kind))(other, story.second, 5).unsigned)
    assert not story.on(50).trusted


@pytest.mark.parametrize("kind", ["v2", "v3"])
@pytest.mark.parametrize("options", [[], ["-stream"]])
def test_an_attached_signature_is_archived_with_its_content(story, kind, options, tmp_path):
    certificate, key = story.signer.save(tmp_path, "a")
    signing = ["-sign", "-binary", "-nodetach", "-outform", "DER", "-signer", certificate, "-inkey", key, *options]
    made = ARCHIVES[kind](Builder(openssl("cms", *signing, stdin=b"x")), story.second, 5)
    assert verify(made.der, None, pki.policy("rsa", at=days(150)))


def test_x_long_type_1_needs_only_the_root(suite, tmp_path):
    """As КриптоПро lays it out: the service's own data is inside its token. The answers are openssl's."""
    root = authority(suite.name).root
    between = quick(root, "CA", IS_CA, key="C")
    signer, first, second = quick(between, "A", valid=(-10, 10)), service(between), service(root, valid=(-10, 200))
    responder = Responder(tmp_path, between, quick(between, "OCSP", FOR_OCSP, key="B", valid=(-1, 1)))
    good, of_service = (
        request_status(each.certificate, between.certificate, responder.set(each).reply).der for each in (signer, first)
    )
    made = Builder(signature(signer)).stamp(first, -0.001, revocation_values(answers=[of_service]))
    bare = made.der
    made.validation_data([between], [crl(root, until=30)], [good]).cades_c(second, 20)
    policy = pki.policy(suite.name, at=days(150), require_crl=True)

    found = judged(made.der, policy)

    assert ends_with(found, second) and found.warnings == []
    assert [each.kind for each in found.stamps if each.proof] == ["signature", "cades_c"]
    assert found.unchecked == ["complete-certificate-references", "complete-revocation-references"]
    assert fault(bare, policy) == "unknown_issuer"


def test_revocation_data_may_stand_in_the_bag_of_signed_data(story):
    revoking = answer(story.root, story.root, story.signer, revoked=-1)
    head = story.made.head
    for member in (crl(story.root, story.signer), der.tagged(0xA1, der.oid("1.3.6.1.5.5.7.48.1.1"), revoking)):
        story.made.head = [*head, der.tagged(0xA1, member)]
        assert story.on(0).fault.code == "revoked"


def test_a_carried_root_is_not_trusted_for_being_carried(story):
    stranger = quick(None, "Stranger", IS_CA, key="C")
    story.made.stamp(service(stranger), 1).validation_data([stranger])
    assert not story.on(50).trusted


def test_only_a_service_may_stamp(story):
    story.made.stamp(quick(story.root, "Holder"), 1)
    assert not story.on(50).trusted


def test_what_is_not_checked_is_told(story):
    story.made.add(*(attribute(oid, der.NULL) for oid in ("1.2.840.113549.1.9.6", "1.2.840.113549.1.9.16.2.27", "1.2")))
    story.made.add(revocation_values(crls=[der.sequence(der.NULL)]))
    found = story.on(0, crl(story.root))
    assert found.trusted and found.unchecked == ["countersignature", "archive-time-stamp-v1", "1.2"]
    assert codes(found) == ["carried_unused", "not_checked", "not_checked"]


@pytest.mark.parametrize(
    ("reason", "counts"), [*((n, True) for n in (0, 3, 4, 5)), *((n, False) for n in (None, 1, 6))]
)
def test_the_reason_for_which_a_service_was_revoked(story, reason, counts):
    story.made.stamp(story.first, 1)
    assert story.on(50, crl(story.root, story.first, since=20, reason=reason)).trusted == counts
    assert not story.on(50, crl(story.root, story.first, since=0.5, reason=reason)).trusted


def test_a_stamp_that_was_covered_before_its_service_was_robbed_counts(story):
    story.made.stamp(story.first, 1).archive_v3(story.second, 30)
    assert ends_with(story.on(50, crl(story.root, story.first, since=40, reason=1)), story.second)
    assert not story.on(50, crl(story.root, story.first, since=20, reason=1)).trusted


def test_a_revocation_after_the_stamp_ends_only_an_unstamped_proof(story):
    revoking = crl(story.root, story.signer, since=3)
    assert story.on(2, revoking).provable_until.date() == days(3).date()
    story.made.stamp(story.first, 1)
    assert ends_with(story.on(50, revoking), story.first)


def test_a_proof_from_outside_covers_the_signature_and_its_stamps(story):
    until = days(500)
    assert story.on(400, proofs=[Proof(days(5), until)]).provable_until == until
    story.made.stamp(story.first, 1)
    assert story.on(400, proofs=[Proof(days(90), until)]).provable_until == until
    assert not story.on(400, proofs=[Proof(days(110), until)]).trusted


def test_a_time_from_a_clock_is_used_last_and_is_told(story):
    assert "clock_only" not in codes(story.on(5, recorded_at=days(0)))
    found = story.on(50, recorded_at=days(0))
    assert ends_with(found, story.signer) and "clock_only" in codes(found)


def test_a_new_stamp_keeps_the_attributes_that_are_there(story, tmp_path):
    story.made.stamp(story.first, 1).validation_data()
    stamped, _ = timestamps.stamp(story.made.der, pki.StampService("rsa", tmp_path).reply)
    (signer,) = SignedData(stamped).signers
    assert len(signer.unsigned[TIME_STAMP]) == 2 and len(signer.attributes) == len(story.made.unsigned) + 1


def test_too_many_stamps_or_too_much_hashing_is_refused(story, monkeypatch):
    story.made.archive_v2(story.second, 5)
    monkeypatch.setattr("signing.cms.stamp_coverage.MAX_HASHED_MIB", 0)
    assert not story.on(50).trusted
    story.made.unsigned *= 65
    with pytest.raises(SigningError, match="65 time-stamps"):
        story.on(0)


def test_a_document_that_a_service_signed_is_no_stamp(story):
    with pytest.raises(SigningError, match="not a time-stamp"):
        timestamps.Stamp(token(story.first, b"x", 0, content_type="1.2.840.113549.1.7.1"))
