"""Adding, changing, showing and finding parties."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from sqlmodel import col, select

from formcatalog.spelling import skeleton
from gateway.home import Home
from gateway.operations.party_edits import PartyEditor
from gateway.pki import certificates
from gateway.pki.certificates import CertificateSummary
from gateway.pki.trust import load_trust
from gateway.registry.parties import Parties, PartyEdit, encrypted_to, party_code
from gateway.registry.roles import load_roles
from gateway.results import INLINE, Warned
from gateway.store.tables.registry import Party, PartyCertificate
from signing.pki.certificates import parse_certificate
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
        editor = PartyEditor(change.session, [party_code(code)], change.now)
        warnings = editor.add(party_code(code), load_roles(change.session).parse(role), edit)
        editor.record(change)
    return Warned(show_party(home, code), warnings)


def update_party(home: Home, code: str, edit: PartyEdit) -> Warned[PartyView]:
    with home.change() as change:
        editor = PartyEditor(change.session, [party_code(code)], change.now)
        warnings = editor.update(party_code(code), edit)
        editor.record(change)
    return Warned(show_party(home, code), warnings)


def disable_party(home: Home, code: str) -> Warned[PartyView]:
    return update_party(home, code, PartyEdit(active=False))


def show_party(home: Home, code: str) -> PartyView:
    return show_parties(home, [party_code(code)])[0]


def list_parties(home: Home, text: str = "") -> list[PartyView]:
    return show_parties(home, find_parties(home, text))


def show_parties(home: Home, codes: Sequence[str]) -> list[PartyView]:
    with home.reading() as session:
        parties, trust, now = Parties(session, codes), load_trust(session, home.settings), home.clock.now()
        return [_view(parties, parties.get(code), trust, now) for code in codes]


def find_parties(home: Home, text: str = "") -> list[str]:
    """The codes of those whose code, name or ИНН holds every word of `text`. The ИНН is that in their certificates."""
    words = list(map(skeleton, text.split()))
    with home.reading() as session:
        names = session.exec(select(Party.code, Party.name).order_by(col(Party.code)))
        searched = {code: f"{skeleton(code)} {skeleton(name)}" for code, name in names}
        if numbers := [word.encode() for word in words if word.isdecimal()]:
            for code, der in session.exec(select(PartyCertificate.party_code, PartyCertificate.der)):
                if code in searched and any(each in der for each in numbers):  # far quicker than parsing them all
                    searched[code] += f" {parse_certificate(der).inn or ''}"
    return [code for code, held in searched.items() if all(word in held for word in words)]


def _view(parties: Parties, party: Party, trust: TrustStore, at: datetime) -> PartyView:
    chosen = encrypted_to(parties.certificates_of(party), trust, at)
    held = [
        PartyCertificateView(
            certificates.summarise(each), certificates.status(each, retired, trust, at), each == chosen
        )
        for each, retired in parties.certificate_history(party)
    ]
    return PartyView(party.code, party.role, party.name, party.emails, party.soap_url, party.cipher, party.active, held)
