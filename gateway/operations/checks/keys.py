"""Checks that each of our keys works, and that no certificate or key is about to end with no successor."""

from collections.abc import Iterator

from gateway.clock import moscow_date
from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.checks.finding import FAILED, OK, WARNING, Finding
from gateway.operations.keys import warnings_about
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.registry.expiry import WARNING_DAYS, Expiry, expiries
from signing.keys.identity import TRIAL_CONTENT
from signing.pki.certificates import Certificate


def check_keys(home: Home) -> Iterator[Finding]:
    now = home.clock.now()
    with home.reading() as session:
        keyring = Keyring(session, home.settings)
    for certificate in (each for each, row in keyring.keys.items() if not row.retired_at and each.valid_at(now)):
        try:
            yield from _check_key(home, keyring, certificate)
        except REFUSALS as error:  # the other keys are still checked
            yield Finding(
                FAILED, Refusal.of(error).sentence, Sentence("phrase.doctor_mend_key", holder=certificate.name)
            )
    for each in expiries(home):
        if each.days_left <= WARNING_DAYS[-1]:
            yield Finding(WARNING, _ending(each), Sentence("phrase.doctor_load_successor"))


def _check_key(home: Home, keyring: Keyring, certificate: Certificate) -> Iterator[Finding]:
    private_keys, now = PrivateKeys(home), home.clock.now()
    identity = private_keys.identity(keyring, certificate)
    if not keyring.why_not_signing(certificate, now):
        identity.sign([TRIAL_CONTENT], now)
        yield Finding(OK, Sentence("phrase.key_signs", holder=certificate.name))
    yield from (Finding(WARNING, each) for each in warnings_about(keyring, certificate, now))
    yield from (Finding(WARNING, each) for each in private_keys.place(keyring, certificate).examine())


def _ending(expiry: Expiry) -> Sentence:
    owner, day, days = expiry.owner, moscow_date(expiry.ends_at), expiry.days_left
    if not expiry.is_key_term:
        if days < 0:
            return Sentence("warning.expiry_certificate_ended", owner=owner, day=day)
        return Sentence("warning.expiry_certificate_ending", owner=owner, day=day, days=days)
    if days < 0:
        return Sentence("warning.expiry_key_term_ended", owner=owner, day=day)
    return Sentence("warning.expiry_key_term_ending", owner=owner, day=day, days=days)
