"""Who may use the site and the API."""

from datetime import datetime

from sqlmodel import Field, SQLModel

from gateway.store.tables.base import Record, generated_key, reference


class Token(Record, table=True):
    __tablename__ = "token"
    digested = frozenset({"secret_sha256"})

    id: str = generated_key()
    secret_sha256: str = Field(unique=True)
    role: str
    party_code: str | None = reference("party.code", optional=True)
    note: str = ""
    created_at: datetime
    expires_at: datetime | None = None
    revoked_at: datetime | None = None


class Login(Record, table=True):
    __tablename__ = "login"
    digested = frozenset({"password_hash"})

    name: str = Field(primary_key=True)  # PARTY/username; for our own staff, the username alone
    role: str
    party_code: str | None = reference("party.code", optional=True)
    password_hash: str
    created_at: datetime
    disabled_at: datetime | None = None


class Visit(SQLModel, table=True):
    """A signed-in browser or script. It is no part of the record, and no backup holds it."""

    __tablename__ = "visit"

    secret_sha256: str = Field(primary_key=True)
    login: str = Field(index=True)
    expires_at: datetime = Field(index=True)
