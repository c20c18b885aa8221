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
from gateway.store.tables.registry import Party, PartyCertificate
from gateway.text import printable
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.trust import TrustStore
from signing.suites import suite_for

PARTY_CODE = re.compile(r"[A-Z0-9][A-Z0-9_-]{0,31}")
_USUAL_CODES = {"ЦФР": "CFR", "СР": "SR", "СО": "SO"}  # by look-alike letters, «СР» would be CP
MOST_NAMED = 5000  # beyond this it is quicker to read every party


class Parties:
    """The parties and their certificates, as they stood in one transaction."""

    def __init__(self, session: Session, codes: Collection[str] | None = None) -> None:
        """Given `codes`, only those parties and the few that are not participants are read."""
        parties = select(Party).order_by(col(Party.code))
        codes = None if codes is None or len(codes) > MOST_NAMED else codes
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
