"""The operator's own keys."""

from datetime import datetime

from sqlmodel import Field

from gateway.store.tables.base import Record


class OwnKey(Record, table=True):
    """One of the operator's keys. The key itself is in the home's keys/ folder or on a token, never in a row."""

    __tablename__ = "own_key"

    fingerprint: str = Field(primary_key=True)
    certificate: bytes
    token: str | None = None  # its pkcs11: address
    passphrase_file: str | None = None
    added_at: datetime
    retired_at: datetime | None = None
