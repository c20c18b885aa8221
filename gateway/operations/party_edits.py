"""Recording a new or changed party, for a command or for a row of a table."""

import re

from sqlmodel import select

from formcatalog.forms import Role
from gateway.errors import Refusal
from gateway.messages import Sentence
from gateway.pki import certificates
from gateway.pki.trust import load_trust
from gateway.registry import groups
from gateway.registry.parties import PARTY_CODE, PartyEdit, unknown_party
from gateway.store.journal import Change
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.registry import Party, PartyCertificate
from gateway.text import mail_address, one_line, printable, web_address
from signing.errors import SigningError
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.paths import issued
from signing.suites import GOST_256, suite_for
from signing.suites.gost import CIPHERS

_PARTICIPANT_CODE = re.compile(r"[A-Z0-9]{8}")


def record_new_party(change: Change, code: str, role: str, edit: PartyEdit) -> list[Sentence]:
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


def record_edit(change: Change, code: str, edit: PartyEdit) -> list[Sentence]:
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
