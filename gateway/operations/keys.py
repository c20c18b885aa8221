"""Loading, listing and retiring the operator's own keys."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from gateway.home import Home
from gateway.messages import Sentence
from gateway.pki import certificates
from gateway.pki.keyring import Keyring, PrivateKeys, why_only_decrypting
from gateway.pki.places.base import GivenKey
from gateway.pki.places.file import key_path
from gateway.pki.places.table import place_at
from gateway.pki.trust import keep_authority
from gateway.results import INLINE, Warned
from gateway.store.tables.keys import OwnKey
from signing.cms.envelopes import Recipients
from signing.keys.terms import may_sign_at, signs_until
from signing.pki.certificates import Certificate
from signing.suites import suite_for


@dataclass(frozen=True)
class KeyDescription:
    certificate: certificates.CertificateSummary = field(metadata=INLINE)
    algorithm: str
    scopes: list[str]
    status: str  # that of its certificate, or else key_term_ended or key_term_not_started
    signs_until: datetime  # the end of its certificate or of its own term, whichever comes first
    place: str
    token: str | None = None
    signer: str | None = None


def add_key(home: Home, given: GivenKey, passphrase_file: Path | None = None) -> Warned[KeyDescription]:
    """A passphrase is never taken off the key. Loading a key again revives it, and may move it to another place."""
    certificate, address = given.identity.certificate, given.address or ""
    place_at(address)(home, certificate, address).keep(given)
    with home.change() as change:
        row = change.session.get(OwnKey, certificate.fingerprint) or OwnKey(
            fingerprint=certificate.fingerprint, certificate=certificate.der, added_at=change.now
        )
        row.retired_at, row.token = None, given.address
        row.passphrase_file = str(passphrase_file.absolute()) if passphrase_file else None
        change.record("key.added", row.fingerprint, row, holder=certificate.name)
        for each in given.identity.chain:  # never a root, so this makes nothing trusted
            keep_authority(change, each)
    keyring = _keyring(home)
    warnings = [*given.warnings, *warnings_about(keyring, certificate, change.now)]
    if not given.pem and (copy := key_path(home, certificate)).exists():
        warnings.append(Sentence("warning.key_copy_remains", path=copy))
    return Warned(_describe(keyring, certificate, change.now), warnings)


def retire_key(home: Home, prefix: str) -> KeyDescription:
    """A retired key signs nothing more. It stays loaded, to open what was encrypted to it."""
    with home.change() as change:
        keyring = Keyring(change.session, home.settings)
        held = {each.fingerprint: each for each in keyring.keys}
        certificate = held[certificates.pick(held, prefix)]
        if not (row := keyring.keys[certificate]).retired_at:
            row.retired_at = change.now
            change.record("key.retired", row.fingerprint, row)
        return _describe(keyring, certificate, change.now)


def list_keys(home: Home) -> list[KeyDescription]:
    keyring = _keyring(home)
    return [_describe(keyring, each, home.clock.now()) for each in keyring.keys]


def own_recipients(home: Home) -> Recipients:
    """Every loaded key, for opening an envelope."""
    return PrivateKeys(home).recipients(_keyring(home))


def warnings_about(keyring: Keyring, certificate: Certificate, at: datetime) -> Iterator[Sentence]:
    yield from certificates.warnings_for(certificate, keyring.trust, at)
    if cause := why_only_decrypting(certificate, at):
        yield Sentence("warning.key_only_decrypts", cause=cause)


def _keyring(home: Home) -> Keyring:
    with home.reading() as session:
        return Keyring(session, home.settings)


def _describe(keyring: Keyring, certificate: Certificate, at: datetime) -> KeyDescription:
    row = keyring.keys[certificate]
    place = place_at(row.address)
    status = certificates.status(certificate, row.retired_at, keyring.trust, at)
    if status == "valid" and not may_sign_at(certificate, at):
        status = "key_term_ended" if at > signs_until(certificate) else "key_term_not_started"
    return KeyDescription(
        certificate=certificates.summarise(certificate),
        algorithm=suite_for(certificate).name,
        scopes=sorted(certificate.scopes),
        status=status,
        signs_until=signs_until(certificate),
        place=place.name,
        **place.details(row.address),
    )
