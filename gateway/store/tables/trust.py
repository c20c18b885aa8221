"""The certificate authorities that are trusted, and their revocation data."""

from datetime import datetime

from sqlalchemy import Index
from sqlmodel import Field

from gateway.store.tables.base import Record

CERTIFICATE, CRL, OCSP = "certificate", "crl", "ocsp"


class TrustItem(Record, table=True):
    __tablename__ = "trust_item"
    # It holds all that a search reads: SQLite reaches a column that stands after `der` only by reading through it.
    __table_args__ = (Index("ix_trust_item_by_name", "name_key", "removed_at", "kind", "fingerprint"),)

    fingerprint: str = Field(primary_key=True)
    kind: str
    der: bytes  # emptied when a later CRL supersedes it
    added_at: datetime
    removed_at: datetime | None = None
    # Both are worked out at loading, and journalled: a false value could hide a revocation.
    name_key: str | None = None  # the `Name.key` of the CA; None in a row of the first release
    signed_by: str | None = None  # for a CRL, the `key_digest` of the CA whose signature on it was checked
