"""What the operator maintains: catalog, roles, parties and groups."""

from datetime import date, datetime
from typing import Any

from sqlmodel import Field

from gateway.store.tables.base import Record, generated_key, json_field, reference


class FormRevision(Record, table=True):
    """Never altered: a correction is a later revision. `form` is null for a retirement."""

    __tablename__ = "form_revision"

    number: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    code: str = Field(index=True)
    since: date | None
    form: dict[str, Any] | None = json_field(dict, optional=True)
    reason: str
    actor: str
    recorded_at: datetime


class AddedRole(Record, table=True):
    """A role that the operator added, or further titles of a built-in one."""

    __tablename__ = "added_role"

    code: str = Field(primary_key=True)
    titles: list[str] = json_field(list)


class Party(Record, table=True):
    __tablename__ = "party"

    code: str = Field(primary_key=True)
    role: str
    name: str
    emails: list[str] = json_field(list)
    active: bool = True
    cipher: str | None = None  # for a GOST certificate; by default GOST 28147-89
    soap_url: str | None = None


class Membership(Record, table=True):
    """A span of time in which a party belonged to a group. The group "all" is the active participants."""

    __tablename__ = "membership"

    id: str = generated_key()
    group_name: str = Field(index=True)
    party_code: str = reference("party.code")
    since: datetime
    until: datetime | None = None


class PartyCertificate(Record, table=True):
    __tablename__ = "party_certificate"

    party_code: str = reference("party.code", primary_key=True, index=False)
    fingerprint: str = Field(primary_key=True, index=True)
    der: bytes
    added_at: datetime
    retired_at: datetime | None = None
