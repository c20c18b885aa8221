"""The operator's own keys."""

from datetime import datetime

from sqlmodel import Field

from gateway.store.tables.base import Record


class OwnKey(Record, table=True):
    """One of the operator's keys. The private key itself is never in a row."""

    __tablename__ = "own_key"

    fingerprint: str = Field(primary_key=True)
    certificate: bytes
    token: str | None = None  # the key's address, for any place but keys/; tokens were the first such place
    passphrase_file: str | None = None
    added_at: datetime
    retired_at: datetime | None = None

    @property
    def address(self) -> str:
        """Such as `pkcs11:…` or `signer:NAME`. It is empty for a key in the home's keys/ folder."""
        return self.token or ""
