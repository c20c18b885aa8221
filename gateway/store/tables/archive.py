"""What decides how long a document is kept, and the acts by which it was destroyed."""

from datetime import date, datetime

from sqlalchemy import BigInteger
from sqlmodel import Field

from gateway.store.tables.base import Record, generated_key


class Contract(Record, table=True):
    """A contract whose end is or was known."""

    __tablename__ = "contract"

    id: str = Field(primary_key=True)
    terminated_on: date | None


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
