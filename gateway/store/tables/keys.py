"""Keys, trust, and the signatures made with them."""

from datetime import datetime

from sqlalchemy import BigInteger, Index
from sqlmodel import Field

from gateway.store.tables.base import Record, reference, sparse_index


class PartyCertificate(Record, table=True):
    __tablename__ = "party_certificate"

    party_code: str = reference("party.code", primary_key=True, index=False)
    fingerprint: str = Field(primary_key=True, index=True)
    der: bytes
    added_at: datetime
    retired_at: datetime | None = None


class OwnKey(Record, table=True):
    """One of the operator's keys. The key itself is in the home's keys/ folder or on a token, never in a row."""

    __tablename__ = "own_key"

    fingerprint: str = Field(primary_key=True)
    certificate: bytes
    token: str | None = None  # its pkcs11: address
    passphrase_file: str | None = None
    added_at: datetime
    retired_at: datetime | None = None


class TrustItem(Record, table=True):
    __tablename__ = "trust_item"

    fingerprint: str = Field(primary_key=True)
    kind: str
    der: bytes  # emptied when a later CRL supersedes it
    added_at: datetime
    removed_at: datetime | None = None


class Signature(Record, table=True):
    """A document's detached signature."""

    __tablename__ = "signature"
    __table_args__ = (Index(None, "awaits_stamp", "signed_at"), sparse_index("content_sha256"))

    document_id: str = reference("document.id", primary_key=True, index=False)
    der: bytes
    signer: str  # the certificate's fingerprint
    signed_at: datetime
    stamped_at: datetime | None = None
    awaits_stamp: bool = False  # never for another party's signature, which is kept as it came
    # Set where what is sent differs from what was submitted: the XML with its XMLDSig signature inside.
    content_sha256: str | None = None
    content_size: int | None = Field(default=None, sa_type=BigInteger)
