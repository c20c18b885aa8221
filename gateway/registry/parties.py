"""The parties: who may receive what, at which addresses, under which certificates."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlmodel import Session, col, select

from formcatalog.forms import Form, Role
from formcatalog.spelling import latin
from gateway.errors import Refusal
from gateway.home import Home
from gateway.pki import certificates
from gateway.pki.trust import load_trust
from gateway.registry import groups
from gateway.store.journal import Change
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.registry import Party, PartyCertificate
from gateway.text import mail_address, one_line, printable, web_address
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.paths import issued
from signing.pki.trust import TrustStore
from signing.suites import suite_for
from signing.suites.gost import CIPHERS

PARTY_CODE = re.compile(r"[A-Z0-9][A-Z0-9_-]{0,31}")
_PARTICIPANT_CODE = re.compile(r"[A-Z0-9]{8}")
_USUAL_CODES = {"ЦФР": "CFR", "СР": "SR", "СО": "SO"}  # by look-alike letters, «СР» would be CP
_MOST_NAMED = 5000  # beyond this it is quicker to read every party


class Parties:
    """The parties and their certificates, as they stood in one transaction."""

    def __init__(self, session: Session, codes: Collection[str] | None = None) -> None:
        """Given `codes`, only those parties and the few that are not participants are read."""
        parties = select(Party).order_by(col(Party.code))
        codes = None if codes is None or len(codes) > _MOST_NAMED else codes
        if codes is not None:
            parties = parties.where(col(Party.code).in_(codes) | (col(Party.role) != Role.PARTICIPANT))
        self.by_code = {party.code: party for party in session.exec(parties)}
        self._chosen: dict[tuple[str, datetime], Certificate] = {}
        self._certificates: dict[str, list[PartyCertificate]] = {code: [] for code in self.by_code}
        held = select(PartyCertificate).order_by(col(PartyCertificate.added_at))
        if codes is not None:
            held = held.where(col(PartyCertificate.party_code).in_(self.by_code))
        for row in session.exec(held):
            self._certificates[row.party_code].append(row)

    def get(self, code: str) -> Party:
        if code not in self.by_code:
            raise unknown_party(code)
        return self.by_code[code]

    def active(self, code: str) -> Party:
        party = self.get(code)
        if not party.active:
            raise Refusal("party_disabled", f"{code} is disabled. `edo party update {code} --enable` restores it.")
        return party

    def recipient_for(self, form: Form, code: str | None) -> Party:
        if code is None:
            return self._only_party_for(form)
        party = self.active(code)
        if party.role != form.recipient:
            raise Refusal(
                "wrong_recipient",
                f"{form.code} goes to the role {form.recipient}, and {code} has the role {party.role}.",
            )
        return party

    def certificates_of(self, party: Party) -> list[Certificate]:
        return [parse_certificate(row.der) for row in self._certificates[party.code] if not row.retired_at]

    def encryption_certificate(self, party: Party, trust: TrustStore, at: datetime) -> Certificate:
        """The party's newest valid certificate that may be encrypted to."""
        if (party.code, at) not in self._chosen:
            self._chosen[party.code, at] = self._choose(party, trust, at)
        return self._chosen[party.code, at]

    def _choose(self, party: Party, trust: TrustStore, at: datetime) -> Certificate:
        held = self.certificates_of(party)
        if chosen := _encrypted_to(held, trust, at):
            suite_for(chosen).require()
            return chosen
        causes = "".join(
            f" Its certificate {certificates.lapse(each, trust, at) or 'is for signing only'}." for each in held
        )
        raise Refusal(
            "no_encryption_certificate",
            f"The form must be encrypted, and {party.code} has no valid certificate.{causes} "
            f"Add one with `edo party update {party.code} --cert FILE`.",
        )

    def view(self, party: Party, trust: TrustStore, at: datetime) -> dict[str, Any]:
        held = [(parse_certificate(row.der), row.retired_at) for row in self._certificates[party.code]]
        chosen = _encrypted_to(self.certificates_of(party), trust, at)
        return {
            "code": party.code,
            "role": party.role,
            "name": party.name,
            "emails": party.emails,
            "soap_url": party.soap_url,
            "cipher": party.cipher,
            "active": party.active,
            "certificates": [
                certificates.summary(each)
                | {"status": certificates.status(each, retired_at, trust, at), "encrypts": each == chosen}
                for each, retired_at in held
            ],
        }

    def _only_party_for(self, form: Form) -> Party:
        if form.recipient is Role.PARTICIPANT:
            raise Refusal("wrong_recipient", f"{form.code} goes to one participant. Name it with --to.")
        found = [party for party in self.by_code.values() if party.role == form.recipient and party.active]
        if not found:
            raise Refusal(
                "unknown_party",
                f"{form.code} goes to the role {form.recipient}, which no active party has. "
                f"Add one with `edo party add CODE --role {form.recipient}`.",
            )
        if len(found) > 1:
            codes = ", ".join(party.code for party in found)
            raise Refusal(
                "wrong_recipient",
                f"Several parties have the role {form.recipient}: {codes}. Choose with --to.",
            )
        return found[0]


