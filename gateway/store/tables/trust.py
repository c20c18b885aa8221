"""The certificate authorities that are trusted, and their revocation lists."""

from datetime import datetime

from sqlmodel import Field

from gateway.store.tables.base import Record


class TrustItem(Record, table=True):
    __tablename__ = "trust_item"

    fingerprint: str = Field(primary_key=True)
    kind: str
    der: bytes  # emptied when a later CRL supersedes it
    added_at: datetime
    removed_at: datetime | None = None
