"""The operator's own keys."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from sqlmodel import Session, col, select

from gateway.errors import Refusal
from gateway.home import Home
from gateway.registry import certificates, trust
from gateway.store.files import read_small, write_atomically
from gateway.store.tables.keys import OwnKey
from signing.certificates import Certificate, parse_certificate
from signing.keys import Identity, is_protected, key_as_pem, load_identity
from signing.suites import suite_for


class Keyring:
    """The keys' certificates, as they stood in one transaction. Choosing a key needs no passphrase."""

    def __init__(self, session: Session) -> None:
        rows = session.exec(select(OwnKey).order_by(col(OwnKey.added_at))).all()
        self.keys = {parse_certificate(row.certificate): row for row in rows}
        self.authorities = trust.authorities(session)

    def signing_certificate(self, scope: str, at: datetime) -> Certificate:
        """The newest valid key whose certificate carries the OID `scope`."""
        carriers = [each for each in self.keys if scope in each.scopes]
        in_use = [each for each in carriers if each.may_sign and not self.keys[each].retired_at]
        if chosen := certificates.newest_valid(in_use, at):
            suite_for(chosen).require()
            return chosen
        causes = "".join(f" The key of «{each.name}» {self._why_unusable(each, at)}." for each in carriers)
        raise Refusal(
            "no_signing_key",
            f"No valid key carries the OID {scope} that the form requires.{causes} Load one with `edo key add`.",
        )

    def _why_unusable(self, certificate: Certificate, at: datetime) -> str:
        if self.keys[certificate].retired_at:
            return "was retired"
        return certificates.lapse(certificate, at) or "may not sign, by its keyUsage"


class Vault:
    """Opens the private keys, each once."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._opened: dict[str, Identity] = {}
        self._lock = threading.Lock()

    def signer(self, keyring: Keyring, scope: str, at: datetime) -> Identity:
        return self.identity(keyring, keyring.signing_certificate(scope, at))

    def identity(self, keyring: Keyring, certificate: Certificate) -> Identity:
        with self._lock:
            if certificate.fingerprint not in self._opened:
                self._opened[certificate.fingerprint] = self._open(certificate, keyring.keys[certificate])
        chain = trust.intermediates(certificate, keyring.authorities)
        return replace(self._opened[certificate.fingerprint], chain=chain)

    def _open(self, certificate: Certificate, row: OwnKey) -> Identity:
        pem = read_small(key_path(self._home, certificate))
        passphrase = configured_passphrase(self._home, Path(row.passphrase_file) if row.passphrase_file else None)
        if is_protected(pem) and not passphrase:
            raise Refusal(
                "passphrase_required",
                f"The key of «{certificate.name}» needs its passphrase. Set EDO_KEYS__PASSPHRASE, "
                "or load the key again with --passphrase-file.",
            )
        return load_identity(certificate, pem, passphrase)


def key_path(home: Home, certificate: Certificate) -> Path:
    return home.keys_folder / f"{certificate.fingerprint}.pem"


def configured_passphrase(home: Home, passphrase_file: Path | None) -> bytes | None:
    if passphrase_file:
        return read_small(passphrase_file).removeprefix(b"\xef\xbb\xbf").partition(b"\n")[0].removesuffix(b"\r")
    secret = home.settings.keys.passphrase
    return secret.get_secret_value().encode() if secret else None


def add_key(
    home: Home,
    certificate: Certificate,
    key_file: bytes,
    *,
    passphrase_file: Path | None = None,
    typed_passphrase: bytes | None = None,
) -> dict[str, Any]:
    """Check the pair and store the key as it came: a passphrase is never stripped. Loading it again revives it."""
    load_identity(certificate, key_file, typed_passphrase or configured_passphrase(home, passphrase_file))
    write_atomically(key_path(home, certificate), [key_as_pem(key_file)])
    with home.change() as change:
        row = change.session.get(OwnKey, certificate.fingerprint) or OwnKey(
            fingerprint=certificate.fingerprint, certificate=certificate.der, added_at=change.now
        )
        row.retired_at = None
        row.passphrase_file = str(passphrase_file.absolute()) if passphrase_file else None
        change.record("key.added", row.fingerprint, row, holder=certificate.name)
    warnings = list(_warnings(certificate, change.now))
    if typed_passphrase:
        warnings.append("The key stays under its passphrase. Give it to the daemon in EDO_KEYS__PASSPHRASE.")
    return _view(row, change.now) | {"warnings": warnings}


def retire_key(home: Home, prefix: str) -> dict[str, Any]:
    """A retired key signs nothing more. Its file stays, to open what was encrypted to it."""
    with home.change() as change:
        rows = {row.fingerprint: row for row in Keyring(change.session).keys.values()}
        row = rows[certificates.pick(rows, prefix, "edo key list")]
        if not row.retired_at:
            row.retired_at = change.now
            change.record("key.retired", row.fingerprint, row)
    return _view(row, change.now)


def list_keys(home: Home) -> list[dict[str, Any]]:
    with home.reading() as session:
        return [_view(row, home.clock.now()) for row in Keyring(session).keys.values()]


def _warnings(certificate: Certificate, at: datetime) -> Iterator[str]:
    if cause := certificates.lapse(certificate, at):
        yield f"The certificate {cause}, so the key signs nothing now."
    if not certificate.may_sign:
        yield "The certificate's keyUsage does not allow signing."


def _view(row: OwnKey, at: datetime) -> dict[str, Any]:
    certificate = parse_certificate(row.certificate)
    return certificates.summary(certificate) | {
        "algorithm": suite_for(certificate).name,
        "scopes": sorted(certificate.scopes),
        "status": certificates.status(certificate, row.retired_at, at),
    }
