"""What the duty operator is told."""

from datetime import datetime

from sqlmodel import Field

from gateway.store.tables.base import Record


class Alert(Record, table=True):
    __tablename__ = "alert"

    key: str = Field(primary_key=True)  # names the occasion, so that each is told once
    kind: str
    subject: str
    text: str
    raised_at: datetime = Field(index=True)
    mailed_at: datetime | None = Field(default=None, index=True)
