"""Everything that gets an evidence record. Each item is some bytes, named by their SHA-256."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from sqlalchemy import String, literal
from sqlmodel import Session, col, select

from gateway.archive.references import owners, references
from gateway.store.blobs import Blobs
from gateway.store.label import NAME as LABEL
from gateway.store.tables.archive import Act
from gateway.store.tables.documents import EarlierSignature, Signature
from gateway.store.tables.inbound import OpenedFile
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.markers import Marker
from gateway.store.tables.registry import PartyCertificate
from gateway.store.tables.trust import TrustItem
from signing.encoding.armor import unarmor


@dataclass(frozen=True, slots=True)
class Item:
    sha256: str
    document_id: str | None
    read: Callable[[], Iterable[bytes]]


def all_items(session: Session, blobs: Blobs) -> Iterator[Item]:
    """An item that several documents share comes once for each of them."""
    label = session.exec(select(Marker.value).where(Marker.name == LABEL)).first()
    for sha256, document_id in owners(session, references()):
        if sha256 != label:
            yield Item(sha256, document_id, partial(blobs.read, sha256))
    for query in _signatures():
        for stored, document_id in session.connection().execute(query.execution_options(yield_per=200)):
            if stored:
                encoded = signature_bytes(stored)
                yield Item(hashlib.sha256(encoded).hexdigest(), document_id, partial(iter, [encoded]))
    yield from _validation_data(session)


def signature_bytes(stored: bytes) -> bytes:
    """A signature as its record covers it and as a pack holds it: in binary, even if it came as text."""
    return stored if stored[:1] == b"\x30" else unarmor(stored)[0][1]


def signature_name(stored: bytes) -> str:
    return hashlib.sha256(signature_bytes(stored)).hexdigest()


def _signatures() -> list[Any]:
    """Queries for (signature, the id of its document). A destroyed document's signature stays, and stays covered."""
    return [
        select(Signature.der, Signature.document_id),
        select(EarlierSignature.der, EarlierSignature.document_id),
        select(col(OpenedFile.signature), OpenedFile.document_id),
        select(col(Act.signature), literal(None, String)),
    ]


def _validation_data(session: Session) -> Iterator[Item]:
    """Certificates and revocation data. A CRL can be large, so each is read only if it is new."""
    sources: list[tuple[Any, Any]] = [
        (OwnKey.fingerprint, OwnKey.certificate),
        (PartyCertificate.fingerprint, PartyCertificate.der),
        (TrustItem.fingerprint, TrustItem.der),
    ]
    for fingerprint, content in sources:
        for each in session.exec(select(fingerprint).where(content != b"")).all():
            yield Item(each, None, partial(session.scalars, select(content).where(fingerprint == each).limit(1)))
