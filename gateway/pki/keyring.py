"""The operator's own keys."""

import fcntl
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from sqlmodel import Session, col, select

from gateway.errors import Refusal
from gateway.home import Home
from gateway.pki import certificates
from gateway.pki.key_sources import GivenKey, read_passphrase
from gateway.pki.trust import keep_authority, load_trust
from gateway.settings import Settings
from gateway.store.files import read_small, write_atomically
from gateway.store.tables.keys import OwnKey
from signing.cms.envelopes import Recipients
from signing.errors import SigningError
from signing.keys.identity import Identity, load_identity
from signing.keys.tokens import load_token_identity
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.trust import TrustStore
from signing.suites import suite_for

_PIN_REFUSED = ".pin-refused"


class Keyring:
    """The keys' certificates, as they stood in one transaction. Choosing a key needs no passphrase."""

    def __init__(self, session: Session, settings: Settings) -> None:
        rows = session.exec(select(OwnKey).order_by(col(OwnKey.added_at))).all()
        self.keys = {parse_certificate(row.certificate): row for row in rows}
        self.trust = load_trust(session, settings)
        self._chosen: dict[tuple[str | None, datetime], Certificate] = {}

    def signing_certificate(self, scope: str | None, at: datetime) -> Certificate:
        """The newest valid key whose certificate carries the OID `scope`, if one is named."""
        if (scope, at) not in self._chosen:
            self._chosen[scope, at] = self._choose(scope, at)
        return self._chosen[scope, at]

    def _choose(self, scope: str | None, at: datetime) -> Certificate:
        carriers = [each for each in self.keys if scope is None or scope in each.scopes]
        in_use = [each for each in carriers if each.may_sign and not self.keys[each].retired_at]
        if chosen := certificates.newest_usable(in_use, self.trust, at):
            suite_for(chosen).require()
            return chosen
        causes = "".join(f" The key of «{each.name}» {self._why_unusable(each, at)}." for each in carriers)
        wanted = f"carries the OID {scope} that the form requires" if scope else "is loaded"
        raise Refusal("no_signing_key", f"No valid key {wanted}.{causes} Load one with `edo key add`.")

    def _why_unusable(self, certificate: Certificate, at: datetime) -> str:
        if self.keys[certificate].retired_at:
            return "was retired"
        return certificates.lapse(certificate, self.trust, at) or "may not sign, by its keyUsage"


class PrivateKeys:
    """Opens the private keys, each once."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._opened: dict[str, Identity] = {}
        self._lock = threading.Lock()

    def signer(self, keyring: Keyring, scope: str | None, at: datetime) -> Identity:
        return self.identity(keyring, keyring.signing_certificate(scope, at))

    def recipients(self, keyring: Keyring) -> Recipients:
        """Every key, however old: what was encrypted to it must still open."""
        return {each: partial(self.identity, keyring, each) for each in keyring.keys}

    def identity(self, keyring: Keyring, certificate: Certificate) -> Identity:
        with self._lock:
            if certificate.fingerprint not in self._opened:
                self._opened[certificate.fingerprint] = self._open(certificate, keyring.keys[certificate])
        return replace(self._opened[certificate.fingerprint], chain=keyring.trust.intermediates(certificate))

    def _open(self, certificate: Certificate, row: OwnKey) -> Identity:
        if row.passphrase_file:
            secret: bytes | None = read_passphrase(Path(row.passphrase_file))
        else:
            secret = configured_secret(self._home.settings, on_token=bool(row.token))
        try:
            if row.token:
                with _sparing_the_token(key_path(self._home, certificate)):
                    return load_token_identity(certificate, row.token, secret)
            if not key_path(self._home, certificate).exists():
                raise Refusal("no_signing_key", f"The key of «{certificate.name}» is not in keys/. See `edo key add`.")
            return load_identity(certificate, read_small(key_path(self._home, certificate)), secret)
        except SigningError as error:
            if error.code != "passphrase_required":
                raise
        what, variable = ("PIN", "EDO_KEYS__PIN") if row.token else ("passphrase", "EDO_KEYS__PASSPHRASE")
        raise Refusal(
            "passphrase_required",
            f"The key of «{certificate.name}» needs its {what}. Set {variable}, "
            "or load the key again with --passphrase-file.",
        )


@contextmanager
def _sparing_the_token(key_file: Path) -> Iterator[None]:
    """A few wrong PINs lock a token, so one refusal stands for every process until the key is loaded again."""
    with key_file.with_suffix(_PIN_REFUSED).open("a+") as note:
        fcntl.flock(note, fcntl.LOCK_EX)
        try:
            if not os.fstat(note.fileno()).st_size:
                yield
                return
        except SigningError as error:
            if error.code != "wrong_pin":
                raise
            note.write(error.message)
    raise Refusal("wrong_pin", "The token refused the PIN. Mend it, then load the key again with `edo key add`.")


def key_path(home: Home, certificate: Certificate) -> Path:
    return home.keys_folder / f"{certificate.fingerprint}.pem"


def configured_secret(settings: Settings, *, on_token: bool) -> bytes | None:
    secret = settings.keys.pin if on_token else settings.keys.passphrase
    return secret.get_secret_value().encode() if secret else None


def add_key(home: Home, given: GivenKey, passphrase_file: Path | None = None) -> dict[str, Any]:
    """Store the key as it came: a passphrase is never stripped. Loading it again revives it."""
    certificate = given.identity.certificate
    key_path(home, certificate).with_suffix(_PIN_REFUSED).unlink(missing_ok=True)
    if given.pem:
        write_atomically(key_path(home, certificate), [given.pem])
    with home.change() as change:
        row = change.session.get(OwnKey, certificate.fingerprint) or OwnKey(
            fingerprint=certificate.fingerprint, certificate=certificate.der, added_at=change.now
        )
        row.retired_at, row.token = None, given.token
        row.passphrase_file = str(passphrase_file.absolute()) if passphrase_file else None
        change.record("key.added", row.fingerprint, row, holder=certificate.name)
        for each in given.identity.chain:  # never a root, so this makes nothing trusted
            keep_authority(change, each)
        trust = load_trust(change.session, home.settings)
    warnings = certificates.cautions(certificate, trust, change.now)
    if not certificate.may_sign:
        warnings.append("The certificate's keyUsage does not allow signing.")
    return _view(row, trust, change.now) | {"warnings": warnings}


def retire_key(home: Home, prefix: str) -> dict[str, Any]:
    """A retired key signs nothing more. Its file stays, to open what was encrypted to it."""
    with home.change() as change:
        keyring = Keyring(change.session, home.settings)
        rows = {row.fingerprint: row for row in keyring.keys.values()}
        row = rows[certificates.pick(rows, prefix, "edo key list")]
        if not row.retired_at:
            row.retired_at = change.now
            change.record("key.retired", row.fingerprint, row)
    return _view(row, keyring.trust, change.now)


def list_keys(home: Home) -> list[dict[str, Any]]:
    with home.reading() as session:
        keyring = Keyring(session, home.settings)
    return [_view(row, keyring.trust, home.clock.now()) for row in keyring.keys.values()]


def _view(row: OwnKey, trust: TrustStore, at: datetime) -> dict[str, Any]:
    certificate = parse_certificate(row.certificate)
    return certificates.summary(certificate) | {
        "algorithm": suite_for(certificate).name,
        "scopes": sorted(certificate.scopes),
        "status": certificates.status(certificate, row.retired_at, trust, at),
        "token": row.token,
    }
