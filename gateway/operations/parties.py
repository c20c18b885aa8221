"""Adding, changing, showing and finding parties."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from formcatalog.spelling import skeleton
from gateway.home import Home
from gateway.operations.party_edits import record_edit, record_new_party
from gateway.pki import certificates
from gateway.pki.certificates import CertificateSummary
from gateway.pki.trust import load_trust
from gateway.registry.parties import Parties, PartyEdit, encrypted_to, party_code
from gateway.registry.roles import load_roles
from gateway.results import INLINE, Warned
from gateway.store.tables.registry import Party
from signing.pki.trust import TrustStore


@dataclass(frozen=True)
class PartyCertificateView:
    summary: CertificateSummary = field(metadata=INLINE)
    status: str  # valid, expired, not_yet_valid, revoked or retired
    encrypts: bool  # whether it is the one that documents are encrypted to


@dataclass(frozen=True)
class PartyView:
    code: str
    role: str
    name: str
    emails: Sequence[str]
    soap_url: str | None
    cipher: str | None
    active: bool
    certificates: Sequence[PartyCertificateView]


def add_party(home: Home, code: str, role: str, edit: PartyEdit) -> Warned[PartyView]:
    """`role` is a role's code or one of its titles."""
    with home.change() as change:
        warnings = record_new_party(change, party_code(code), load_roles(change.session).parse(role), edit)
    return Warned(show_party(home, code), warnings)


def update_party(home: Home, code: str, edit: PartyEdit) -> Warned[PartyView]:
    with home.change() as change:
        warnings = record_edit(change, party_code(code), edit)
    return Warned(show_party(home, code), warnings)


def disable_party(home: Home, code: str) -> Warned[PartyView]:
    return update_party(home, code, PartyEdit(active=False))


def show_party(home: Home, code: str) -> PartyView:
    with home.reading() as session:
        parties, trust = Parties(session, [party_code(code)]), load_trust(session, home.settings)
        return _view(parties, parties.get(party_code(code)), trust, home.clock.now())


def list_parties(home: Home, text: str = "") -> list[PartyView]:
    """Those whose code, name or ИНН holds every word of `text`. The ИНН is the one in the party's certificates."""
    words = list(map(skeleton, text.split()))
    with home.reading() as session:
        parties, trust, now = Parties(session), load_trust(session, home.settings), home.clock.now()
        found = (each for each in parties.by_code.values() if not words or _holds(words, parties, each))
        return [_view(parties, each, trust, now) for each in found]


def _holds(words: Sequence[str], parties: Parties, party: Party) -> bool:
    inns = (certificate.inn or "" for certificate, _ in parties.certificate_history(party))
    searched = " ".join(map(skeleton, (party.code, party.name, *inns)))
    return all(word in searched for word in words)


def _view(parties: Parties, party: Party, trust: TrustStore, at: datetime) -> PartyView:
    chosen = encrypted_to(parties.certificates_of(party), trust, at)
    held = [
        PartyCertificateView(
            certificates.summarise(each), certificates.status(each, retired, trust, at), each == chosen
        )
        for each, retired in parties.certificate_history(party)
    ]
    return PartyView(party.code, party.role, party.name, party.emails, party.soap_url, party.cipher, party.active, held)
