"""The parties: who may receive what, at which addresses, under which certificates."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlmodel import Session, col, select

from formcatalog.forms import Form, Role
from formcatalog.spelling import latin
from gateway.errors import Refusal
from gateway.messages import Sentence
from gateway.pki import certificates
from gateway.pki.trust import load_trust
from gateway.registry import groups
from gateway.store.journal import Change
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.registry import Party, PartyCertificate
from gateway.text import mail_address, one_line, printable, web_address
from signing.errors import SigningError
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.paths import issued
from signing.pki.trust import TrustStore
from signing.suites import GOST_256, suite_for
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
            raise Refusal("party_disabled.party", party=code)
        return party

    def active_with_role(self, role: str) -> list[Party]:
        return [party for party in self.by_code.values() if party.role == role and party.active]

    def recipient_for(self, form: Form, code: str | None) -> Party:
        if code is None:
            return self._only_party_for(form)
        party = self.active(code)
        if party.role != form.recipient:
            raise Refusal(
                "wrong_recipient.other_role", form=form.code, wanted=form.recipient, party=code, role=party.role
            )
        return party

    def certificates_of(self, party: Party) -> list[Certificate]:
        return [parse_certificate(row.der) for row in self._certificates[party.code] if not row.retired_at]

    def certificate_history(self, party: Party) -> list[tuple[Certificate, datetime | None]]:
        """Every certificate that the party has had, each with the moment it was retired, if it was."""
        return [(parse_certificate(row.der), row.retired_at) for row in self._certificates[party.code]]

    def encryption_certificate(self, party: Party, trust: TrustStore, at: datetime) -> Certificate:
        """The party's newest valid certificate that may be encrypted to."""
        if (party.code, at) not in self._chosen:
            self._chosen[party.code, at] = self._choose(party, trust, at)
        return self._chosen[party.code, at]

    def _choose(self, party: Party, trust: TrustStore, at: datetime) -> Certificate:
        held = self.certificates_of(party)
        if chosen := encrypted_to(held, trust, at):
            suite_for(chosen).require()
            return chosen
        if not held:
            raise Refusal("no_encryption_certificate.none_held", party=party.code)
        causes = [
            certificates.why_unusable(each, trust, at) or Sentence("phrase.certificate_only_signs", name=each.name)
            for each in held
        ]
        raise Refusal("no_encryption_certificate.none_usable", party=party.code, causes=causes)

    def _only_party_for(self, form: Form) -> Party:
        if form.recipient == Role.PARTICIPANT:
            raise Refusal("wrong_recipient.participant_unnamed", form=form.code)
        found = self.active_with_role(form.recipient)
        if not found:
            raise Refusal("unknown_party.of_role", form=form.code, role=form.recipient)
        if len(found) > 1:
            raise Refusal("wrong_recipient.several_parties", role=form.recipient, parties=[each.code for each in found])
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


def encrypted_to(held: Sequence[Certificate], trust: TrustStore, at: datetime) -> Certificate | None:
    """Which of a party's certificates to encrypt to. A CA's certificate counts only if the party has no other."""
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
    return Refusal("unknown_party.code", party=printable(code))


def add_party(change: Change, code: str, role: str, edit: PartyEdit) -> list[Sentence]:
    """Returns warnings."""
    if not PARTY_CODE.fullmatch(code):
        raise Refusal("bad_party_code", party=printable(code))
    if change.session.get(Party, code):
        raise Refusal("party_exists", party=code)
    party = Party(code=code, role=role, name=one_line(edit.name or "", "party's name"))
    warnings = _apply(change, "party.added", party, edit)
    if role == Role.PARTICIPANT and not _PARTICIPANT_CODE.fullmatch(code):
        warnings.append(Sentence("warning.unusual_party_code", party=code))
    return warnings


def update_party(change: Change, code: str, edit: PartyEdit) -> list[Sentence]:
    """Returns warnings."""
    party = change.session.get(Party, code)
    if party is None:
        raise unknown_party(code)
    return _apply(change, "party.disabled" if edit.active is False else "party.updated", party, edit)


def _apply(change: Change, action: str, party: Party, edit: PartyEdit) -> list[Sentence]:
    if edit.name is not None:
        party.name = one_line(edit.name, "party's name")
    if edit.emails is not None:
        party.emails = list(dict.fromkeys(map(mail_address, edit.emails)))
    if edit.soap_url is not None:
        party.soap_url = web_address(edit.soap_url) if edit.soap_url else None
    warnings = [] if edit.cipher is None else _set_cipher(party, edit.cipher)
    if edit.active is not None:
        party.active = edit.active
    query = select(PartyCertificate).where(PartyCertificate.party_code == party.code)
    held = {row.fingerprint: row for row in change.session.exec(query)}
    for prefix in edit.retire_certificates:
        held[certificates.pick(held, prefix)].retired_at = change.now
    for each in edit.add_certificates:
        warnings += _certificate_warnings(change, party, each)
        new = PartyCertificate(party_code=party.code, fingerprint=each.fingerprint, der=each.der, added_at=change.now)
        held.setdefault(each.fingerprint, new).retired_at = None
    everyone = groups.set_member(change, groups.ALL, party.code, party.active) if party.role == Role.PARTICIPANT else []
    change.record(action, party.code, party, *held.values(), *everyone)
    return warnings


def _set_cipher(party: Party, cipher: str) -> list[Sentence]:
    if cipher not in CIPHERS:
        raise Refusal("bad_value.cipher", ciphers=list(CIPHERS))
    party.cipher = cipher
    try:
        GOST_256.require_cipher(cipher)
    except SigningError as lack:  # the daemon may run on a machine that has it
        return [Sentence("warning.cipher_unavailable", party=party.code, cause=lack)]
    return []


def _certificate_warnings(change: Change, party: Party, certificate: Certificate) -> list[Sentence]:
    suite_for(certificate)
    warnings = certificates.warnings_for(certificate, load_trust(change.session), change.now)
    if certificate.is_ca:
        own = map(parse_certificate, change.session.exec(select(OwnKey.certificate)))
        if any(each != certificate and issued(each, certificate) for each in own):
            raise Refusal("bad_certificate.our_authority", name=certificate.name, party=party.code)
        warnings.append(Sentence("warning.party_certificate_is_authority", name=certificate.name))
    sharers = select(PartyCertificate.party_code).where(
        PartyCertificate.fingerprint == certificate.fingerprint, PartyCertificate.party_code != party.code
    )
    if other := change.session.exec(sharers).first():
        warnings.append(Sentence("warning.certificate_shared", other=other, party=party.code))
    return warnings
