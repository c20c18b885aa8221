"""Small named facts that need no table of their own."""

from sqlmodel import Field

from gateway.store.tables.base import Record


class Marker(Record, table=True):
    """A small named fact, such as how far a mailbox has been read."""

    __tablename__ = "marker"

    name: str = Field(primary_key=True)
    value: str
