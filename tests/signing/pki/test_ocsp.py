"""OCSP answers: whose word counts, and for when."""

import pytest

from signing.encoding import der
from signing.errors import SigningError
from signing.pki.ocsp import OcspAnswer, request_status
from tests.support import long_term, pki
from tests.support.gateway import authority
from tests.support.long_term import FOR_OCSP, Builder, Responder, answer
from tests.support.pki import IS_CA, ON_HOLD, crl, fault, quick, signature


@pytest.fixture
def root():
    return authority("rsa").root


def verdict(signer, *answers, crls=()):
    made = Builder(signature(signer)).validation_data(answers=answers)
    return fault(made.der, pki.policy("rsa", *crls, require_crl=True))


@pytest.mark.parametrize("options", [[], ["-resp_key_id", "-ndays", "1"]])
def test_openssl_answers_our_query(suite, options, tmp_path):
    root = authority(suite.name).root
    good, revoked, unknown = (quick(root, each) for each in "ABC")
    responder = Responder(tmp_path, root, options=options).set(good).set(revoked, "keyCompromise")

    def asked(about):
        found = request_status(about.certificate, root.certificate, responder.reply)
        return found.status_of(about.certificate, root.certificate).revocation

    assert asked(good) is None and asked(revoked).reason == pki.KEY_COMPROMISE
    with pytest.raises(SigningError, match="does not know"):
        asked(unknown)


def test_a_replayed_a_refused_and_a_strangers_answer(root, tmp_path):
    signer = quick(root, "A")
    earlier = request_status(signer.certificate, root.certificate, Responder(tmp_path, root, root).set(signer).reply)
    stranger = Responder(tmp_path, root, quick(root, "Holder", key="B")).set(signer)
    for ask, words in (
        (lambda _: earlier.der, "another query"),
        (lambda _: b"\x30\x03\x0a\x01\x03", "refused, with the status 3"),
        (lambda _: b"<html>", "not readable"),
        (stranger.reply, "neither by the CA"),
    ):
        with pytest.raises(SigningError, match=words):
            request_status(signer.certificate, root.certificate, ask)


def test_only_the_ca_or_its_own_responder_is_believed(root):
    signer, other_ca = quick(root, "A"), quick(root, "Other CA", IS_CA, key="C")
    responder = quick(root, "OCSP", FOR_OCSP, key="B")
    unfit = [
        signer,
        quick(other_ca, "Another CA's", FOR_OCSP, key="B"),
        quick(root, "Expired", FOR_OCSP, key="B", valid=(-9, -1)),
        quick(root, "Odd", FOR_OCSP, pki.raw_extension("1.2.3", b"", critical=True), key="B"),
    ]
    assert [verdict(signer, answer(each, root, signer)) for each in (root, responder)] == [None, None]
    assert {verdict(signer, answer(each, root, signer)) for each in unfit} == {"crl_missing"}
    forged = answer(responder, root, quick(root, "B", serial=signer.certificate.serial ^ 1))
    forged = forged.replace(der.integer(signer.certificate.serial ^ 1), signer.certificate.serial_der)
    assert verdict(signer, forged) == "crl_missing"


def test_an_answer_about_another_certificate_or_ca_says_nothing(root):
    signer = quick(root, "A")
    assert verdict(signer, answer(root, root, quick(root, "B"))) == "crl_missing"
    assert verdict(signer, answer(root, quick(root, "Other CA", IS_CA, key="C"), signer)) == "crl_missing"


def test_for_when_an_answer_vouches(root):
    signer = quick(root, "A", valid=(-9, 2))
    assert verdict(signer, answer(root, root, signer, -1)) == "crl_stale"
    assert verdict(signer, answer(root, root, signer, -1, until=1)) is None
    assert verdict(signer, answer(root, root, signer, 3)) == "crl_missing"


def test_a_good_answer_lifts_only_an_older_hold(root):
    signer = quick(root, "A")
    good = answer(root, root, signer, -1, until=1)
    assert verdict(signer, answer(root, root, signer, revoked=-3), good) == "revoked"
    assert verdict(signer, good, crls=[crl(root, signer, issued=-2, reason=1)]) == "revoked"
    assert verdict(signer, good, crls=[crl(root, signer, issued=0, reason=ON_HOLD)]) == "revoked"
    assert verdict(signer, good, crls=[crl(root, signer, issued=-2, reason=ON_HOLD)]) is None


@pytest.mark.parametrize(("reason", "expected"), [(pki.KEY_COMPROMISE, "revoked"), (pki.CEASED, None)])
def test_a_stolen_responder_key_lifts_no_hold(root, reason, expected):
    signer, responder = quick(root, "A"), quick(root, "OCSP", FOR_OCSP, key="B")
    lists = [crl(root, signer, issued=-3, reason=ON_HOLD), crl(root, responder, issued=-4, since=-1, reason=reason)]
    assert verdict(signer, answer(responder, root, signer, -2, until=1), crls=lists) == expected


def test_an_unknown_critical_extension_refuses(root):
    odd = long_term.answer(root, root, root, extensions=[pki.raw_extension("1.2.3", b"", critical=True)])
    with pytest.raises(SigningError, match=r"1\.2\.3"):
        OcspAnswer(odd)


def test_a_gost_responder_that_knows_no_sha_1_is_asked_again_by_streebog(tmp_path):
    root = authority("gost2012-256").root
    responder = Responder(tmp_path, root).set(signer := quick(root, "A"), "superseded")

    def ask(query):
        return b"\x30\x03\x0a\x01\x01" if der.oid("1.3.14.3.2.26") in query else responder.reply(query)

    found = request_status(signer.certificate, root.certificate, ask)
    assert found.status_of(signer.certificate, root.certificate).revocation.reason == pki.SUPERSEDED
