"""A small file that ties the storage to its database, so that a mistyped or unmounted place is noticed."""

import secrets

from sqlmodel import Session

from gateway.errors import Refusal
from gateway.store.blobs import Blobs
from gateway.store.journal import Change
from gateway.store.tables.markers import Marker

NAME = "storage"  # of the marker that holds its digest


def put_label(change: Change, blobs: Blobs) -> None:
    staged = blobs.stage([f"edo-gateway storage {secrets.token_hex(16)}\n".encode()])
    try:
        blobs.keep([staged])
    finally:
        staged.discard()
    marker = change.session.get(Marker, NAME) or Marker(name=NAME, value="")
    marker.value = staged.sha256
    change.record("storage.labelled", "home", marker)


def label_digest(session: Session) -> str | None:
    marker = session.get(Marker, NAME)
    return marker.value if marker else None


def is_labelled(session: Session, blobs: Blobs) -> bool:
    digest = label_digest(session)
    return digest is not None and blobs.exists(digest)


def require_label(session: Session, blobs: Blobs) -> None:
    if not is_labelled(session, blobs):
        raise Refusal("storage_unavailable.no_label", place=blobs.place)
