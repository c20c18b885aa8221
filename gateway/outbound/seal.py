"""Sealing: signing and encrypting once, and keeping the result, so that each attempt sends the same bytes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlmodel import Session

from gateway.channels.addressing import Addressing
from gateway.channels.table import CHANNELS
from gateway.home import Home
from gateway.outbound.job import Job
from gateway.outbound.message import document_letter, document_parts
from gateway.pki import certificates
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.pki.stamper import Stamper
from gateway.registry.parties import Parties
from gateway.store.blobs import Staged
from gateway.store.files import CHUNK
from gateway.store.tables.base import Record
from gateway.store.tables.documents import SealedCopy, Signature
from gateway.store.tables.registry import Party
from signing.cms import cades, envelopes
from signing.keys.identity import Identity
from signing.pki.certificates import Certificate


@dataclass
class Seal:
    """What sealing one job made, until it is committed."""

    job: Job
    at: datetime
    rows: list[Record] = field(default_factory=list)
    is_signed_anew: bool = False
    blobs: list[Staged] = field(default_factory=list)
    content: bytes | None = None  # while it is being sealed, if it is small or signed inside

    def discard(self) -> None:
        for blob in self.blobs:
            blob.discard()


class Sealer:
    """Seals one batch under the keys and parties of one moment. A missing key stops a job; nothing goes in clear."""

    def __init__(
        self, home: Home, private_keys: PrivateKeys, stamper: Stamper, session: Session, jobs: Iterable[Job]
    ) -> None:
        self._home = home
        self._private_keys = private_keys
        self._stamper = stamper
        self._keyring = Keyring(session, home.settings)
        self._parties = Parties(session, {job.delivery.party_code or "" for job in jobs})
        self._now = home.clock.now()
        self._signs: dict[str, bool] = {}

    def seal(self, job: Job) -> Seal:
        seal = Seal(job, self._now)
        try:
            self._seal(seal)
        except BaseException:
            seal.discard()
            raise
        seal.content = None  # a batch must not hold every document in memory
        return seal

    def _seal(self, seal: Seal) -> None:
        job, form, trust = seal.job, seal.job.form, self._keyring.trust
        party = self._parties.active(job.delivery.party_code) if job.delivery.party_code else None
        recipient = self._parties.encryption_certificate(party, trust, self._now) if party and form.encrypt else None
        if not (job.signature and self._still_signs(job.signature.signer)) and (signer := self._signer(job)):
            self._sign(seal, signer)
        if party and (addressing := CHANNELS[form.channel].addressing):
            self._seal_message(seal, addressing, party, recipient)
        elif party and recipient and not _is_encrypted_to(job.copy, party, recipient):
            envelope = self._encryptor(job)(self._content(seal), job.sent_size, recipient, self._now, party.cipher)
            job.copy = self._keep_copy(seal, envelope, recipient, cipher=party.cipher)

    def _still_signs(self, fingerprint: str) -> bool:
        """Nothing leaves under a key that has been retired or revoked, or has expired, since it signed."""
        if fingerprint not in self._signs:
            ((certificate, row),) = (each for each in self._keyring.keys.items() if each[1].fingerprint == fingerprint)
            unusable = row.retired_at or certificates.why_unusable(certificate, self._keyring.trust, self._now)
            self._signs[fingerprint] = not unusable
        return self._signs[fingerprint]

    def _signer(self, job: Job) -> Identity | None:
        scope = job.form.signature_oid
        return self._private_keys.signer(self._keyring, scope, self._now) if scope else None

    def _encryptor(self, job: Job) -> envelopes.Encryptor:
        return self._private_keys.encryptor(self._keyring, job.form.signature_oid, self._now)

    def _sign(self, seal: Seal, signer: Identity) -> None:
        job = seal.job
        job.copy, inner = None, None
        if job.form.xmldsig:
            from signing import xmldsig

            seal.content = xmldsig.sign(b"".join(self._home.blobs.read(job.document.sha256)), signer, self._now)
            inner = self._keep_copy(seal, [seal.content], None)
        der, stamped_at = self._stamper.stamp_if_quick(cades.sign(self._content(seal), signer, self._now))
        seal.is_signed_anew = job.signature is not None
        job.signature = Signature(
            document_id=job.document.id,
            der=der,
            signer=signer.certificate.fingerprint,
            signed_at=self._now,
            stamped_at=stamped_at,
            awaits_stamp=stamped_at is None,
            content_sha256=inner.sha256 if inner else None,
            content_size=inner.size if inner else None,
        )
        seal.rows.append(job.signature)

    def _content(self, seal: Seal) -> Iterable[bytes]:
        if seal.content is None and seal.job.sent_size <= CHUNK:
            seal.content = b"".join(self._home.blobs.read(seal.job.sent_sha256))
        return [seal.content] if seal.content else self._home.blobs.read(seal.job.sent_sha256)

    def _seal_message(self, seal: Seal, addressing: Addressing, party: Party, recipient: Certificate | None) -> None:
        job, settings = seal.job, self._home.settings
        heading, addresses = addressing.heading(settings), addressing.addresses(party)
        same_way = job.copy and (job.copy.sender, job.copy.addresses) == (heading.sender, addresses)
        if same_way and _is_encrypted_to(job.copy, party, recipient) and self._says_the_same(job):
            return
        letter = document_letter(job, party, heading, self._now)
        parts = document_parts(job, party, settings.gateway.name, self._content(seal))
        signer = self._signer(job)
        job.copy = self._keep_copy(
            seal,
            letter.compose(
                parts, signer, recipient, party.cipher, self._encryptor(job) if recipient else envelopes.encrypt
            ),
            recipient,
            signer=signer and signer.certificate.fingerprint,
            cipher=party.cipher,
            replaces=job.replaces or "",
            **letter.envelope(addresses),
        )

    def _says_the_same(self, job: Job) -> bool:
        """Whether the sealed message has a good signer and names the right predecessor."""
        assert job.copy
        named = job.document.replaces if job.copy.replaces is None else job.copy.replaces or None
        return named == job.replaces and (job.copy.signer is None or self._still_signs(job.copy.signer))

    def _keep_copy(
        self, seal: Seal, content: Iterable[bytes], recipient: Certificate | None, **facts: Any
    ) -> SealedCopy:
        staged = self._home.blobs.stage(content)
        copy = SealedCopy(
            delivery_id=seal.job.delivery.id,
            sha256=staged.sha256,
            size=staged.size,
            encrypted_to=recipient.fingerprint if recipient else None,
            sealed_at=self._now,
            **facts,
        )
        seal.rows.append(copy)
        seal.blobs.append(staged)
        return copy


def _is_encrypted_to(copy: SealedCopy | None, party: Party, recipient: Certificate | None) -> bool:
    if copy is None or recipient is None:
        return copy is not None
    return (copy.encrypted_to, copy.cipher) == (recipient.fingerprint, party.cipher)
