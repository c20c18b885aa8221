"""Checks the time-stamp service, and how long the archive's proofs will last."""

from collections.abc import Iterator

from gateway.archive.proofs.chains import Chains
from gateway.archive.proofs.stamping import current_digest
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.checks.finding import FAILED, OK, WARNING, Finding
from gateway.operations.proofs import proof_status, status_warnings
from gateway.pki.keyring import Keyring
from gateway.pki.stamper import Stamper
from gateway.pki.trust import load_trust
from signing.errors import SigningError
from signing.suites import algorithms


def check_stamps(home: Home) -> Iterator[Finding]:
    status, now = proof_status(home), home.clock.now()
    if status.provable_until:
        warnings = list(status_warnings(status, now))
        severity = FAILED if status.provable_until < now else WARNING
        yield from (Finding(severity, each) for each in warnings)
        if not warnings:
            yield Finding(OK, Sentence("phrase.proofs_last", at=status.provable_until))
    yield from _probe(home) if home.settings.timestamp.url else _without_service(home)


def _probe(home: Home) -> Iterator[Finding]:
    with home.reading() as session:
        oid = current_digest(session, Chains(session)).oid
    stamp = Stamper(home.settings).stamp_digest(oid, algorithms.digest(oid, b"probe"))
    try:
        with home.reading() as session:
            proof = stamp.proof(load_trust(session, home.settings), stamp.at)
    except SigningError as fault:
        yield Finding(WARNING, Sentence("warning.stamp_service_untrusted", cause=fault))
    else:
        yield Finding(OK, Sentence("phrase.service_stamps", at=proof.until))


def _without_service(home: Home) -> Iterator[Finding]:
    try:
        with home.reading() as session:
            certificate = Keyring(session, home.settings).signing_certificate(None, home.clock.now())
    except Refusal:  # the check of the keys reports that
        return
    remedy = Sentence("phrase.set_in_section", key="url", section="timestamp")
    yield Finding(WARNING, Sentence("warning.no_stamp_service", at=certificate.not_after), remedy)