@dataclass(frozen=True)
class PartyEdit:
    """What to set on a party. What is left out stays as it is."""

    name: str | None = None
    emails: Sequence[str] | None = None
    add_certificates: Sequence[Certificate] = ()
    retire_certificates: Sequence[str] = ()
    active: bool | None = None
    soap_url: str | None = None
    cipher: str | None = None


def _encrypted_to(held: Sequence[Certificate], trust: TrustStore, at: datetime) -> Certificate | None:
    """A CA's certificate counts only if the party has no other."""
    fit = [each for each in held if each.may_encrypt]
    return certificates.newest_usable([each for each in fit if not each.is_ca] or fit, trust, at)


def holders_of(session: Session, held: Sequence[Certificate]) -> list[Party]:
    """The active parties that have one of these certificates in use."""
    holds = col(PartyCertificate.fingerprint).in_([each.fingerprint for each in held])
    codes = select(PartyCertificate.party_code).where(holds, col(PartyCertificate.retired_at).is_(None))
    return list(session.exec(select(Party).where(col(Party.code).in_(codes), col(Party.active))))


def party_code(text: str) -> str:
    return _USUAL_CODES.get(text.strip().upper()) or latin(text.upper())


def unknown_party(code: str) -> Refusal:
    return Refusal("unknown_party", f"There is no party {printable(code)}. `edo party list` shows the parties.")


def add_party(change: Change, code: str, role: Role, edit: PartyEdit) -> list[str]:
    """Returns warnings."""
    if not PARTY_CODE.fullmatch(code):
        raise Refusal("bad_party_code", f"«{printable(code)}» is not a party code: use Latin letters and digits.")
    if change.session.get(Party, code):
        raise Refusal("party_exists", f"The party {code} exists. `edo party update {code}` changes it.")
    party = Party(code=code, role=role, name=one_line(edit.name or "", "party's name"))
    warnings = _apply(change, "party.added", party, edit)
    if role is Role.PARTICIPANT and not _PARTICIPANT_CODE.fullmatch(code):
        warnings.append(f"A participant's code usually has 8 letters or digits; {code} does not.")
    return warnings


def update_party(change: Change, code: str, edit: PartyEdit) -> list[str]:
    """Returns warnings."""
    party = change.session.get(Party, code)
    if party is None:
        raise unknown_party(code)
    return _apply(change, "party.disabled" if edit.active is False else "party.updated", party, edit)


def list_parties(home: Home, code: str | None = None) -> list[dict[str, Any]]:
    with home.reading() as session:
        parties, trust = Parties(session, [code] if code else None), load_trust(session, home.settings)
    chosen = [parties.get(code)] if code else parties.by_code.values()
    return [parties.view(party, trust, home.clock.now()) for party in chosen]


def _apply(change: Change, action: str, party: Party, edit: PartyEdit) -> list[str]:
    if edit.name is not None:
        party.name = one_line(edit.name, "party's name")
    if edit.emails is not None:
        party.emails = list(dict.fromkeys(map(mail_address, edit.emails)))
    if edit.soap_url is not None:
        party.soap_url = web_address(edit.soap_url) if edit.soap_url else None
    if edit.cipher is not None:
        if edit.cipher not in CIPHERS:
            raise Refusal("bad_value", f"The cipher is one of {', '.join(CIPHERS)}.")
        party.cipher = edit.cipher
    if edit.active is not None:
        party.active = edit.active
    query = select(PartyCertificate).where(PartyCertificate.party_code == party.code)
    held = {row.fingerprint: row for row in change.session.exec(query)}
    for prefix in edit.retire_certificates:
        held[certificates.pick(held, prefix, f"edo party show {party.code}")].retired_at = change.now
    warnings = []
    for each in edit.add_certificates:
        warnings += _certificate_warnings(change, party, each)
        new = PartyCertificate(party_code=party.code, fingerprint=each.fingerprint, der=each.der, added_at=change.now)
        held.setdefault(each.fingerprint, new).retired_at = None
    everyone = groups.set_member(change, groups.ALL, party.code, party.active) if party.role == Role.PARTICIPANT else []
    change.record(action, party.code, party, *held.values(), *everyone)
    return warnings


def _certificate_warnings(change: Change, party: Party, certificate: Certificate) -> list[str]:
    suite_for(certificate)
    warnings = certificates.cautions(certificate, load_trust(change.session), change.now)
    if certificate.is_ca:
        own = map(parse_certificate, change.session.exec(select(OwnKey.certificate)))
        if any(each != certificate and issued(each, certificate) for each in own):
            raise Refusal("bad_certificate", f"«{certificate.name}» is our CA's certificate, not that of {party.code}.")
        warnings.append(f"«{certificate.name}» is a CA's certificate. Only whoever holds its key can read the mail.")
    sharers = select(PartyCertificate.party_code).where(
        PartyCertificate.fingerprint == certificate.fingerprint, PartyCertificate.party_code != party.code
    )
    if other := change.session.exec(sharers).first():
        warnings.append(f"{other} has the same certificate, and so can read what is encrypted to {party.code}.")
    return warnings
