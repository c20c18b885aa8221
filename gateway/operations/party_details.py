"""What a party's page shows beside the party itself, and what is known of a certificate before it is saved."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass

from sqlmodel import Session, col, func, select

from gateway.clock import moscow_date
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.access import LoginView, list_logins
from gateway.operations.groups import list_groups
from gateway.operations.parties import PartyView, show_party
from gateway.pki import certificates
from gateway.pki.certificates import CertificateSummary
from gateway.pki.trust import load_trust
from gateway.registry.groups import ALL
from gateway.registry.parties import Parties, encrypted_to
from gateway.store.tables.documents import Delivery, State
from gateway.store.tables.registry import Party, PartyCertificate
from signing.pki.certificates import Certificate


@dataclass(frozen=True)
class PartyDetails:
    party: PartyView
    logins: Sequence[LoginView]
    groups: Sequence[str]
    queued: int
    failed: int


@dataclass(frozen=True)
class CertificateCheck:
    summary: CertificateSummary
    encoded: str  # in base64. A page sends it back, so that what is saved is what was seen
    warnings: Sequence[Sentence]


def party_details(home: Home, code: str) -> PartyDetails:
    party = show_party(home, code)
    by_state = select(Delivery.state, func.count()).where(Delivery.party_code == party.code)
    with home.reading() as session:
        counts = dict(session.exec(by_state.group_by(col(Delivery.state))).all())
    return PartyDetails(
        party,
        logins=[each for each in list_logins(home) if each.party == party.code],
        groups=[each.name for each in list_groups(home) if each.name != ALL and party.code in each.members],
        queued=counts.get(State.QUEUED, 0),
        failed=counts.get(State.FAILED, 0),
    )


def check_certificate(home: Home, certificate: Certificate, party: PartyView | None = None) -> CertificateCheck:
    """Whose it is, and what speaks against giving it to `party`, or to a new party. It changes nothing."""
    holders = select(Party.name, Party.code, PartyCertificate.retired_at).select_from(Party).join(PartyCertificate)
    with home.reading() as session:
        trust, now = load_trust(session, home.settings), home.clock.now()
        warnings = certificates.warnings_for(certificate, trust, now)
        held = _in_use(session, party.code) if party else []
        for name, code, retired_at in session.exec(
            holders.where(PartyCertificate.fingerprint == certificate.fingerprint)
        ):
            warnings.append(
                Sentence("warning.certificate_was_retired", name=name, party=code, day=moscow_date(retired_at))
                if retired_at
                else Sentence("warning.certificate_registered", name=name, party=code)
            )
    if certificate.is_ca:
        warnings.append(Sentence("warning.party_certificate_is_authority", name=certificate.name))
    if not certificate.may_encrypt:
        warnings.append(Sentence("phrase.certificate_only_signs", name=certificate.name))
    if party:
        warnings += _another_inn(certificate, party)
    present = encrypted_to(held, trust, now)
    if present and present != certificate and encrypted_to([*held, certificate], trust, now) == certificate:
        warnings.append(Sentence("warning.certificate_takes_over", name=present.name))
    return CertificateCheck(certificates.summarise(certificate), base64.b64encode(certificate.der).decode(), warnings)


def _in_use(session: Session, code: str) -> list[Certificate]:
    parties = Parties(session, [code])
    return parties.certificates_of(parties.get(code))


def _another_inn(certificate: Certificate, party: PartyView) -> list[Sentence]:
    """Old certificates pad a company's ИНН with zeros."""
    known = sorted({each.summary.inn for each in party.certificates if each.summary.inn})
    if not (certificate.inn and known) or certificate.inn.lstrip("0") in (each.lstrip("0") for each in known):
        return []
    return [Sentence("warning.another_inn", inn=certificate.inn, party=party.code, known=known)]
