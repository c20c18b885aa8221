"""What decides how long a document is kept, the time-stamps that keep it provable, and the acts of destruction."""

from datetime import date, datetime

from sqlalchemy import BigInteger
from sqlmodel import Field, SQLModel

from gateway.store.tables.base import Record, generated_key, reference


class Contract(Record, table=True):
    """A contract whose end is or was known."""

    __tablename__ = "contract"

    id: str = Field(primary_key=True)
    terminated_on: date | None


class StandingContract(Record, table=True):
    """A contract that a party's documents concern, unless their sender names others."""

    __tablename__ = "standing_contract"

    id: str = generated_key()
    party_code: str = reference("party.code")
    contract: str
    form_code: str | None  # none: every form whose term runs from the end of a contract
    added_at: datetime
    removed_at: datetime | None = None


class StandingLink(Record, table=True):
    """Marks a link between a document and a contract as one that the sender did not name."""

    __tablename__ = "standing_link"

    document_id: str = reference("document.id", primary_key=True, index=False)
    contract: str = Field(primary_key=True)


class Hold(Record, table=True):
    __tablename__ = "hold"

    id: str = generated_key()
    kind: str  # document, party, form or contract
    target: str
    reason: str
    placed_at: datetime
    placed_by: str
    released_at: datetime | None = None


class Act(Record, table=True):
    """An act of destruction. It is open, and has no text, until its purge has finished."""

    __tablename__ = "act"

    number: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    opened_at: datetime
    opened_by: str
    signed_at: datetime | None = None
    documents: int = 0
    sha256: str | None = None
    size: int | None = Field(default=None, sa_type=BigInteger)
    signature: bytes | None = None


class ArchiveStamp(Record, table=True):
    """One time-stamp over the root of a hash tree.

    A stamp over files starts a chain. A renewal has one leaf for each chain that it prolongs.
    """

    __tablename__ = "archive_stamp"

    number: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    tree: int = Field(
        sa_type=BigInteger, unique=True
    )  # random, since the leaves are written before the number is known
    is_renewal: bool
    digest: str  # the OID of the tree's algorithm
    leaves: int
    leaves_sha256: str  # over each leaf's name and hash, in order
    block_roots: bytes  # the root of each block of leaves, so that one record needs only one block
    token: bytes
    service: str  # the fingerprint of its certificate
    stamped_at: datetime
    valid_until: datetime  # the end of the service's certificate, or of a CA above it
    made_at: datetime  # by our own clock
    closed_by: int | None = None  # the stamp that moved all this chain's files to another digest


class ProofLeaf(SQLModel, table=True):
    """A leaf of a stamp's tree. The journal holds only the digest of a whole tree's leaves, in the stamp's row.

    Leaves with no stamp are left by a run that was killed. They are never read, and the next run removes them.
    """

    __tablename__ = "proof_leaf"

    tree: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs={"autoincrement": False})
    position: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    name: str = Field(index=True)  # the SHA-256 of a file; in a renewal, "chain:" and the number of its first stamp
    hash: bytes


class Reread(SQLModel, table=True):
    """One row: how far the daemon has re-read the stored files. It changes too often for the journal."""

    __tablename__ = "reread"

    id: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    after: str  # the SHA-256 of the last file read; empty between passes
    files: int  # read in this pass
    finished_at: datetime | None  # when the last whole pass ended
    finished_files: int


class Damage(Record, table=True):
    """A stored file that was found altered or missing."""

    __tablename__ = "damage"

    sha256: str = Field(primary_key=True)
    code: str  # blob_damaged or blob_missing
    found_at: datetime
    ended_at: datetime | None = None  # it was repaired, or is no longer needed
