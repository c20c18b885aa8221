"""The catalog held against what this home has: keys, parties and certificates."""

from collections.abc import Iterator
from datetime import date, datetime

from formcatalog.forms import Form, Role
from formcatalog.lint import Finding, lint_form
from gateway.clock import day_start
from gateway.errors import REFUSALS
from gateway.home import Home
from gateway.pki.keyring import Keyring
from gateway.registry.catalog import StoredCatalog
from gateway.registry.parties import Parties


def lint_catalog(home: Home, on: date) -> list[Finding]:
    at = max(day_start(on), home.clock.now())
    with home.reading() as session:
        forms, keyring, parties = StoredCatalog(session).forms(on), Keyring(session, home.settings), Parties(session)
    findings = [finding for form in forms for finding in lint_form(form)]
    for form in forms:
        if form.sender == home.settings.gateway.role:
            findings += _unsendable(form, keyring, parties, at)
    return findings


def _unsendable(form: Form, keyring: Keyring, parties: Parties, at: datetime) -> Iterator[Finding]:
    try:
        if form.signature_oid:
            keyring.signing_certificate(form.signature_oid, at)
    except REFUSALS as refusal:
        yield Finding(form.code, refusal.code, refusal.message)
    if form.recipient is Role.PARTICIPANT or form.is_public:
        return
    recipients = [each for each in parties.by_code.values() if each.role == form.recipient and each.active]
    if not recipients:
        yield Finding(form.code, "unknown_party", f"No active party has the role {form.recipient}.", "warning")
    for party in recipients if form.encrypt else ():
        try:
            parties.encryption_certificate(party, keyring.trust, at)
        except REFUSALS as refusal:
            yield Finding(form.code, refusal.code, refusal.message)
