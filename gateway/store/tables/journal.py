"""The journal's table."""

from datetime import datetime

from sqlalchemy import BigInteger, Text
from sqlmodel import Field, SQLModel


class JournalEntry(SQLModel, table=True):
    """`body` is the entry; `hash` covers it. The other columns repeat parts of it for searching."""

    __tablename__ = "journal"

    seq: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs={"autoincrement": False})
    at: datetime = Field(index=True)
    actor: str
    action: str
    subject: str = Field(index=True)
    body: str = Field(sa_type=Text)
    hash: str
