"""The operator's own keys: choosing the one that signs, and opening it."""

import threading
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from sqlmodel import Session, col, select

from gateway.clock import moscow_date
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.pki import certificates
from gateway.pki.key_sources import find_secret, secret_variable
from gateway.pki.places.base import KeyPlace
from gateway.pki.places.table import place_at
from gateway.pki.trust import load_trust
from gateway.settings import Settings
from gateway.store.tables.keys import OwnKey
from signing.cms import envelopes
from signing.errors import SigningError
from signing.keys.identity import Identity
from signing.keys.terms import may_sign_at, signs_from, signs_until
from signing.pki.certificates import Certificate, parse_certificate
from signing.suites import suite_for


class Keyring:
    """The keys' certificates, as they stood in one transaction. Choosing a key needs no passphrase."""

    def __init__(self, session: Session, settings: Settings) -> None:
        rows = session.exec(select(OwnKey).order_by(col(OwnKey.added_at))).all()
        self.keys = {parse_certificate(row.certificate): row for row in rows}
        self.trust = load_trust(session, settings)
        self._chosen: dict[tuple[str | None, datetime], Certificate] = {}

    def signing_certificate(self, scope: str | None, at: datetime, *, xmldsig: bool = False) -> Certificate:
        """The newest key that may sign now, among those whose certificate carries the OID `scope` if one is named.

        If that key cannot make XMLDSig, an older one does not stand in for it: its signature may not be qualified.
        """
        if (scope, at) not in self._chosen:
            self._chosen[scope, at] = self._choose(scope, at)
        chosen = self._chosen[scope, at]
        if xmldsig and not place_at(self.keys[chosen].address).signs_xml:
            raise Refusal("no_signing_key.xmldsig", holder=chosen.name)
        return chosen

    def why_not_signing(self, certificate: Certificate, at: datetime) -> Sentence | None:
        if self.keys[certificate].retired_at:
            return Sentence("phrase.key_retired", holder=certificate.name)
        return certificates.why_unusable(certificate, self.trust, at) or why_only_decrypting(certificate, at)

    def _choose(self, scope: str | None, at: datetime) -> Certificate:
        carriers = [each for each in self.keys if scope is None or scope in each.scopes]
        in_use = [each for each in carriers if not (self.keys[each].retired_at or why_only_decrypting(each, at))]
        if chosen := certificates.newest_usable(in_use, self.trust, at):
            suite_for(chosen).require()
            return chosen
        causes = [self.why_not_signing(each, at) for each in carriers] or [Sentence("phrase.key_none_loaded")]
        if scope:
            raise Refusal("no_signing_key.for_scope", scope=scope, causes=causes)
        raise Refusal("no_signing_key.at_all", causes=causes)


def why_only_decrypting(certificate: Certificate, at: datetime) -> Sentence | None:
    """Why the key may not sign, though its certificate may be valid."""
    holder = certificate.name
    if not certificate.may_sign:
        return Sentence("phrase.key_usage_forbids_signing", holder=holder)
    if may_sign_at(certificate, at) or not certificate.valid_at(at):
        return None
    if at > signs_until(certificate):
        return Sentence("phrase.key_term_ended", holder=holder, day=moscow_date(signs_until(certificate)))
    return Sentence("phrase.key_term_not_started", holder=holder, day=moscow_date(signs_from(certificate)))


class PrivateKeys:
    """Opens each private key once, and again if it is loaded into another place."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._places: dict[tuple[Certificate, str], KeyPlace] = {}
        self._opened: dict[KeyPlace, Identity] = {}
        self._lock = threading.Lock()

    def signer(self, keyring: Keyring, scope: str | None, at: datetime) -> Identity:
        return self.identity(keyring, keyring.signing_certificate(scope, at))

    def recipients(self, keyring: Keyring) -> envelopes.Recipients:
        """Every key, however old: what was encrypted to it must still open."""
        return {each: partial(self.identity, keyring, each) for each in keyring.keys}

    def encryptor(self, keyring: Keyring, scope: str | None, at: datetime) -> envelopes.Encryptor:
        """The place of the key that signs for `scope` encrypts too. With no such key, that of the key loaded last."""
        try:
            certificate: Certificate | None = keyring.signing_certificate(scope, at)
        except Refusal:
            certificate = next((each for each in reversed(keyring.keys) if not keyring.keys[each].retired_at), None)
        return self.place(keyring, certificate).encryptor() if certificate else envelopes.encrypt

    def place(self, keyring: Keyring, certificate: Certificate) -> KeyPlace:
        address = keyring.keys[certificate].address
        return self._places.setdefault((certificate, address), place_at(address)(self._home, certificate, address))

    def identity(self, keyring: Keyring, certificate: Certificate) -> Identity:
        place = self.place(keyring, certificate)
        with self._lock:
            if place not in self._opened:
                self._opened[place] = self._open(place, keyring.keys[certificate].passphrase_file)
        return replace(self._opened[place], chain=keyring.trust.intermediates(certificate))

    def _open(self, place: KeyPlace, passphrase_file: str | None) -> Identity:
        try:
            return place.open(find_secret(type(place), Path(passphrase_file) if passphrase_file else None, self._home))
        except SigningError as error:
            if error.code != "passphrase_required":
                raise
        raise Refusal(
            "passphrase_required.stored", holder=place.certificate.name, variable=secret_variable(type(place))
        )
