"""The journal's table."""

from datetime import datetime

from sqlalchemy import BigInteger, Column, Index, Integer, Text
from sqlmodel import Field, SQLModel


class JournalEntry(SQLModel, table=True):
    """`body` is the entry; `hash` covers it. The other columns repeat parts of it for searching."""

    __tablename__ = "journal"
    __table_args__ = (Index(None, "action", "seq"), Index(None, "actor", "seq"))

    seq: int = Field(
        sa_column=Column(BigInteger().with_variant(Integer, "sqlite"), primary_key=True, autoincrement=False)
    )
    at: datetime = Field(index=True)
    actor: str
    action: str
    subject: str = Field(index=True)
    body: str = Field(sa_type=Text)
    hash: str


class JournalHead(SQLModel, table=True):
    """One row, naming the last entry, so that a cut tail shows even if those entries wrote no row."""

    __tablename__ = "journal_head"

    seq: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs={"autoincrement": False})
    hash: str
