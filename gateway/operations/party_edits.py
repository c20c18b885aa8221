"""Adding and changing parties, for a command or for the rows of a table."""

import re
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import TypeVar

from sqlmodel import Session, col, select

from formcatalog.forms import Role
from gateway.errors import Refusal
from gateway.messages import Sentence
from gateway.pki import certificates
from gateway.pki.trust import load_trust
from gateway.registry import groups
from gateway.registry.parties import MOST_NAMED, PARTY_CODE, PartyEdit, unknown_party
from gateway.store.journal import Change
from gateway.store.tables.base import Record
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.registry import Membership, Party, PartyCertificate
from gateway.text import mail_address, one_line, printable, web_address
from signing.errors import SigningError
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.paths import issued
from signing.suites import GOST_256, suite_for
from signing.suites.gost import CIPHERS

_PARTICIPANT_CODE = re.compile(r"[A-Z0-9]{8}")
_Row = TypeVar("_Row", bound=Record)


class PartyEditor:
    """Reads the named parties once, and works out edits in memory. Nothing is written until `record`."""

    def __init__(self, session: Session, codes: Collection[str], now: datetime) -> None:
        self._session, self._now, self._trust = session, now, load_trust(session)
        self._parties = {each.code: each for each in _detached(session, Party, Party.code, codes)}
        self._held: dict[str, dict[str, PartyCertificate]] = defaultdict(dict)
        for row in _detached(session, PartyCertificate, PartyCertificate.party_code, codes):
            self._held[row.party_code][row.fingerprint] = row
        spans = _detached(session, Membership, Membership.party_code, codes)
        self._in_all = {each.party_code: each for each in spans if each.group_name == groups.ALL and not each.until}
        self._holders: dict[str, list[str]] = defaultdict(list)
        for fingerprint, code in session.exec(select(PartyCertificate.fingerprint, PartyCertificate.party_code)):
            self._holders[fingerprint].append(code)
        self._entries: list[tuple[str, str, list[Record]]] = []

    def party(self, code: str) -> Party | None:
        return self._parties.get(code)

    def holds(self, code: str, certificate: Certificate) -> bool:
        row = self._held[code].get(certificate.fingerprint)
        return row is not None and not row.retired_at

    def add(self, code: str, role: str, edit: PartyEdit) -> list[Sentence]:
        """Returns warnings."""
        if not PARTY_CODE.fullmatch(code):
            raise Refusal("bad_party_code", party=printable(code))
        if code in self._parties:
            raise Refusal("party_exists", party=code)
        party = self._parties[code] = Party(code=code, role=role, name=one_line(edit.name or "", "party's name"))
        warnings = self._apply("party.added", party, edit)
        if role == Role.PARTICIPANT and not _PARTICIPANT_CODE.fullmatch(code):
            warnings.append(Sentence("warning.unusual_party_code", party=code))
        return warnings

    def update(self, code: str, edit: PartyEdit) -> list[Sentence]:
        """Returns warnings."""
        if code not in self._parties:
            raise unknown_party(code)
        return self._apply("party.disabled" if edit.active is False else "party.updated", self._parties[code], edit)

    def record(self, change: Change) -> None:
        """`change` must be the one in whose session the parties were read."""
        for action, code, rows in self._entries:
            change.record(action, code, *rows)

    def _apply(self, action: str, party: Party, edit: PartyEdit) -> list[Sentence]:
        if edit.name is not None:
            party.name = one_line(edit.name, "party's name")
        if edit.emails is not None:
            party.emails = list(dict.fromkeys(map(mail_address, edit.emails)))
        if edit.soap_url is not None:
            party.soap_url = web_address(edit.soap_url) if edit.soap_url else None
        warnings = [] if edit.cipher is None else _set_cipher(party, edit.cipher)
        if edit.active is not None:
            party.active = edit.active
        code, held = party.code, self._held[party.code]
        for prefix in edit.retire_certificates:
            held[certificates.pick(held, prefix)].retired_at = self._now
        for each in edit.add_certificates:
            warnings += self._certificate_warnings(code, each)
            new = PartyCertificate(party_code=code, fingerprint=each.fingerprint, der=each.der, added_at=self._now)
            held.setdefault(each.fingerprint, new).retired_at = None
            self._holders[each.fingerprint].append(code)
        rows: list[Record] = [party, *held.values()]
        if party.role == Role.PARTICIPANT:
            rows += groups.moved(self._in_all.get(code), groups.ALL, code, party.active, self._now)
        self._entries.append((action, code, rows))
        return warnings

    def _certificate_warnings(self, code: str, certificate: Certificate) -> list[Sentence]:
        suite_for(certificate)
        warnings = certificates.warnings_for(certificate, self._trust, self._now)
        if certificate.is_ca:
            own = map(parse_certificate, self._session.exec(select(OwnKey.certificate)))
            if any(each != certificate and issued(each, certificate) for each in own):
                raise Refusal("bad_certificate.our_authority", name=certificate.name, party=code)
            warnings.append(Sentence("warning.party_certificate_is_authority", name=certificate.name))
        if other := next((each for each in self._holders[certificate.fingerprint] if each != code), None):
            warnings.append(Sentence("warning.certificate_shared", other=other, party=code))
        return warnings


def _detached(session: Session, model: type[_Row], party_column: str, codes: Collection[str]) -> list[_Row]:
    """Rows that the session no longer watches, so that changing them writes nothing."""
    query = select(model).where(col(party_column).in_(codes)) if len(codes) <= MOST_NAMED else select(model)
    rows = list(session.exec(query))
    for row in rows:
        session.expunge(row)
    return rows


def _set_cipher(party: Party, cipher: str) -> list[Sentence]:
    if cipher not in CIPHERS:
        raise Refusal("bad_value.cipher", ciphers=list(CIPHERS))
    party.cipher = cipher
    try:
        GOST_256.require_cipher(cipher)
    except SigningError as lack:  # the daemon may run on a machine that has it
        return [Sentence("warning.cipher_unavailable", party=party.code, cause=lack)]
    return []
