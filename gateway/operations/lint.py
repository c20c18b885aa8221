"""The catalog held against what this home has: keys, parties and certificates."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from formcatalog.forms import Form, Role
from formcatalog.lint import lint_form
from gateway.clock import day_start
from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.pki.keyring import Keyring
from gateway.registry.catalog import StoredCatalog
from gateway.registry.parties import Parties


@dataclass(frozen=True)
class FormFinding:
    code: str
    problem: str  # a stable name, for programs
    message: Sentence
    severity: Literal["error", "warning"] = "error"  # with an error, no document of the form can be sent


def lint_catalog(home: Home, on: date | None = None) -> list[FormFinding]:
    on = on or home.clock.today()
    at = max(day_start(on), home.clock.now())
    with home.reading() as session:
        forms, keyring, parties = StoredCatalog(session).forms(on), Keyring(session, home.settings), Parties(session)
        findings = [
            FormFinding(form.code, flaw.problem, Sentence.of(flaw.remark), "error" if flaw.is_error else "warning")
            for form in forms
            for flaw in lint_form(form)
        ]
        for form in forms:
            if form.sender == home.settings.gateway.role:
                findings += _unsendable(form, keyring, parties, at)
    return findings


def _unsendable(form: Form, keyring: Keyring, parties: Parties, at: datetime) -> Iterator[FormFinding]:
    try:
        if form.signature_oid:
            keyring.signing_certificate(form.signature_oid, at)
    except REFUSALS as refusal:
        yield FormFinding(form.code, refusal.code, Refusal.of(refusal).sentence)
    if form.recipient == Role.PARTICIPANT or form.is_public:
        return
    recipients = parties.active_with_role(form.recipient)
    if not recipients:
        yield FormFinding(form.code, "unknown_party", Sentence("warning.role_vacant", role=form.recipient), "warning")
    for party in recipients if form.encrypt else ():
        try:
            parties.encryption_certificate(party, keyring.trust, at)
        except REFUSALS as refusal:
            yield FormFinding(form.code, refusal.code, Refusal.of(refusal).sentence)
