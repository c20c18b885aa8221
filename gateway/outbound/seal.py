"""Sealing: signing and encrypting once, and keeping the result, so that a retry sends the same bytes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from sqlmodel import Session

from gateway.channels.addressing import Addressing
from gateway.channels.table import CHANNELS
from gateway.home import Home
from gateway.outbound.job import Job, current_deliveries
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
    rows: list[Record] = field(default_factory=list)
    blobs: list[Staged] = field(default_factory=list)
    content: bytes | None = None  # while it is being sealed, if it is small or signed inside

    def discard(self) -> None:
        for blob in self.blobs:
            blob.discard()


class Sealer:
    """Seals one batch under the keys and parties of one moment. There is no way round a key that is missing."""

    def __init__(
        self, home: Home, private_keys: PrivateKeys, stamper: Stamper, session: Session, jobs: Iterable[Job]
    ) -> None:
        self._home = home
        self._private_keys = private_keys
        self._stamper = stamper
        self._keyring = Keyring(session, home.settings)
        self._parties = Parties(session, {job.delivery.party_code or "" for job in jobs})
        self._now = home.clock.now()

    def seal(self, job: Job) -> Seal:
        seal = Seal(job)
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
        if self._needs_signing(job) and (signer := self._signer(job)):
            self._sign(seal, signer)
        if party and (addressing := CHANNELS[form.channel].addressing):
            self._seal_message(seal, addressing, party, recipient)
        elif party and recipient and _is_stale(job.copy, recipient):
            envelope = envelopes.encrypt(self._content(seal), job.sent_size, recipient, self._now, party.cipher)
            job.copy = self._keep_copy(seal, envelope, recipient)

    def _needs_signing(self, job: Job) -> bool:
        """Also if its certificate lapsed while it waited: the recipient would refuse that signature."""
        if job.signature is None:
            return True
        (certificate,) = (each for each in self._keyring.keys if each.fingerprint == job.signature.signer)
        return not job.delivery.out_at and bool(certificates.lapse(certificate, self._keyring.trust, self._now))

    def _signer(self, job: Job) -> Identity | None:
        scope = job.form.signature_oid
        return self._private_keys.signer(self._keyring, scope, self._now) if scope else None

    def _sign(self, seal: Seal, signer: Identity) -> None:
        job = seal.job
        job.copy, inner = None, None
        if job.form.xmldsig:
            from signing import xmldsig

            seal.content = xmldsig.sign(b"".join(self._home.blobs.read(job.document.sha256)), signer, self._now)
            inner = self._keep_copy(seal, [seal.content], None)
        der, stamped_at = self._stamper.stamp_if_quick(cades.sign(self._content(seal), signer, self._now))
        values: dict[str, Any] = {
            "der": der,
            "signer": signer.certificate.fingerprint,
            "signed_at": self._now,
            "stamped_at": stamped_at,
            "awaits_stamp": stamped_at is None,
            "content_sha256": inner and inner.sha256,
            "content_size": inner and inner.size,
        }
        if job.signature:
            job.signature.sqlmodel_update(values)
        else:
            job.signature = Signature(document_id=job.document.id, **values)
        seal.rows.append(job.signature)

    def _content(self, seal: Seal) -> Iterable[bytes]:
        if seal.content is None and seal.job.sent_size <= CHUNK:
            seal.content = b"".join(self._home.blobs.read(seal.job.sent_sha256))
        return [seal.content] if seal.content else self._home.blobs.read(seal.job.sent_sha256)

    def _seal_message(self, seal: Seal, addressing: Addressing, party: Party, recipient: Certificate | None) -> None:
        job, settings = seal.job, self._home.settings
        heading, addresses = addressing.heading(settings), addressing.addresses(party)
        same_way = job.copy and (job.copy.sender, job.copy.addresses) == (heading.sender, addresses)
        if same_way and not _is_stale(job.copy, recipient):
            return
        letter = document_letter(job, party, heading, self._now)
        parts = document_parts(job, party, settings.gateway.name, self._content(seal))
        message = letter.compose(parts, self._signer(job), recipient, party.cipher)
        job.copy = self._keep_copy(seal, message, recipient, **letter.envelope(addresses))

    def _keep_copy(
        self, seal: Seal, content: Iterable[bytes], recipient: Certificate | None, **mail: Any
    ) -> SealedCopy:
        staged = self._home.blobs.stage(content)
        copy = SealedCopy(
            delivery_id=seal.job.delivery.id,
            sha256=staged.sha256,
            size=staged.size,
            encrypted_to=recipient.fingerprint if recipient else None,
            sealed_at=self._now,
            **mail,
        )
        seal.rows.append(copy)
        seal.blobs.append(staged)
        return copy


def commit_seals(home: Home, seals: list[Seal]) -> list[Job]:
    """Make the seals durable before anything leaves. Returns the jobs that are still in the queue."""
    fresh = [seal for seal in seals if seal.rows]
    dropped = set()
    try:
        if fresh:
            home.blobs.send_ahead(blob for seal in fresh for blob in seal.blobs)
            with home.change() as change:
                current = current_deliveries(change.session, [seal.job.delivery.id for seal in fresh])
                for seal in fresh:
                    delivery, copy = current[seal.job.delivery.id], seal.job.copy
                    if (
                        delivery.next_attempt_at is None or delivery.sealed_id != seal.job.delivery.sealed_id
                    ):  # overtaken
                        dropped.add(delivery.id)
                        continue
                    delivery.sealed_id = copy.id if copy else None
                    change.record("delivery.sealed", delivery.document_id, delivery, *seal.rows)
                home.blobs.keep(blob for seal in fresh if seal.job.delivery.id not in dropped for blob in seal.blobs)
    finally:
        for seal in fresh:
            seal.discard()
    return [seal.job for seal in seals if seal.job.delivery.id not in dropped]


def _is_stale(copy: SealedCopy | None, recipient: Certificate | None) -> bool:
    return copy is None or copy.encrypted_to != (recipient.fingerprint if recipient else None)
