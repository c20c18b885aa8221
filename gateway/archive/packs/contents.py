"""Gathering what a pack holds of one document: its files, its signatures, its mail, and their evidence records."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import partial

from sqlmodel import Session, col, select

from gateway.archive.packs.layout import Signed
from gateway.archive.proofs.items import signature_bytes
from gateway.archive.proofs.records import Records
from gateway.documents.received import documents_of, messages_of, opened_files_of
from gateway.documents.search import Found
from gateway.errors import PASSING, REFUSALS
from gateway.home import Home
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.store.tables.documents import Delivery, EarlierSignature, SealedCopy, Signature
from gateway.store.tables.inbound import Handling, Message, MessageItem, OpenedFile, Role
from gateway.store.tables.registry import PartyCertificate
from gateway.text import safe_filename
from signing.cms import envelopes
from signing.cms.containers import SIGNED, Container
from signing.errors import SigningError
from signing.ers.records import EvidenceRecord
from signing.mail import smime
from signing.mail.entities import Entity
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Policy


class Members:
    """The files of a pack, by name. A stored file is read only when it is asked for."""

    def __init__(self, home: Home, records: Records) -> None:
        self._blobs, self._records = home.blobs, records
        self._readers: dict[str, Callable[[], Iterable[bytes]]] = {}
        self.by_digest: dict[str, str] = {}
        self.proofs: dict[str, str] = {}  # a member, and the name of its record
        self.records: list[EvidenceRecord] = []

    @property
    def names(self) -> list[str]:
        return list(self._readers)

    def read(self, name: str) -> Iterable[bytes]:
        return self._readers[name]()

    def add_stored(self, name: str, sha256: str) -> str:
        return self._add(name, sha256, partial(self._blobs.read, sha256))

    def add(self, name: str, data: bytes) -> str:
        return self._add(name, hashlib.sha256(data).hexdigest(), partial(iter, [data]))

    def has_record(self, sha256: str) -> bool:
        return self._records.of(sha256) is not None

    def _add(self, name: str, sha256: str, reader: Callable[[], Iterable[bytes]]) -> str:
        self._readers[name] = reader
        self.by_digest.setdefault(sha256, name)
        if record := self._records.of(sha256):
            self.records.append(record)
            self.proofs[name] = f"proof/{len(self.records):02}-{name.rpartition('/')[2]}.ers"
            self._readers[self.proofs[name]] = partial(iter, [record.encode()])
        return name


class Contents:
    def __init__(self, home: Home, session: Session, found: Found, members: Members) -> None:
        self._home, self._session, self._members = home, session, members
        self._document, self._delivery = found
        self._name = safe_filename(self._document.filename)
        self.signatures: list[Signed] = []
        self.messages = messages_of(session, self._document.id)
        self.member_of: dict[str, str] = {}  # by the id of a sealed copy or an incoming message
        self.encrypted_to: list[str] = []  # fingerprints
        self.unopened: list[str] = []  # encrypted messages of the first release, whose key is gone
        self.withheld = [each for each in self.messages if self._holds_another_partys(each)]
        self._add_document()
        self._add_opened(opened_files_of(session, self._document.id))
        if not self._document.destroyed_at:
            self._add_sent()
            self._add_received()

    def _add_document(self) -> None:
        document, signature = self._document, self._session.get(Signature, self._document.id)
        sent = signature.content_sha256 if signature and not document.incoming else None
        if sent:  # XMLDSig put the signature inside the file
            self._add_file(f"submitted/{self._name}", document.sha256)
        file = self._add_file(f"document/{self._name}", sent or document.sha256)
        if signature and signature.der:
            self._add_signature("document", f"document/{self._name}.sig", signature.der, file, signature.signed_at)
        query = select(EarlierSignature).where(EarlierSignature.document_id == document.id)
        for number, each in enumerate(self._session.exec(query.order_by(col(EarlierSignature.id))), start=1):
            name = f"earlier/{number}/{self._name}"
            file = self._find_or_add_file(name, each.content_sha256 or document.sha256)
            self._add_signature("earlier", f"{name}.sig", each.der, file, each.signed_at, decides=False)

    def _add_opened(self, opened: Sequence[OpenedFile]) -> None:
        """What the party signed, as it was found when its message came."""
        of_party = select(PartyCertificate.fingerprint).where(PartyCertificate.party_code == self._delivery.party_code)
        held = set(self._session.exec(of_party))
        for number, each in enumerate(opened, start=1):
            message = self._session.get_one(Message, each.message_id)
            if each.role == Role.WRAPPING and message in self.withheld and each.signer not in held:
                continue
            name = f"signed/{number}-{each.role}/{safe_filename(each.name)}"
            file, at = self._find_or_add_file(name, each.sha256), message.received_at
            if each.signature is None:
                if file and each.role != Role.POWER_OF_ATTORNEY and _is_signed_xml(self._members.read(file), at):
                    self.signatures.append(Signed(each.role, "xml", file, file, at))
            elif hashlib.sha256(each.signature).hexdigest() not in self._members.by_digest:
                self._add_signature(each.role, f"{name}.sig", each.signature, file, at, decides=each.signer in held)

    def _add_sent(self) -> None:
        copies = select(SealedCopy).where(SealedCopy.delivery_id == self._delivery.id).order_by(col(SealedCopy.id))
        sent = [each for each in self._session.exec(copies) if each.message_id or each.encrypted_to]
        for number, copy in enumerate(sent, start=1):
            name = f"sent/{number}.{'eml' if copy.message_id else 'p7m'}"
            self.member_of[copy.id] = self._members.add_stored(name, copy.sha256)
            self.encrypted_to += [copy.encrypted_to] if copy.encrypted_to else []

    def _add_received(self) -> None:
        for number, message in enumerate(self.messages, start=1):
            if message in self.withheld:
                continue
            name = self._members.add_stored(f"received/{number}-{message.kind}.eml", message.sha256)
            self.member_of[message.id] = name
            is_signed = message.kind in ("receipt", "document") and message.status == Handling.HANDLED
            items = select(MessageItem.id).where(MessageItem.message_id == message.id)
            if is_signed and not self._session.exec(items).first():
                self._open_old_message(name, message)

    def _holds_another_partys(self, message: Message) -> bool:
        ids = [each.id for each in documents_of(self._session, message.id)]
        return len(set(self._session.exec(select(Delivery.party_code).where(col(Delivery.document_id).in_(ids))))) > 1

    def _open_old_message(self, name: str, message: Message) -> None:
        """The first release kept a message only as it came. If that was encrypted, only we can open it."""
        entity = Entity(b"".join(self._members.read(name)))
        if smime.is_opaque(entity) and Container(entity.content()).kind != SIGNED:
            try:
                recipients = PrivateKeys(self._home).recipients(Keyring(self._session, self._home.settings))
                entity = Entity(envelopes.decrypt(entity.content(), recipients))
            except (*REFUSALS, OSError) as error:
                if getattr(error, "code", None) in PASSING:
                    raise
                self.unopened.append(name)
                return
            name = self._members.add(name.replace(".eml", "-opened.eml"), entity.raw)
        if entity.media_type == "multipart/signed" or smime.is_opaque(entity):
            self.signatures.append(Signed("wrapping", "smime", name, name, message.received_at))

    def _add_file(self, name: str, sha256: str) -> str | None:
        return None if self._document.destroyed_at else self._members.add_stored(name, sha256)

    def _find_or_add_file(self, name: str, sha256: str) -> str | None:
        return self._members.by_digest.get(sha256) or self._add_file(name, sha256)

    def _add_signature(
        self, role: str, name: str, stored: bytes, file: str | None, at: datetime, *, decides: bool = True
    ) -> None:
        self.signatures.append(Signed(role, "cms", self._members.add(name, signature_bytes(stored)), file, at, decides))


def _is_signed_xml(chunks: Iterable[bytes], at: datetime) -> bool:
    from signing import xmldsig

    try:
        return xmldsig.verify(b"".join(chunks), Policy(TrustStore(), at), allow_part=False).intact
    except SigningError:
        return False
